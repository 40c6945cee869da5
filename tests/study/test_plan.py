import os
import shutil

import pytest

import slpcore
from slpcore.shipped import workflow_root
from slpcore.study import stamps
from slpcore.study.design import load_study, study_from
from slpcore.study.plan import Store, make_plan, read_batch, read_plan

DIET = {"problems": {"D": {"generator": "diet", "periods": 7}}, "subproblems": [2, 4]}


def runs_in(store, names):
    return [setting for name in names for setting in read_batch(store.batch(name)).settings]


def test_a_new_value_makes_batches_of_only_the_new_runs(tmp_path):
    store = Store(tmp_path)
    first = make_plan(study_from(DIET), store)
    assert make_plan(study_from(DIET), store) == first == read_plan(store.plan(first.id))
    second = make_plan(study_from(DIET | {"subproblems": [2, 3, 4]}), store)
    assert set(first.batches) < set(second.batches)
    assert [s.subproblems for s in runs_in(store, set(second.batches) - set(first.batches))] == [3]


def test_a_removed_value_keeps_finished_batches_and_runs_nothing_unwanted(tmp_path):
    store = Store(tmp_path)
    (both,) = make_plan(study_from(DIET), store).batches
    fewer = study_from(DIET | {"subproblems": [2]})
    assert [s.subproblems for s in runs_in(store, make_plan(fewer, store).batches)] == [2]
    store.records(both).parent.mkdir(parents=True)
    store.records(both).touch()
    assert make_plan(fewer, store).batches == [both]


def test_a_file_is_run_again_when_its_contents_change(tmp_path):
    path, store = tmp_path / "plan.mps", Store(tmp_path / "results")
    slpcore.write(slpcore.diet(3), path)
    first = make_plan(study_from({"files": str(path)}), store).batches
    os.utime(path, (0, 0))
    assert make_plan(study_from({"files": str(path)}), store).batches == first
    slpcore.write(slpcore.diet(4), path)
    assert not set(make_plan(study_from({"files": str(path)}), store).batches) & set(first)


def test_a_value_that_becomes_a_list_keeps_its_runs(tmp_path):
    longer = {"problems": {"D": {"generator": "diet", "periods": [7, 14]}}}
    first, second = (make_plan(study_from(c), Store(tmp_path)) for c in (DIET, DIET | longer))
    assert set(first.batches) < set(second.batches)


@pytest.mark.parametrize(
    ("edited", "stale"),
    [
        ("benders/job.py", {"runs"}),
        ("a_new_module.py", {"runs"}),
        ("study/collect.py", {"tables", "report"}),
        ("report/page.html.j2", {"report"}),
        ("cli/solve.py", set()),
    ],
)
def test_results_depend_on_the_code_that_made_them(tmp_path, edited, stale):
    def now(package):
        runs, tables = stamps.of_solver(package), stamps.of_tables(package)
        return {"runs": runs, "tables": tables, "report": stamps.of_report(None, package)}

    copy = shutil.copytree(stamps.PACKAGE, tmp_path / "s", ignore=lambda *_: ["__pycache__"])
    with open(copy / edited, "a") as stream:
        stream.write("\n")
    assert {key for key, _ in now(copy).items() - now(stamps.PACKAGE).items()} == stale


def test_new_code_makes_new_batches_and_refuses_the_old(tmp_path, monkeypatch):
    old = make_plan(study_from(DIET), Store(tmp_path))
    monkeypatch.setattr(stamps, "of_solver", lambda: "other")
    assert not set(make_plan(study_from(DIET), Store(tmp_path)).batches) & set(old.batches)
    with pytest.raises(slpcore.InputError, match="source changed after the study began"):
        old.study.problems[0].require_unchanged()


def test_the_large_study_is_tens_of_jobs_with_each_run_once(tmp_path):
    study, store = load_study([workflow_root() / "config/large.yaml"]), Store(tmp_path)
    plan = make_plan(study, store)
    assert len(plan.batches) < 60
    assert len(runs_in(store, plan.batches)) == sum(map(len, study.runs.values())) > 500


def test_a_long_timed_study_parts_each_problems_seeds_and_keeps_each_seeds_runs_together(tmp_path):
    def seeds_by_batch(name, **more):
        store = Store(tmp_path / name)
        batches = make_plan(study_from(DIET | {"seeds": 10} | more), store).batches
        return sorted([run.seed for run in runs_in(store, [batch])] for batch in batches)

    many = {"problems": {"D": {"generator": "diet", "periods": list(range(200, 260))}}}
    many |= {"method": "barrier", "subproblems": [100, 200]}
    assert len(seeds_by_batch("short", backend="threads")) == 1
    assert len(seeds_by_batch("simulated", **many)) == 60
    rounds = [[seed, seed, seed + 5, seed + 5] for seed in range(5)]
    assert seeds_by_batch("long", backend="threads", **many) == sorted(60 * rounds)


def test_resources_follow_the_instance_and_p_and_grow_on_retry(tmp_path):
    def batch(periods, processors):
        problems = {"D": {"generator": "diet", "periods": periods}}
        grid = {"backend": "threads", "subproblems": 8, "processors": processors}
        (name,) = make_plan(study_from({"problems": problems} | grid), Store(tmp_path)).batches
        return read_batch(Store(tmp_path).batch(name))

    small, wide, long = batch(10, 1), batch(10, 8), batch(10**6, 1)
    assert (small.processors, wide.processors) == (1, 8)
    assert small.memory_mb() < wide.memory_mb() < long.memory_mb() < long.memory_mb(attempt=2)
    assert small.minutes() < long.minutes() < long.minutes(attempt=2)
