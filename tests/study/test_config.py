import itertools
import re
from dataclasses import fields
from inspect import signature
from pathlib import Path

import numpy as np
import pytest
import yaml

import slpcore
from slpcore import InputError, options
from slpcore.problems import GENERATORS
from slpcore.shipped import workflow_root
from slpcore.structure.stages import assign_subproblems
from slpcore.study.config import grid_keys, schema
from slpcore.study.design import MACHINES, even_split, load_study, study_from
from tests.formats import trees

CONFIG = workflow_root() / "config"
DIET = "problems:\n  D: {generator: diet, periods: 7}\n"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("config").mkdir()
    Path("config/config.yaml").write_text(DIET + "experiments:\n  a: {seeds: 3}\n")


def load(text, encoding="utf-8", **overrides):
    Path("mine.yaml").write_bytes(text.encode(encoding))
    return load_study(["mine.yaml"], overrides)


def settings(study):
    return [setting for runs in study.runs.values() for setting in runs]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DIET + "procesors: [1]", "unknown key procesors: did you mean processors"),
        (DIET + "p: [1]", "did you mean processors"),
        (DIET + "processors: [0]", "processors must be at least 1, not 0"),
        (DIET + "processors: [1.5]", "processors must be a whole number"),
        (DIET + "processors: [true]", "processors must be a whole number"),
        (DIET + "processors: []", "processors is empty"),
        (DIET + "processors: 9", "no run is left: processors"),
        (DIET + "order: [fifo, lilo]", "order cannot be 'lilo': did you mean lifo"),
        (DIET + "gap: nan", "gap must be finite"),
        (DIET + "gap: 0,5", "gap must be a number, not '0,5'"),
        (DIET + "early_cuts: maybe", "early_cuts must be true or false"),
        (DIET + "seeds: 0", "seeds must be at least 1"),
        (DIET + "seeds: 2\nseeds: 3", "line 4: seeds is given twice"),
        (DIET + "seeds: 2\nSeeds: 3", "Seeds is given twice"),
        (DIET + "machine: clustre", "machine cannot be 'clustre'"),
        (DIET + "name: ../up", "name is a folder's name"),
        (DIET + "seeds: 100000\nsubproblems: [1, 2, 3, 4, 5, 6]", "600,000 runs"),
        (DIET + "experiments: {a: {ordr: fifo}}", "unknown key experiments.a.ordr"),
        (DIET + "experiments: {a: {problems: [E]}}", "experiments.a.problems: there is no"),
        (DIET + "experiments:\n\ta: {}", "line 4.*not tabs"),
        (DIET + "files: nowhere", "files: there is no MPS or LP file at nowhere"),
        ("problems: {D: {generator: diet}}", "problems.D: periods is missing"),
        ("problems: {D: {generator: diet, perods: 7}}", "did you mean periods"),
        ("problems: {D: {generatr: diet, periods: 7}}", "generatr.*did you mean generator"),
        ("problems: {D: {generator: diet, periods: 7, buses: 2}}", "unknown key buses"),
        ("problems: {D: {generator: diet, periods: 7, price_variation: 2}}", "price_variation"),
        ("problems: {D: {generator: diet, periods: 7, splits: [[3, 3]]}}", "splits.*not 7"),
        ("problems: {D: {file: absent.mps}}", "problems.D: cannot read absent.mps"),
        ("problems: {D: {generator: diet, periods: 1000000000}}", "problems.D: periods 1000000000"),
        ("problems: {D: {generator: dispatch, periods: [9, 10], buses: 1e9}}", "buses 1000000000"),
        ("problems: {D: {generator: deit, periods: 7}}", "did you mean diet"),
        ("problems: {D: {generator: diet, periods: []}}", "problems.D: periods is empty"),
        ("problems: {D: {generator: diet, periods: [7, 0]}}", "periods must be at least 1"),
        ("problems: {D: {generator: diet, periods: 7, seed: [1, x]}}", "seed must be a number"),
        (DIET + "processors: m", "processors must be a whole number, or n"),
        (DIET.replace("7", "99") + "subproblems: 9\nevery_split: true", "too many ways"),
        (DIET + "machines: {a: {like: sequant}}", "machines.a.like.*did you mean sequent"),
        (DIET + "figure_width: 88", "figure_width must be from 2 to 20 inches"),
        (DIET + "style: absent.mplstyle", "style: there is no file absent.mplstyle"),
        ("problems: [diet]", "problems must be a set of"),
        ("seeds: 1", "nothing to solve"),
        ("- 1", "must hold `key: value` lines"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(InputError, match=message):
        load(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_encodings_case_and_line_ends_do_not_matter(encoding):
    text = "Problems:\r\n  Été: {GENERATOR: Diet, Periods: 7}\t\r\nOrder:\xa0LIFO\r\nGap: 1E-4\r\n"
    plain = "problems: {Été: {generator: diet, periods: 7}}\norder: [lifo]\ngap: [0.0001]"
    assert load(text, encoding) == load(plain)


def test_names_stay_text():
    entry = "{generator: diet, periods: 4}"
    study = load(f"problems:\n  no: {entry}\n  007: {entry}\nexperiments: {{a: {{problems: 007}}}}")
    assert [problem.name for problem in study.problems] == ["007"]
    assert "no is in no run." in study.left_out


def test_another_file_takes_neither_the_problems_nor_the_name_of_the_default():
    assert load_study().name == load_study(["config/config.yaml"]).name == "default"
    for path in ("mine.yaml", "default.yaml", "config.yaml"):
        Path(path).write_text(DIET.replace("D:", "E:"))
        study = load_study([path])
        assert study.name != "default"
        assert [problem.name for problem in study.problems] == ["E"]


def test_the_command_line_reaches_into_experiments_and_is_checked():
    study = load_study([], {"seeds": 1, "subproblems": ["2"]})  # Snakemake leaves lists as text
    assert [(s.subproblems, s.seed) for s in settings(study)] == [(2, 0)]
    with pytest.raises(InputError, match="--config: unknown key seds"):
        load_study([], {"seds": 1})


def test_impossible_combinations_are_left_out_and_noted():
    study = load(DIET + "subproblems: [1, 2, 8]\nprocessors: [1, 2]")
    assert [(s.subproblems, s.processors) for s in settings(study)] == [(1, 1), (2, 1), (2, 2)]
    assert "p > n" in study.left_out[0] and "n > 7" in study.left_out[1]


def test_runs_that_cannot_differ_are_made_once():
    study = load(DIET + "method: [direct, auto]\nbackend: threads\norder: [fifo, lifo]")
    assert [setting.method for setting in settings(study)] == ["direct", "auto"]


def test_windows_and_barrier_take_n_and_p_and_each_method_its_own_options():
    grid = "subproblems: [2, 4]\nprocessors: [1, n]\nstabilize: [no, yes]\ncrossover: [on, off]\n"
    runs = settings(load(DIET + grid + "method: [benders, windows, barrier]\nseeds: 2"))
    assert {(s.subproblems, s.processors) for s in runs} == {(2, 1), (2, 2), (4, 1), (4, 4)}
    assert {(s.method, s.stabilize, s.crossover) for s in runs} == {
        ("benders", False, True),
        ("benders", True, True),
        ("windows", False, True),
        ("barrier", False, True),
        ("barrier", False, False),
    }
    assert {s.seed for s in runs if s.method == "barrier"} == {0}  # its clock has no jitter


def test_lists_make_a_family_that_experiments_choose_by_any_of_its_names():
    entry = "problems: {D: {generator: diet, periods: [7, 14, 7], seed: [1, 2], splits: [[3, 4]]}}"
    study = load(entry)
    assert [problem.name for problem in study.problems][::3] == [
        "D periods=7 seed=1",
        "D periods=14 seed=2",
    ]
    assert [problem.split(2) for problem in study.problems] == [[3, 4], [3, 4], None, None]
    for name, count in (("D", 4), ("D periods=14", 2), ("D periods=14 seed=1", 1)):
        assert len(load(f"{entry}\nexperiments: {{a: {{problems: {name}}}}}").problems) == count


def test_every_split_is_run_once_and_the_usual_one_is_the_solvers():
    runs = settings(load(DIET + "subproblems: [1, 2, 3, 4, 5, 6, 7]\nevery_split: true"))
    assert len(runs) == 2**6 and sum(s.split is None for s in runs) == 7
    for periods, n in itertools.product((7, 10, 23), range(1, 8)):
        days = np.bincount(assign_subproblems(slpcore.diet(periods), n)) // 6
        assert even_split(periods, n) == days.tolist()


def test_a_simulated_run_has_no_limit_on_real_time():
    study = load(DIET + "backend: [simulated, threads]\nsubproblems: 2\ntime_limit: 5")
    assert [setting.time_limit for setting in settings(study)] == [None, 5]


def test_files_in_a_folder_get_distinct_names():
    for name in ("a.mps", "a.lp", "b[1].mps.gz"):
        slpcore.write(slpcore.diet(2), Path("m[odels]", name))
    Path("m[odels]/README.md").write_text("not a model")
    study = study_from({"files": "m[odels]"})
    assert [problem.name for problem in study.problems] == ["a.lp", "a.mps", "b[1]"]


@pytest.mark.parametrize("name", ["config", "large", "ci", "files"])
def test_the_shipped_studies_load(name):
    slpcore.write(slpcore.diet(4), "models/one.mps")
    assert settings(load_study([CONFIG / f"{name}.yaml"]))


def test_the_manuals_example_loads():
    slpcore.write(slpcore.diet(4), "models/one.mps")
    manual = (workflow_root() / "docs/study.md").read_text()
    assert len(load(re.search(r"```yaml\n(.*?)```", manual, re.DOTALL)[1]).problems) == 2


def test_every_solver_option_is_in_the_schema():
    rules = schema()["properties"]
    for key, values in {
        "method": (*options.METHODS, "windows"),
        "backend": options.BACKENDS,
        "simplex": options.SIMPLEX,
        "solver": options.SOLVERS,
    }.items():
        assert rules[key]["items"]["enum"] == list(values)
    by_other_keys = {"split", "seed", "costs"}
    no_dimension = {"replay", "checkpoint", "checkpoint_interval", "progress"}
    names = {field.name for field in fields(slpcore.Options)}
    assert names - by_other_keys - no_dimension <= set(grid_keys())


def test_the_readme_has_every_key_with_its_default():
    text = (CONFIG / "README.md").read_text()
    rows = [line.split(" | ") for line in text.splitlines() if line.startswith("| `")]
    documented = {key: row for row in reversed(rows) for key in re.findall(r"`(\w+)`", row[0])}
    rules = schema()["properties"]
    inner = [rules[key]["additionalProperties"]["properties"] for key in ("problems", "machines")]
    parameters = {name for make in GENERATORS.values() for name in signature(make).parameters}
    assert set(documented) == {*rules, *inner[0], *inner[1], *parameters}
    assert all(f"`{name}`" in documented["generator"][1] for name in GENERATORS)
    base = load(DIET)
    for key in [*grid_keys(), "exclusive"]:
        assert load(f"{DIET}{key}: {documented[key][1].strip('`')}").config == base.config, key
    for key in inner[1].keys() - {"like"}:
        stated = [float(cell) for cell in documented[key][1 : 1 + len(MACHINES)]]
        assert stated == [getattr(costs, key) for costs in MACHINES.values()]
    example = re.search(r"```yaml\n(.*?)```", text, re.DOTALL)[1]
    assert len(settings(study_from(yaml.safe_load(example)))) == 60


@pytest.mark.parametrize("name", ["netlib", "models", "clock", "rates"])
def test_a_study_of_public_files_says_where_to_get_them(name):
    with pytest.raises(InputError, match=r"(?s)nowhere.*(Data-Netlib|benchmarks\.md).*data=FOLDER"):
        load_study([CONFIG / f"{name}.yaml"], {"data": "nowhere"})


@pytest.mark.parametrize("name", ["netlib", "models", "clock", "rates"])
def test_the_studies_of_public_files_load(name, data):
    assert settings(load_study([CONFIG / f"{name}.yaml"], {"data": str(data)}))


def test_paths_count_from_the_data_folder_whatever_its_name():
    for name in ("a", "b"):
        slpcore.write(slpcore.diet(2), f"my [data]/{name}.mps")
    study = load("data: my [data]\nfiles: [b.m*]\nproblems: {A: {file: a.mps}}")
    assert [Path(problem.file).parts for problem in study.problems] == [
        ("my [data]", "a.mps"),
        ("my [data]", "b.mps"),
    ]


@pytest.mark.parametrize(
    ("entry", "per_step", "per_work", "fitted"),
    [
        ("{latency: 1}", 0, 0, 1),
        ("{per_step: 1}", 1, 5e-9, 0),  # as in the last release
        ("{like: cluster, per_work: 1}", 5e-4, 1, 0),
        ("{like: sequent, jitter: 1}", 1e-3, 2e-3, 0),
        ("{per_step: 1, fitted: 2}", 1, 0, 2),
    ],
)
def test_a_machine_that_names_costs_of_work_keeps_that_clock(entry, per_step, per_work, fitted):
    costs = settings(load(f"{DIET}machines: {{mine: {entry}}}\nmachine: mine"))[0].costs
    assert (costs.per_step, costs.per_work, costs.fitted) == (per_step, per_work, fitted)


def test_a_problem_may_be_an_smps_set(tmp_path):
    trees.write_set(tmp_path)
    entry = "problems:\n  S: {file: m.cor, stages: m.tim, scenarios: m.sto%s}\n"
    [whole] = load(entry % "").problems
    assert slpcore.solve(whole.load()).objective == pytest.approx(trees.OPTIMUM)
    assert whole.size == whole.load().matrix.nnz
    one, other = load(entry % ", sample: 1, seed: [1, 2]").problems
    assert (one.name, one.group) == ("S seed=1", other.group)
    assert one.load().row_lower[1] != other.load().row_lower[1]
    trees.write_set(tmp_path, trees.INDEP.replace("0.3", "0.9"))
    with pytest.raises(InputError, match="changed after the study began"):
        whole.require_unchanged()
    with pytest.raises(InputError, match=r"problems\.S: m\.sto: line 3"):
        load(entry % "")
    with pytest.raises(InputError, match="seed needs sample"):
        load(entry % ", seed: 1")
