"""Writing a study's report.

README.md, figures/ and tables/ come from simulated runs alone, and repeat byte for byte.
measured/ has the same layout for what was timed. index.html holds both, and the provenance.
"""

import base64
import json
import shutil
from collections.abc import Sequence
from dataclasses import asdict
from importlib import resources
from pathlib import Path

import jinja2
import pandas as pd
import yaml

from slpcore.files import StrPath, write_text
from slpcore.report import document, style
from slpcore.report.document import Page, Plot, Section, Table
from slpcore.report.opening import opening
from slpcore.report.sample import Runs
from slpcore.report.sections import best_setting
from slpcore.report.sections.anatomy import anatomy
from slpcore.report.sections.calibration import calibration
from slpcore.report.sections.checks import checks
from slpcore.report.sections.claims import claims_by_problem
from slpcore.report.sections.machines import machines
from slpcore.report.sections.options import options
from slpcore.report.sections.orders import orders
from slpcore.report.sections.parameters import parameters
from slpcore.report.sections.processors import processors
from slpcore.report.sections.profiles import profiles
from slpcore.report.sections.reproduction import reproduction
from slpcore.report.sections.scaling import projection, scaling
from slpcore.report.sections.subproblems import subproblems
from slpcore.report.sections.timings import methods, timings
from slpcore.study import appearance
from slpcore.study.collect import Results, write_csv
from slpcore.study.provenance import Provenance, machine, provenance

MOST_FINDINGS = 5
# By importance. Each gives the top of a page one finding at most.
_TOPICS = (
    *("wrong answers", "claims", "machines", "methods", "processors", "orders", "scaling"),
    *("subproblems", "setting", "options", "parameters", "calibration", "checks"),
)
_MEASURED_SAYS_MORE = ("machines", "scaling")
_ELSEWHERE = (
    "The workflow wrote this page from simulated runs alone, so that it repeats byte for byte. "
    "Beside it, measured/README.md has what was timed, and index.html has both, with the "
    "provenance."
)
_NO_FONT = (
    "No installed font has some letters of these names, so the figures spell them in Latin "
    "letters. To keep them, install a font that has them, such as Noto Sans CJK, and write the "
    "report again."
)


def compose(study: Runs) -> list[Section]:
    """Call inside `style.style()`."""
    clocks = [samples for measured in (False, True) if (samples := study.on_clock(measured))]
    benders = study.sample("benders")
    ranked = best_setting.rank(benders) if benders else {}
    best = next(iter(ranked), None)
    sections = [
        reproduction(benders) if benders else None,
        *(machines(study, measured) for measured in (False, True)),
        methods(study),
        *(processors(own, study.projected) for own in clocks),
        *(subproblems(own, clocks[0] if k else ()) for k, own in enumerate(clocks)),
        orders(benders) if benders else None,
        *map(options, clocks),
        best_setting.best_setting(benders, ranked) if benders else None,
        profiles(benders, best) if benders else None,
        *(parameters(study, measured) for measured in (False, True)),
        scaling(study),
        projection(study),
        claims_by_problem(benders) if benders else None,
        anatomy(benders, best) if benders else None,
        calibration(study),
        timings(study),
        *(checks(study, measured) for measured in (False, True)),
    ]
    # A wrong answer matters more than any other finding.
    return sorted(filter(None, sections), key=lambda section: section.topic != _TOPICS[0])


def headlines(sections: Sequence[Section]) -> list[str]:
    """The findings that matter most, in the order of their sections."""
    chosen = []
    for topic in _TOPICS:
        own = [k for k, section in enumerate(sections) if section.topic == topic]
        if topic == _TOPICS[0]:
            chosen += own
        elif topic != "checks" or not chosen:  # the opening has said it
            chosen += own[-1:] if topic in _MEASURED_SAYS_MORE else own[:1]
    return [sections[k].findings[0] for k in sorted(chosen[:MOST_FINDINGS])]


def pages(results: Results) -> tuple[Page, Page, Page]:
    """Of the simulated runs, the measured ones, and both. Call inside `style.style()`."""
    study, title = Runs(results), results.study.title
    sections, timed = compose(study), study.every["measured"]

    def page(title: str, runs: pd.DataFrame, own: list[Section], *notes: str) -> Page:
        paragraphs = [*opening(study, runs), *[_NO_FONT] * style.lacks_fonts()]
        ending = [Section("About this page", list(notes))] if notes else []
        return Page(title, paragraphs, headlines(own), own + ending)

    simulated, measured = ([s for s in sections if s.measured == clock] for clock in (False, True))
    about = "No run was timed. To time some, add threads or mpi to backend."
    if measured:
        about = f"These runs were timed, so they differ each time. The report ran on {machine()}."
    return (
        page(title, study.every[~timed], simulated, _ELSEWHERE),
        page(f"{title}: measured runs", study.every[timed], measured, about),
        page(title, study.every, sections),
    )


def write_report(results: Results, folder: StrPath) -> None:
    folder, config, name = Path(folder), results.study.config, results.study.name
    own = appearance.read_style(config.get("style"))
    names = "".join({f"{r.problem}{r.setting.order}{r.setting.machine}" for r in results.records})
    with style.style(own, appearance.inches(config.get("figure_width")), names):
        simulated, measured, both = pages(results)
        _write_folder(folder, simulated, name)
        _write_folder(folder / "measured", measured, f"{name}:measured")
    origin = provenance(results)
    write_text(folder / "provenance.json", json.dumps(asdict(origin), indent=2) + "\n")
    write_text(folder / "index.html", _html(both, origin, folder))


def _write_folder(folder: Path, page: Page, scope: str) -> None:
    for name in ("figures", "tables"):  # an earlier configuration may have had others
        shutil.rmtree(folder / name, ignore_errors=True)
        (folder / name).mkdir(parents=True, exist_ok=True)
    for part in (part for section in page.sections for part in section.parts):
        if isinstance(part, Table):
            write_text(folder / "tables" / f"{part.name}.md", document.markdown_table(part))
            write_text(folder / "tables" / f"{part.name}.tex", document.latex_table(part, scope))
        elif isinstance(part, Plot):
            write_csv(part.data, folder / "figures" / f"{part.name}.csv")
            for kind in ("svg", "pdf"):
                style.save(part.figure, folder / "figures" / f"{part.name}.{kind}")
    write_text(folder / "README.md", document.markdown(page))


def _html(page: Page, origin: Provenance, folder: Path) -> str:
    def image(section: Section, plot: Plot) -> str:
        path = folder / ("measured" * section.measured) / "figures" / f"{plot.name}.svg"
        return f"data:image/svg+xml;base64,{base64.b64encode(path.read_bytes()).decode()}"

    engine = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    engine.tests["table"] = lambda part: isinstance(part, Table)
    template = (
        resources.files("slpcore.report").joinpath("page.html.j2").read_text(encoding="utf-8")
    )
    configuration = yaml.safe_dump(
        origin.configuration, sort_keys=False, allow_unicode=True, default_flow_style=None
    )
    return engine.from_string(template).render(
        page=page,
        origin=origin,
        image=image,
        configuration=configuration,
    )
