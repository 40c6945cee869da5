"""Orders and generators from the user's own files."""

import pickle
import re
import sys
from pathlib import Path

import pytest

from slpcore import InputError, Pending
from slpcore.study.design import study_from
from slpcore.study.plan import Batch, Store, make_plan, read_batch
from slpcore.study.records import Reference
from slpcore.study.runner import prepare_problem, run_batch, run_once
from slpcore.study.user_code import UserFunction

MINE = """import slpcore


def scaled(periods, Factor=1.0, country="de"):
    lp = slpcore.diet(periods)
    return lp.replace(cost=lp.cost * Factor)


def along(job, way=1):
    return way * job.job
"""
DIET = {"D": {"generator": "diet", "periods": 7}}
OPTIMUM = Reference(status="optimal", objective=647.5)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("Mine.py").write_text(MINE)


def solve(order, backend="simulated", processors=2):
    config = {"subproblems": 7, "processors": processors, "order": order, "backend": backend}
    study = study_from({"problems": DIET} | config)
    (problem,), ((setting,),) = study.problems, study.runs.values()
    return run_once(problem, problem.load(), setting, OPTIMUM)


@pytest.mark.parametrize(("backend", "processors"), [("simulated", 2), ("threads", 1)])
def test_an_order_with_a_parameter_takes_the_steps_of_its_built_in_twin(backend, processors):
    own, twin, other = (
        solve(order, backend, processors).stats
        for order in ("Mine.py:along(way=-1)", "backward", "Mine.py:along")
    )
    assert own == twin != other


def test_an_order_can_be_sent_to_another_rank():
    order = UserFunction("Mine.py:along(way=-3)")
    order.load()
    assert pickle.loads(pickle.dumps(order))(Pending(2, 7, 0, 0, 0, 0.0)) == -6


def test_a_generator_gets_its_own_parameters_as_numbers_or_text():
    entry = {"generator": "Mine.py:scaled", "periods": "3", "factor": ["1", "2"], "country": "NO"}
    problems = study_from({"problems": {"A": entry}}).problems
    assert problems[1].parameters == {"Factor": 2, "country": "NO"}
    objectives = [prepare_problem(problem, "a.mps").objective for problem in problems]
    assert objectives == pytest.approx([277.5, 555])


def test_an_edit_reruns_only_what_depends_on_the_file():
    Path("orders.py").write_text("from slpcore_test_keys import key\n")
    Path("slpcore_test_keys.py").write_text("def key(job):\n    return job.steps\n")
    problems = DIET | {"A": {"generator": "Mine.py:scaled", "periods": 4}}
    config = {"problems": problems, "subproblems": 2, "order": ["fifo", "orders.py:key"]}
    store = Store("results")

    def new_runs():
        plan = make_plan(study_from(config), store)
        batches = [store.batch(name) for name in plan.batches if not store.records(name).exists()]
        for name in plan.batches:
            store.records(name).parent.mkdir(parents=True, exist_ok=True)
            store.records(name).touch()
        return {(b.problem.name, s.order) for b in map(read_batch, batches) for s in b.settings}

    assert len(new_runs()) == 4 and not new_runs()
    Path("slpcore_test_keys.py").write_text("def key(job):\n    return -job.steps\n")
    assert new_runs() == {("D", "orders.py:key"), ("A", "orders.py:key")}
    Path("Mine.py").write_text(MINE + "# changed\n")
    assert new_runs() == {("A", "fifo"), ("A", "orders.py:key")}


def test_an_edit_midway_stops_the_batch():
    study = study_from({"problems": DIET, "order": "Mine.py:along"})
    Path("Mine.py").write_text(MINE + "\n")
    with pytest.raises(InputError, match=r"Mine\.py changed after the study began"):
        run_batch(Batch(*study.problems, *study.runs.values()), OPTIMUM, Path("out.jsonl"))


@pytest.mark.parametrize(
    ("order", "source", "message"),
    [
        ("absent.py:f", "", "order: cannot read absent.py"),
        ("f.py", "", "as file.py:function"),
        ("f.py:bussy", "def busy(job): return 1", "has no function bussy: did you mean busy?"),
        ("f.py:f", "\ndef f(job:\n", "f.py, line 2: SyntaxError"),
        ("f.py:f", "\nimport absent_module", "f.py, line 2: ModuleNotFoundError"),
        ("f.py:f", "raise SystemExit(0)", "f.py, line 1: SystemExit"),
        ("f.py:f", "def f(job):\n    return job.mesages", "f.py, line 2: AttributeError"),
        ("f.py:f", "\ndef f(job):\n    job.job", "f.py, line 2: f must return a sort key"),
        ("f.py:f", "def f(): return 1", "f.py, line 1: f cannot be called"),
        ("f.py:f(wieght=1)", "def f(job, weight): return 1", "did you mean weight?"),
        ("f.py:f(2)", "def f(job, weight): return 1", "give parameters by name"),
        ("f.py:f(weight=exit())", "def f(job, weight): return 1", "give parameters by name"),
    ],
)
def test_a_mistake_in_an_order_is_named_before_any_run(order, source, message):
    Path("f.py").write_text(source)
    with pytest.raises(InputError, match=re.escape(message)):
        study_from({"problems": DIET, "order": order})


@pytest.mark.parametrize(
    ("body", "periods", "message"),
    [
        ("return slpcore.diet(-periods)", 5, "problems.A: f.py, line 3: InputError: periods must"),
        ("return 1", 5, "f.py, line 2: f must return an slpcore.LinearProgram, not int"),
        ("return slpcore.diet(2).replace(cost=random.random())", 5, "seed its random numbers"),
        ("return slpcore.diet(periods)", 10**9, "problems.A: periods 1000000000 would make"),
    ],
)
def test_a_mistake_in_a_generator_is_named_before_any_run(body, periods, message):
    Path("f.py").write_text(f"import random, slpcore\ndef f(periods):\n    {body}\n")
    with pytest.raises(InputError, match=re.escape(message)):
        study_from({"problems": {"A": {"generator": "f.py:f", "periods": periods}}})


@pytest.mark.parametrize("backend", ["simulated", "threads"])
def test_an_error_in_the_middle_of_a_run_names_the_line(backend):
    Path("f.py").write_text("def f(job):\n    return 1 / (job.steps - 3)\n")
    with pytest.raises(InputError, match=r"f\.py, line 2: ZeroDivisionError"):
        solve("f.py:f", backend)
