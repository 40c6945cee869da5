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
import yaml

from slpcore.files import StrPath, write_text
from slpcore.report import document, style
from slpcore.report.document import Plot, Section, Table
from slpcore.report.sample import Sample
from slpcore.report.sections import choices
from slpcore.report.sections.anatomy import anatomy
from slpcore.report.sections.checks import checks
from slpcore.report.sections.processors import processors, projection
from slpcore.report.sections.profiles import profiles
from slpcore.report.sections.reproduction import claims_by_problem, reproduction
from slpcore.report.sections.subproblems import subproblems
from slpcore.report.sections.timings import calibration, timings
from slpcore.study.collect import Results, write_csv
from slpcore.study.provenance import Provenance, provenance

_ELSEWHERE = (
    "The workflow wrote this page from simulated runs: real solves under a virtual clock. It also "
    "writes index.html, which adds the measured times and the provenance."
)


def compose(results: Results) -> list[Section]:
    """Call inside `style.style()`."""
    sample = Sample(results)
    sections: list[Section | None] = []
    if sample.runs["solved"].any():
        ranked = choices.rank(sample)
        best = next(iter(ranked), None)
        sections += [
            reproduction(sample),
            subproblems(sample),
            processors(sample),
            choices.orders(sample),
            choices.options(sample),
            choices.best_setting(sample, ranked),
            profiles(sample, best),
            projection(sample),
            claims_by_problem(sample),
            anatomy(sample, best),
        ]
    sections += [timings(sample), calibration(sample)]
    for measured in (False, True):
        runs = sample.every[(sample.every["backend"] != "simulated") == measured]
        # A wrong answer matters more than any other finding.
        place = 0 if runs["agrees"].eq(False).any() else len(sections)
        sections.insert(place, checks(sample, measured))
    return [section for section in sections if section is not None]


def write_report(results: Results, folder: StrPath) -> None:
    folder, title = Path(folder), results.study.title
    with style.style():
        sections = compose(results)
        simulated = [section for section in sections if not section.measured]
        measured = [section for section in sections if section.measured]
        about = [Section("About this page", [_ELSEWHERE])]
        _write_folder(folder, title, simulated + about)
        nothing = [Section("No measured runs", ["Add threads or mpi to backend to time some."])]
        _write_folder(folder / "measured", f"{title}: measured runs", measured or nothing)
    origin = provenance(results)
    write_text(folder / "provenance.json", json.dumps(asdict(origin), indent=2) + "\n")
    write_text(folder / "index.html", _page(title, sections, origin, folder))


def _write_folder(folder: Path, title: str, sections: Sequence[Section]) -> None:
    for name in ("figures", "tables"):  # an earlier configuration may have had others
        shutil.rmtree(folder / name, ignore_errors=True)
        (folder / name).mkdir(parents=True, exist_ok=True)
    for part in (part for section in sections for part in section.parts):
        if isinstance(part, Table):
            write_text(folder / "tables" / f"{part.name}.md", document.markdown_table(part))
            write_text(folder / "tables" / f"{part.name}.tex", document.latex_table(part))
        elif isinstance(part, Plot):
            write_csv(part.data, folder / "figures" / f"{part.name}.csv")
            for kind in ("svg", "pdf"):
                style.save(part.figure, folder / "figures" / f"{part.name}.{kind}")
    write_text(folder / "README.md", document.markdown(title, sections))


def _page(title: str, sections: Sequence[Section], origin: Provenance, folder: Path) -> str:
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
        key=document.KEY,
        title=title,
        sections=sections,
        origin=origin,
        image=image,
        configuration=configuration,
    )
