"""The report's conclusions, on made-up runs whose answers are known."""

import math
from dataclasses import replace

import numpy as np
import pytest

from slpcore import SimulatedCosts
from slpcore.model.result import SubproblemStats
from slpcore.report import statistics, style, words
from slpcore.report.document import Table
from slpcore.report.page import MOST_FINDINGS, compose, headlines
from slpcore.report.sample import CASE, Runs
from slpcore.report.sections import best_setting, claims, published
from slpcore.report.sections.calibration import calibration, fit_costs
from slpcore.report.sections.checks import checks
from slpcore.report.sections.machines import machines
from slpcore.report.sections.options import options
from slpcore.report.sections.orders import orders
from slpcore.report.sections.parameters import parameters
from slpcore.report.sections.processors import processors
from slpcore.report.sections.profiles import performance_ratios, profiles
from slpcore.report.sections.reproduction import reproduction
from slpcore.report.sections.scaling import projection, scaling
from slpcore.report.sections.subproblems import subproblems
from slpcore.report.sections.timings import methods
from slpcore.report.statistics import Estimate
from slpcore.study.collect import Results, run_table
from slpcore.study.design import study_from
from slpcore.study.records import Record, Reference
from slpcore.terminal import counted


def made_up(work, problems="A", seconds=lambda s: 1.0, entry=(), more=lambda s: {}, **grid):
    """`work(problem, setting)` gives None for a run that hits its limit."""
    entries = {name: {"generator": "diet", "periods": 1024, **dict(entry)} for name in problems}
    study = study_from({"problems": entries, "subproblems": 4} | grid)
    records = [
        Record(
            problem=problem.name,
            setting=setting,
            status="time_limit" if amount is None else "optimal",
            agrees=None if amount is None else True,
            seconds=seconds(setting),
            stats=[SubproblemStats(1, 1, 1, 1, amount or 1, 0, 0)] * (setting.subproblems or 1),
            **more(setting),
        )
        for problem in study.problems
        for setting in study.runs[problem.id]
        for amount in [work(problem.name, setting)]
    ]
    for record in records:
        record.stats[1:] = [replace(part, work=0) for part in record.stats[1:]]
    references = {problem.name: Reference(status="optimal") for problem in study.problems}
    return Runs(Results(study, references, records))


def sample(*arguments, **keywords):
    return made_up(*arguments, **keywords).samples[0]


def rows(section, name):
    (table,) = [part for part in section.parts if isinstance(part, Table) and part.name == name]
    return [dict(zip(table.header, row, strict=True)) for row in table.rows]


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
    assert "1 CONTRADICTED it" in headlines(compose(Runs(results)))[0]


def test_counts_may_be_numpy_integers():
    assert [counted(np.int64(count), "run") for count in (1, 2)] == ["1 run", "2 runs"]


def test_problems_weigh_the_same_and_one_seed_has_no_interval():
    assert statistics.geometric_mean([[4, 4, 4, 4], [1]]).value == pytest.approx(2)
    assert statistics.geometric_mean([[4], [1]]).text() == "2.00"


def test_the_published_totals_are_the_reports():
    totals = [sum(run.works) for run in published.TABLE_5_1.values()]
    assert totals == [768, 603, 1073, 1165]
    assert [sum(run.iterations) for run in published.TABLE_5_2.values()] == [138, 121, 126]
    low, high = (sum(run.works) for run in published.TABLE_5_3)
    assert round(high / low, 2) == 1.29


@pytest.mark.parametrize(
    ("work", "verdict"),
    [
        (lambda _, s: 60 + 10 * abs(s.subproblems - 2) - 3 * s.seed * (s.processors > 1), "holds"),
        (lambda _, s: 100 - s.subproblems + s.processors, "does not hold"),
        (lambda _, s: None, "not tested"),
    ],
)
def test_verdicts_follow_the_data(work, verdict):
    runs = made_up(work, subproblems=[1, 2, 3, 7], processors=[1, 2, 4], seeds=3).every
    assert {test(runs).word for test in claims.CLAIMS.values()} == {verdict}


def test_a_slight_effect_of_order_barely_holds_and_is_placed():
    runs = made_up(lambda _, s: 100 + s.seed * (s.processors == 4), processors=[2, 4], seeds=2)
    assert str(claims.order_matters(runs.every)) == "barely holds: by up to 1% (n = 4, p = 4)"


def test_the_best_n_is_also_given_over_all_splits():
    runs = sample(
        lambda _, s: 10 if s.split == (1, 1, 5) else {1: 100, 2: 80, 3: 90}[s.subproblems],
        entry={"periods": 7},
        subproblems=[1, 2, 3],
        every_split=True,
    )
    for section in (reproduction(runs), subproblems([runs])):
        assert "least work is at n = 3, and the least median work at n = 2." in section.findings[0]


