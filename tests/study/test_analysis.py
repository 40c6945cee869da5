"""The report's conclusions, on made-up runs whose answers are known."""

import math
from dataclasses import replace

import numpy as np
import pytest

from slpcore import SimulatedCosts
from slpcore.model.result import SubproblemStats
from slpcore.report import statistics
from slpcore.report.document import counted
from slpcore.report.page import compose
from slpcore.report.sample import CASE, Sample
from slpcore.report.sections import choices, reproduction
from slpcore.report.sections.checks import checks
from slpcore.report.sections.processors import processors
from slpcore.report.sections.profiles import performance_ratios
from slpcore.report.sections.subproblems import subproblems
from slpcore.report.sections.timings import fit_costs
from slpcore.study.collect import Results, run_table
from slpcore.study.design import study_from
from slpcore.study.records import Record, Reference


def sample(work, problems="A", seconds=lambda s: 1.0, **grid):
    """`work(problem, setting)` gives None for a run that hits its limit."""
    entries = {name: {"generator": "diet", "periods": 64} for name in problems}
    study = study_from({"problems": entries, "subproblems": 4} | grid)
    records = [
        Record(
            problem=problem.name,
            setting=setting,
            status="time_limit" if amount is None else "optimal",
            agrees=None if amount is None else True,
            seconds=seconds(setting),
            stats=[SubproblemStats(1, 1, 1, 1, amount or 1, 0, 0)],
        )
        for problem in study.problems
        for setting in study.runs[problem.id]
        for amount in [work(problem.name, setting)]
    ]
    return Sample(Results(study, dict.fromkeys(problems, Reference(status="optimal")), records))


@pytest.mark.parametrize("seeds", [3, 30])
def test_intervals_cover_the_truth_about_95_times_in_100(seeds):
    draws = np.random.default_rng(1).lognormal(0, 0.2, (1000, 2, seeds))
    for found in (
        [statistics.geometric_mean(2 * draw) for draw in draws],
        [statistics.ratio_of_means(2 * top, bottom) for top, bottom in draws],
    ):
        assert 0.93 <= np.mean([e.low <= 2 <= e.high for e in found]) <= 0.98


def test_a_wrong_answer_comes_first():
    results = sample(lambda _, s: 100, subproblems=[1, 2]).results
    results.records[1] = replace(results.records[1], agrees=False)
    assert "1 CONTRADICTED it" in compose(results)[0].findings[0]


def test_counts_may_be_numpy_integers():
    assert [counted(np.int64(count), "run") for count in (1, 2)] == ["1 run", "2 runs"]


def test_problems_weigh_the_same_and_one_seed_has_no_interval():
    assert statistics.geometric_mean([[4, 4, 4, 4], [1]]).value == pytest.approx(2)
    assert statistics.geometric_mean([[4], [1]]).text() == "2.00"


def test_the_published_totals_are_the_reports():
    totals = [sum(run.works) for run in reproduction.TABLE_5_1.values()]
    assert totals == [768, 603, 1073, 1165]
    assert [sum(run.iterations) for run in reproduction.TABLE_5_2.values()] == [138, 121, 126]
    low, high = (sum(run.works) for run in reproduction.TABLE_5_3)
    assert round(high / low, 2) == 1.29


@pytest.mark.parametrize(
    ("work", "verdict"),
    [
        (lambda _, s: 60 + 10 * abs(s.subproblems - 2) - s.seed * (s.processors > 1), "holds"),
        (lambda _, s: 100 - s.subproblems + s.processors, "does not hold"),
        (lambda _, s: None, "not tested"),
    ],
)
def test_verdicts_follow_the_data(work, verdict):
    runs = sample(work, subproblems=[1, 2, 3, 7], processors=[1, 2, 4], seeds=3).base
    assert {test(runs).word for test in reproduction.CLAIMS.values()} == {verdict}


def test_an_unfinished_n_is_never_n_star():
    work = {1: 100, 2: 80, 4: 90, 8: None}
    section = subproblems(sample(lambda _, s: work[s.subproblems], subproblems=list(work)))
    assert section.findings[0].startswith("Work is least at n* = 2 for A.")
    assert section.parts[1].rows[0][-1] == "8"


def test_enough_processors_is_where_the_time_levels_off():
    grid = {"subproblems": 16, "processors": [1, 2, 4, 8, 16]}
    runs = sample(lambda *_: 1, seconds=lambda s: max(1 / s.processors, 0.24), **grid)
    assert "p = 4 comes within 10%" in processors(runs).findings[0]


def test_the_best_setting_is_judged_on_other_seeds():
    def work(_, setting):
        lucky = 10 if setting.seed % 2 == 0 else 150
        return {"fifo": 100, "lifo": lucky, "sweep": 60}[setting.order]

    runs = sample(work, "AB", order=["fifo", "lifo", "sweep"], processors=4, seeds=6)
    finding = choices.best_setting(runs, choices.rank(runs)).findings[0]
    assert "lifo. On 3 seeds not used to choose it, over 2 problems, it saves -50%" in finding


def test_a_setting_cannot_win_by_failing_on_the_hard_problem():
    def work(problem, setting):
        return {"fifo": 100, "sweep": 90, "lifo": 5 if problem == "A" else None}[setting.order]

    runs = sample(work, "AB", order=["fifo", "lifo", "sweep"], processors=4, seeds=4)
    assert list(choices.rank(runs)) == ["sweep", "fifo", "lifo"]
    assert "sweep needs the least" in choices.orders(runs).findings[0]
    ratios = performance_ratios(runs.runs.assign(rival=runs.runs["order"]), CASE)
    assert ratios.loc["B"].iloc[0].tolist() == pytest.approx([100 / 90, math.inf, 1])
    assert "20 agreed with HiGHS; 4 hit a limit" in checks(runs, measured=False).findings[0]


def test_each_option_is_compared_with_its_twin():
    def work(_, s):
        return (
            (1000 if s.order == "lifo" else 100) * (3 - s.early_cuts) * (2 if s.time_slice else 1)
        )

    both = [False, True]
    grid = {"time_slice": [None, 5], "early_cuts": both, "drop_cuts": both, "seeds": 2}
    table = choices.options(sample(work, order=["fifo", "lifo"], **grid)).parts[0]
    assert [(row[0], row[1], row[2][:4]) for row in table.rows] == [
        ("slices of 5", "hurts", "2.00"),
        ("early cuts", "helps", "0.67"),
        ("dropping cuts", "negligible", "1.00"),
    ]


def test_the_fit_recovers_known_costs():
    runs = run_table(sample(lambda _, s: 10**6 // s.subproblems).results.records * 3)
    runs = runs.assign(subproblems=[1, 2, 4], steps=[1, 30, 500], work=[10**7, 10**6, 10**4])
    runs = runs.assign(variant="fifo", queue_seconds=2e-4 * runs["steps"] + 3e-9 * runs["work"])
    assert vars(fit_costs(runs)) == pytest.approx(
        vars(SimulatedCosts(per_step=2e-4, per_work=3e-9))
    )
