"""Writing a study's report.

README.md, figures/ and tables/ come from simulated runs alone, and repeat byte for byte.
measured/ has the same layout for what was timed. index.html holds both, and the provenance.
"""

import base64
import json
import shutil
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
from slpcore.report.sections.reproduction import is_diet7, reproduction
from slpcore.report.sections.subproblems import subproblems
from slpcore.report.sections.timings import methods, timings
from slpcore.study import appearance
from slpcore.study.collect import Results, write_csv
from slpcore.study.provenance import Provenance, provenance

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
    repeated = reproduction(benders) if benders else None
    # Each finding is stated once, by the first section that has the runs for it.
    diet = [problem.group for problem in study.problems.values() if repeated and is_diet7(problem)]
    curves, effects = {("benders", name) for name in diet}, set[tuple[str, str]]()
    checked = list(filter(None, (checks(study, measured) for measured in (False, True))))
    sections = [
        *(section for section in checked if section.findings),  # a wrong answer matters most
        repeated,
        methods(study),
        *(processors(study, own) for own in clocks),
        *(subproblems(own, curves) for own in clocks),
        claims_by_problem(benders, diet) if benders else None,
        *(machines(study, measured) for measured in (False, True)),
        orders(benders) if benders else None,
        *(options(own, effects, diet) for own in clocks),
        best_setting.best_setting(benders, ranked) if benders else None,
        profiles(benders, best) if benders else None,
        *(parameters(study, measured) for measured in (False, True)),
        anatomy(benders, best) if benders else None,
        calibration(study),
        timings(study),
        *(section for section in checked if not section.findings),
    ]
    return list(filter(None, sections))


def pages(results: Results) -> tuple[Page, Page, Page]:
    """Of the simulated runs, the measured ones, and both. Call inside `style.style()`."""
    study, title = Runs(results), results.study.title
    sections, timed = compose(study), study.every["measured"]
    simulated, measured = ([s for s in sections if s.measured == clock] for clock in (False, True))

    def top(runs: pd.DataFrame) -> list[str]:
        return [*opening(study, runs), *[_NO_FONT] * style.lacks_fonts()]

    onwards = ("the measured runs", "measured/README.md") if timed.any() else None
    back = None if timed.all() else ("the simulated runs", "../README.md")
    return (
        Page(title, top(study.every[~timed]), simulated, onwards),
        Page(f"{title}: measured runs", top(study.every[timed]), measured, back),
        Page(title, top(study.every), sections),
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
    for part in (part for section in page.sections for part in section.parts + section.appendix):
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
        main=[section for section in page.sections if section.findings or section.parts],
        origin=origin,
        image=image,
        configuration=configuration,
    )