def test_the_claims_say_which_machines_they_leave_out():
    runs = sample(
        lambda *_: 1,
        entry={"periods": 7},
        subproblems=[1, 2, 3],
        machines={"noisy": {"jitter": 1.0}},
        machine=["shared", "noisy"],
    )
    caption = reproduction(runs).parts[0].caption
    assert "Only runs on the machine shared" in caption and "erratic" in caption


def test_speedups_say_what_they_cover_and_what_one_processor_gains():
    study = made_up(
        lambda *_: 1,
        "AB",
        lambda s: 1 / s.subproblems / s.processors,
        subproblems=[1, 4],
        processors=[1, 2],
    )
    finding = processors(study.samples, ["B"]).findings[0]
    assert "p = 2). Its gain above p" in finding and "shared. They leave out B," in finding
    study.projected = ["B"]
    finding = scaling(study).findings[0]
    assert "8.0 times as fast at p = 2, and already 4.0 times at p = 1. For Benders, a" in finding


def test_an_unfinished_n_is_never_the_best():
    work = {1: 100, 2: 80, 4: 90, 8: None}
    section = subproblems([sample(lambda _, s: work[s.subproblems], subproblems=list(work))])
    assert "the work is least at n = 2: 80% of that of the undivided LP" in section.findings[0]
    assert rows(section, "best_subproblems")[0]["Unfinished n"] == "8"


def test_each_claim_is_judged_on_entrikens_grid_and_on_all_of_it():
    work = dict(enumerate([320, 252, 272, 238, 397, 228, 375], 1))
    runs = sample(
        lambda _, s: work[s.subproblems] * (3 if s.split == (1, 1, 5) else 1),
        entry={"periods": 7},
        subproblems=list(work),
        every_split=True,
    )
    section = reproduction(runs)
    assert (
        "this study finds the same, but over every n from 1 to 7 the least is at n = 6"
        in section.findings[0]
    )
    assert "at n = 3, the worst split needs 3.0 times the work of the best" in section.findings[0]
    assert list(rows(section, "claims")[0].values())[2:] == [
        "holds",
        "does not hold: it is least at n = 6",
    ]
    assert rows(section, "splits")[2]["Splits run"] == "15 of 15"


def test_speedup_is_given_against_the_undivided_lp_first():
    def seconds(s):
        return 1.0 if s.subproblems == 1 else max(8 / s.processors, 1.95)

    grid = {"subproblems": [1, 16], "processors": [1, 2, 4, 8, 16]}
    section = processors([sample(lambda *_: 1, seconds=seconds, **grid)])
    assert (
        "the undivided LP, in simulated time, Benders is 1.9 times as slow" in section.findings[0]
    )
    assert list(rows(section, "processors")[0].values())[4:7] == ["4", "0.50", "4.00"]


def test_a_simulated_gain_above_p_is_qualified():
    for factor, qualified in ((1.5, False), (30, True)):
        runs = sample(
            lambda *_: 1,
            seconds=lambda s, factor=factor: 1 / factor if s.processors > 1 else 1,
            subproblems=[1, 2],
            processors=[1, 2],
        )
        assert ("overstated" in processors([runs]).findings[0]) == qualified


def test_a_speedup_without_the_undivided_lp_says_so():
    section = processors(
        [sample(lambda *_: 1, seconds=lambda s: 1 / s.processors, processors=[1, 2])]
    )
    assert "Against n = 4," in section.findings[0] and "solved undivided" in section.parts[0]


def test_no_winner_is_named_when_the_interval_spans_one():
    def work(_, s):
        return 100 if s.order == "fifo" else [60, 140][s.seed % 2]

    runs = sample(work, order=["fifo", "lifo"], processors=4, seeds=4)
    assert "no order clearly saves work" in orders(runs).findings[0]


@pytest.mark.parametrize(
    ("work", "time", "text"),
    [
        ((1.1, 1.09, 1.11), (0.93, 0.92, 0.94), "needs 10% more work but 7% less simulated time"),
        ((0.7, 0.6, 0.8), (2.5, 2, 3), "needs 30% less work but 2.5 times the simulated time"),
        ((1.01, 0.9, 1.1), (0.5, 0.4, 0.6), "needs 50% less simulated time, with no clear diff"),
        ((1.001, 1.001, 1.001), (0.9, 0.7, 1.2), "shows no clear difference"),
    ],
)
def test_an_effect_is_put_in_words(work, time, text):
    assert words.effect(Estimate(*work), Estimate(*time), "simulated").startswith(text)


