import csv
import html
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import slpcore
from slpcore.report import style
from slpcore.report.__main__ import main
from slpcore.report.document import Table, latex_table, markdown, markdown_text
from slpcore.report.page import pages
from slpcore.shipped import workflow_root
from slpcore.study.collect import gather
from slpcore.study.design import study_from
from slpcore.study.plan import Store, make_plan, read_batch
from slpcore.study.records import write_items
from slpcore.study.runner import prepare_problem, run_batch

ODD = "=1+1 <b>a|b</b> $x^$ 50%_#&{\\input x} é αΩ 日本 [a](b) *"
FIGURES = "staircase work_by_subproblems speedup heat_map work_by_order timeline bounds profiles"
DIET = {"DIET7": {"generator": "diet", "periods": 7}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A finished study with an odd name, a file that cannot be read and runs that hit a limit."""
    folder = tmp_path_factory.mktemp("study")
    (folder / "broken.mps").write_text("NAME broken\nROWS\n")
    config = {
        "title": ODD,
        "problems": DIET | {ODD: {"generator": "diet", "periods": 8, "price_variation": 0.3}},
        "files": ["broken.mps"],
        "subproblems": [1, 2, 3, 7],
        "processors": [1, 2, 4],
        "seeds": 2,
        "experiments": {
            "sizes": {},
            "orders": {"subproblems": 7, "processors": 4, "order": ["lifo", "sweep"]},
            "limited": {"subproblems": 4, "step_limit": 2},
            "timed": {"problems": "DIET7", "backend": "threads", "method": ["benders", "direct"]},
        },
    }
    (folder / "odd.yaml").write_text(yaml.safe_dump(config, sort_keys=False))
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert main(["all", "odd.yaml"]) == 0
    return folder


def test_every_figure_and_table_comes_in_each_format(folder):
    reports = folder / "reports/odd"
    for name in [*FIGURES.split(), "figure_5_1"]:
        for kind in ("pdf", "svg", "csv"):
            assert (reports / "figures" / f"{name}.{kind}").stat().st_size > 50
    for name in ("table_5_1", "table_5_2", "table_5_3", "claims", "orders", "unsolved"):
        assert all((reports / "tables" / f"{name}.{kind}").exists() for kind in ("md", "tex"))
    text = (reports / "README.md").read_text(encoding="utf-8")
    assert "p > n are left out" in text and "hit a limit" in text and "ENDATA" in text
    assert re.search(r"\| all \| 58 \| 138 \| 1165 \| \d+ \|", text)
    origin = json.loads((reports / "provenance.json").read_text())
    assert origin["seeds"] == [0, 1] and origin["configuration"]["title"] == ODD
    assert origin["packages"]["slpcore"] == slpcore.__version__


def test_the_tidy_tables_join_and_hold_no_formula(folder):
    def rows(name):
        with open(folder / "results/odd/simulated" / name, encoding="utf-8") as stream:
            return list(csv.DictReader(stream))

    runs, parts = rows("runs.csv"), rows("subproblems.csv")
    assert {run["problem"] for run in runs} == {"DIET7", f"'{ODD}", "broken"}
    for run in runs:
        assert int(run["work"]) == sum(int(p["work"]) for p in parts if p["run"] == run["run"])


def test_simulated_files_repeat_byte_for_byte(folder, tmp_path, monkeypatch):
    for name in ("odd.yaml", "broken.mps"):
        shutil.copy(folder / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    assert main(["all", "odd.yaml"]) == 0
    patterns = (
        "results/*/simulated/*",
        "reports/*/*.md",
        "reports/*/figures/*",
        "reports/*/tables/*",
    )
    paths = [path for pattern in patterns for path in Path().glob(pattern)]
    assert len(paths) > 40
    assert [path for path in paths if path.read_bytes() != (folder / path).read_bytes()] == []


@pytest.mark.parametrize(
    ("text", "escaped"),
    [("a|b", r"a\|b"), ("<b>", r"\<b>"), ("[a](b)", r"[a\](b)"), ("# a\nb", r"\# a b")],
)
def test_text_stays_text_in_markdown(text, escaped):
    assert markdown_text(text) == escaped


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_latex_tables_compile_and_fit_the_page(folder, tmp_path):
    tables = [path.read_text(encoding="utf-8") for path in sorted(folder.rglob("*.tex"))]
    tables.append(latex_table(Table("long", "Many rows", ["Name", "n"], [["[a]", "1"]] * 90)))
    start = r"\documentclass{article}\usepackage{booktabs,graphicx,longtable}\begin{document}"
    text = "\n".join([start, "\\clearpage\n".join(tables), r"\end{document}"])
    (tmp_path / "all.tex").write_text(text, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "all.tex"]
    options = {"cwd": tmp_path, "capture_output": True, "text": True, "errors": "replace"}
    done = subprocess.run(command, **options)
    assert done.returncode == 0 and len(tables) > 10, done.stdout[-2000:]
    assert "multiply defined" not in subprocess.run(command, **options).stdout
    assert "Overfull" not in done.stdout and "too large" not in done.stdout


@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed")
def test_the_page_works_alone_and_offline_at_phone_and_desktop_width(folder, tmp_path):
    shutil.copy(folder / "reports/odd/index.html", tmp_path)
    (tmp_path / "frames.html").write_text("""<meta charset="utf-8">
        <iframe src="index.html" width="360"></iframe>
        <iframe src="index.html" width="1280"></iframe>
        <script>onload = () => document.title = JSON.stringify([0, 1].map(i => {
          const page = frames[i].document, root = page.documentElement;
          return {spill: root.scrollWidth - root.clientWidth,
                  images: [...page.images].map(image => image.naturalWidth),
                  heading: page.querySelector("h1").textContent,
                  findings: page.querySelectorAll(".finding").length,
                  markup: page.querySelectorAll("b, script").length};
        }))</script>""")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync allow-file-access-from-files dump-dom"
    flags += " no-sandbox" * (os.geteuid() == 0)
    command = ["chromium", *(f"--{flag}" for flag in flags.split())]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path}/profile"]
    command.append((tmp_path / "frames.html").as_uri())
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
    for view in json.loads(html.unescape(re.search("<title>(.*)</title>", dom)[1])):
        assert (view["spill"], view["heading"], view["markup"]) == (0, ODD, 0)
        assert len(view["images"]) >= 9 and min(view["images"]) > 200 and view["findings"] > 3


@pytest.mark.parametrize(
    ("config", "expected"),
    [
        ({"problems": DIET, "subproblems": 2}, "The one simulated run agrees"),
        ({"problems": DIET, "method": "direct"}, "The one measured run agrees"),
        ({"problems": DIET, "backend": "threads"}, "In measured time"),
        ({"problems": DIET, "subproblems": 7, "step_limit": 1}, "0 agreed with the solver HiGHS"),
        (
            {"problems": DIET, "subproblems": 4, "order": ["sweep", "lifo"]},
            "Against sweep",
        ),
        (
            {"problems": DIET, "machine": ["shared", "cluster"], "processors": [1, 2]},
            'In simulated time on "cluster"',
        ),
        ({"files": "infeasible.mps", "processors": [1, 2]}, "All 5 simulated runs agree"),
        ({"files": "maximum.mps", "subproblems": [2, 50]}, "1 ended as refused"),
    ],
)
def test_a_degenerate_study_has_a_sensible_report(config, expected, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    diet = slpcore.diet(4)
    slpcore.write(diet.replace(col_upper=0.1), "infeasible.mps")
    slpcore.write(diet.replace(maximize=True), "maximum.mps")
    store = Store("results")
    plan = make_plan(study_from(config), store)
    (problem,) = plan.study.problems
    reference = prepare_problem(problem, "instance.mps")
    write_items(store.reference(problem.id), "reference", [reference])
    for name in plan.batches:
        run_batch(read_batch(store.batch(name)), reference, store.records(name))
    with style.style():
        text = "".join(map(markdown, pages(gather(plan, store.folder))[:2]))
    assert expected in text
    assert not re.search(r"\b(nan|inf|None|NA)\b", text)


def test_the_manual_defines_every_column(folder):
    manual = (workflow_root() / "docs/study-tables.md").read_text()
    paths = list(folder.rglob("*.csv"))
    columns = {name for path in paths for name in path.read_text().partition("\n")[0].split(",")}
    assert len(paths) > 15 and columns - set(re.findall(r"`(\w+)`", manual)) == set()


def test_the_manuals_own_order_and_generator_meet_the_built_in_ones(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    manual = (workflow_root() / "docs/study.md").read_text()
    for name, text in re.findall(r"(?s)```\w+\n# (mine\.\w+)\n(.*?)```", manual):
        Path(name).write_text(text)
    assert main(["all", "mine.yaml"]) == 0
    text = Path("reports/mine/README.md").read_text()
    assert "All 60 simulated runs agree with the solver HiGHS" in text
    table = Path("reports/mine/tables/orders.md").read_text().splitlines()[4:]
    work = dict(line[2:].split(" | ")[:2] for line in table)
    assert work.keys() == {"sweep", "mine.py:busiest", "mine.py:busiest(lateness=2)"}
    assert len(set(work.values())) == 3
    assert "On pricey, periods = 24 needs" in text
    assert Path("reports/mine/figures/along_periods.pdf").exists()