def test_a_value_that_did_not_vary_has_no_interval():
    texts = [
        Estimate(*ends).text() for ends in [(2, 2, 2), (0.82, 0.819, 0.821), (0.06, 0.05, 0.07)]
    ]
    assert texts == ["2.00", "0.82", "0.060 [0.050, 0.070]"]


def test_instances_and_not_seeds_are_the_sample_of_a_family():
    def work(problem, s):
        return 100 if s.order == "fifo" else 60 if problem.endswith(("0", "2")) else 130

    grid = {"order": ["fifo", "lifo"], "processors": 4, "seeds": 30}
    assert (
        "lifo (last in, first out) needs 40% less" in orders(sample(work, "0", **grid)).findings[0]
    )
    family = sample(work, entry={"seed": [0, 1, 2, 3]}, **grid)
    assert "on A. Against" in (finding := orders(family).findings[0])
    assert "no order clearly saves work" in finding


def test_the_best_setting_is_judged_on_other_seeds():
    def work(_, s):
        lucky = 10 if s.seed % 2 == 0 else 150
        return {"fifo": 100, "lifo": lucky if s.early_cuts else 100, "sweep": 60}[s.order]

    grid = {"order": ["fifo", "lifo", "sweep"], "early_cuts": [False, True]}
    runs = sample(work, "AB", processors=4, seeds=6, **grid)
    section = best_setting.best_setting(runs, best_setting.rank(runs))
    assert "lifo + early cuts needed the least work on half of the seeds" in section.findings[0]
    assert "needs 50% more work" in section.findings[0]


def test_a_setting_cannot_win_by_failing_on_the_hard_problem():
    def work(problem, setting):
        return {"fifo": 100, "sweep": 90, "lifo": 5 if problem == "A" else None}[setting.order]

    study = made_up(work, "AB", order=["fifo", "lifo", "sweep"], processors=4, seeds=4)
    (runs,) = study.samples
    assert list(best_setting.rank(runs)) == ["sweep", "fifo", "lifo"]
    assert "one solve at a time) needs 10% less work" in orders(runs).findings[0]
    ratios = performance_ratios(runs.runs.assign(rival=runs.runs["order"]), CASE)
    assert ratios.loc["B"].iloc[0].tolist() == pytest.approx([100 / 90, math.inf, 1])
    assert "20 agreed with HiGHS; 4 hit a limit" in checks(study, measured=False).findings[0]


def test_an_outlier_does_not_squeeze_the_profiles():
    def work(_, s):
        return 100 if s.order == "fifo" else 5000 if s.seed == 0 else 110 + s.seed

    (plot,) = profiles(sample(work, order=["fifo", "lifo"], processors=4, seeds=20), None).parts
    assert plot.figure.axes[0].get_xlim()[1] < 1.6 and "50.0, lies beyond" in plot.caption


def test_each_option_is_compared_with_its_twin():
    def work(_, s):
        order = 1000 if s.order == "lifo" else 100
        return order * (3 - s.early_cuts) * (2 if s.time_slice else 1)

    both = [False, True]
    grid = {"time_slice": [None, 5], "early_cuts": both, "stabilize": both, "seeds": 2}
    table = rows(options([sample(work, order=["fifo", "lifo"], **grid)]), "options")
    assert [(row["Option"], row["Relative work"]) for row in table] == [
        ("slices of 5", "2.00"),
        ("early cuts", "0.67"),
        ("stabilizing", "1.00"),
    ]


def test_the_machines_are_told_apart_and_checked_against_threads(monkeypatch):
    def saves(s):
        return s.seed < (3 if s.backend == "threads" else 2 * (s.machine == "busy"))

    study = made_up(
        lambda _, s: 100 if s.processors == 1 else 90 if saves(s) else 140,
        more=lambda s: {"blind_starts": 0 if saves(s) else 3, "queue_seconds": 1.0, "steps": 9},
        backend=["simulated", "threads"],
        machine=["shared", "busy"],
        processors=[1, 2],
        seeds=4,
    )
    simulated, measured = (machines(study, clock).findings for clock in (False, True))
    assert "0 of 4 simulated runs at steady" in simulated[0] and "threads" not in simulated[0]
    assert (
        "2 of 4 simulated runs at erratic" in measured[0] and "3 of 4 runs on real" in measured[0]
    )
    assert "5 of 5 needed less work than one processor. Of the others, 0 of 7" in measured[-1]
    assert "1.00 to 1.56 times the work" in calibration(study).findings[0]


def test_the_summary_of_methods_names_the_losses():
    def seconds(s):
        return {"direct": 2.0, "barrier": 0.5, "windows": 6.0, "benders": 10.0}[s.method]

    study = made_up(
        lambda problem, s: None if (problem, s.method) == ("B", "benders") else 1,
        "AB",
        seconds,
        method=["direct", "benders", "windows", "barrier"],
        backend="threads",
    )
    finding = methods(study).findings[0]
    assert "the barrier method is 4.0 times as fast on A and 4.0 times as fast on B" in finding
    assert "The windows method is 3.0 times as slow on A" in finding
    assert "Benders is 5.0 times as slow on A, and did not always finish on B" in finding


def test_the_projection_keeps_the_measured_serial_part_and_states_its_error():
    def shared(s):
        return 8 / s.processors if s.backend == "threads" else 0.001 / s.processors

    study = made_up(
        lambda *_: 1,
        seconds=lambda s: shared(s) + (s.backend == "threads") * (2 + 2 * (s.processors > 1)),
        more=lambda s: {"queue_seconds": shared(s)},
        method="windows",
        subproblems=[1, 1024],
        experiments={
            "simulated": {"processors": [1, 2, 1024]},
            "timed": {"backend": "threads", "processors": [1, 2]},
        },
    )
    assert "the windows method is 1,024 times as fast at p = 1,024" in scaling(study).findings[0]
    section = projection(study)
    assert (
        "is 5.0 times as fast at p = 1,024" in section.findings[0]
        and "off by -25%" in section.findings[0]
    )
    assert rows(section, "projection")[-1]["Serial share"] == "100%"
    # Another method that solves the undivided LP sooner sets the base.
    first = study.results.records[-2]
    quick = replace(first.setting, method="direct", subproblems=None, processors=1)
    study.results.records.append(replace(first, setting=quick, seconds=4.0))
    assert "is 2.0 times as fast" in projection(Runs(study.results)).findings[0]


def test_the_barrier_is_projected_with_the_measured_cost_of_a_flop():
    study = made_up(
        lambda *_: 1,
        seconds=lambda s: 1 + 8 / s.processors,
        more=lambda s: {"queue_seconds": 8 / s.processors},
        method="barrier",
        subproblems=1024,
        machines={"slow": {"latency": 0.01, "per_number": 0, "per_flop": 1}},
        experiments={
            "simulated": {"processors": [1, 2, 1024], "machine": "slow"},
            "timed": {"backend": "threads", "processors": [1, 2]},
        },
    )
    part, joints = SubproblemStats(1, 1, 1, 1, 100, 0, 0), SubproblemStats(1, 0, 1, 1, 0, 2, 3)
    for record in study.results.records:
        record.stats[:] = [part] * 1024 + [joints]
    section = projection(Runs(study.results))
    # One second stays, eight are shared, and five messages go up each of ten levels.
    assert rows(section, "projection")[-1]["Projected seconds"] == f"{1 + 8 / 1024 + 0.5:.3g}"
    assert "off by +1% for the barrier method on 2 threads" in section.findings[0]


def test_a_list_of_parameters_gets_a_figure_along_it():
    study = made_up(
        lambda problem, s: int(problem.split()[1].partition("=")[2]) ** 2 // s.subproblems,
        entry={"periods": [28, 7, 14], "seed": [0, 1]},
        subproblems=[1],
    )
    section = parameters(study, measured=False)
    assert "periods = 28 needs 16.0 times the work of periods = 7" in section.findings[0]
    assert list(section.parts[0].figure.axes[0].get_xticks()) == [7, 14, 28]


def test_a_page_has_at_most_five_findings():
    grid = {"subproblems": [1, 2, 3], "processors": [1, 2], "order": ["fifo", "lifo"], "seeds": 2}
    study = made_up(
        lambda _, s: 100 + s.seed, entry={"periods": [7, 9]}, early_cuts=[False, True], **grid
    )
    with style.style():
        sections = compose(study)
    assert sum(bool(s.findings) for s in sections) > len(headlines(sections)) == MOST_FINDINGS


def test_the_fit_recovers_known_costs():
    runs = run_table(sample(lambda _, s: 10**6 // s.subproblems).results.records * 3)
    runs = runs.assign(subproblems=[1, 2, 4], steps=[1, 30, 500], work=[10**7, 10**6, 10**4])
    seconds = 2e-4 * runs["steps"] + 3e-9 * runs["work"]
    costs = fit_costs(runs.assign(variant="fifo", instance="A", queue_seconds=seconds))
    assert vars(costs) == pytest.approx(vars(SimulatedCosts(per_step=2e-4, per_work=3e-9)))
