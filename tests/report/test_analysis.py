"""The report's conclusions, on made-up runs whose answers are known."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from slpcore.model.result import SubproblemStats
from slpcore.report import statistics, style, words
from slpcore.report.document import Table, markdown
from slpcore.report.page import compose, pages
from slpcore.report.sample import CASE, Runs
from slpcore.report.sections import best_setting, claims, published
from slpcore.report.sections.calibration import calibration
from slpcore.report.sections.checks import summary
from slpcore.report.sections.machines import machines
from slpcore.report.sections.options import options
from slpcore.report.sections.orders import orders
from slpcore.report.sections.parameters import parameters
from slpcore.report.sections.processors import processors
from slpcore.report.sections.profiles import performance_ratios, profiles
from slpcore.report.sections.reproduction import reproduction
from slpcore.report.sections.subproblems import subproblems
from slpcore.report.sections.timings import methods
from slpcore.report.statistics import Estimate
from slpcore.study.collect import Results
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
    (table,) = [
        part
        for part in section.appendix + section.parts
        if isinstance(part, Table) and part.name == name
    ]
    return [dict(zip(table.header, row, strict=True)) for row in table.rows]


@pytest.mark.parametrize("seeds", [3, 30])
def test_intervals_cover_the_truth_about_95_times_in_100(seeds):
    draws = np.random.default_rng(1).lognormal(0, 0.2, (1000, 2, seeds))
    for found in (
        [statistics.geometric_mean(2 * draw) for draw in draws],
        [statistics.ratio_of_means(2 * top, bottom) for top, bottom in draws],
        [statistics.ratio_of_medians(2 * top, bottom) for top, bottom in draws],
    ):
        assert 0.93 <= np.mean([e.low <= 2 <= e.high for e in found]) <= 0.985


def test_a_wrong_answer_comes_first():
    results = sample(lambda _, s: 100, subproblems=[1, 2]).results
    results.records[1] = replace(results.records[1], agrees=False)
    assert "1 run CONTRADICTED HiGHS" in compose(Runs(results))[0].findings[0]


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
    ("work", "shares"),
    [
        (
            lambda _, s: 60 + 10 * abs(s.subproblems - 2) - 12 * s.seed * (s.processors > 1),
            [1, 1, 1, 2 / 3],
        ),
        (lambda _, s: 100 - s.subproblems + s.processors, [0, 0, 0, 0]),
        (lambda _, s: 100 + s.subproblems - s.seed * (s.processors > 1), [0, 1, 0, 0]),  # under 5%
        (lambda _, s: None if s.subproblems == 2 else 100 * s.subproblems, [0, 1, 0, 0]),
    ],
)
def test_the_claims_follow_the_data(work, shares):
    runs = made_up(work, subproblems=[1, 2, 3, 7], processors=[1, 2, 4], seeds=3).every
    assert [test(runs) for test in claims.CLAIMS.values()] == pytest.approx(shares)


@pytest.mark.parametrize("seed", range(5))
def test_the_claims_about_n_count_every_choice_of_splits(seed):
    random = np.random.default_rng(seed)
    runs = made_up(
        lambda _, s: int(random.integers(1, 6)) + s.subproblems,
        entry={"periods": 5},
        subproblems=[1, 2, 3, 4],
        every_split=True,
        shuffles=3,
    ).every
    cases = [
        case
        for _, own in runs.groupby("instance")
        for case in itertools.product(*(work for _, work in own.groupby("subproblems")["work"]))
    ]
    assert len(cases) == 3 * 4 * 6 * 4
    least, grows = np.mean([(b < min(a, c, d), b < c < d) for a, b, c, d in cases], axis=0)
    assert (claims.least_at_two(runs), claims.grows_after_two(runs)) == pytest.approx(
        (least, grows)
    )


def test_a_claim_that_rests_on_one_split_and_one_shuffle_is_shown_as_such():
    def work(_, s):
        lucky = s.subproblems == 2 and not s.split and (s.simplex == "primal" or not s.shuffle)
        return 50 if lucky else 100 + 10 * s.subproblems

    grid = {"subproblems": [1, 2, 3], "simplex": ["dual", "primal"], "shuffles": 2}
    section = reproduction(sample(work, entry={"periods": 7}, every_split=True, **grid))
    assert "over 22 splits of the days into subproblems and 2 shuffles" in section.findings[0]
    assert "17% of cases with the primal simplex, which" in section.findings[0]
    assert "8% of cases with the dual" in section.findings[0]
    assert "primal simplex, no n typically needs less work" in section.findings[1]
    assert [row["With his splits"] for row in rows(section, "claims")[:2]] == ["100%", "50%"]


def test_an_unfinished_n_is_never_the_best():
    work = {1: 100, 2: 80, 4: 90, 8: None}
    runs = sample(lambda _, s: work[s.subproblems], subproblems=list(work))
    section = subproblems([runs], set())
    assert "tried (2), it needs 80% of the work of the undivided LP" in section.findings[0]
    assert rows(section, "best_subproblems")[0]["Unfinished n"] == "8"


def time_section(study):
    return processors(study, study.samples)


def test_each_method_is_drawn_at_its_best_n_against_the_fastest_undivided_solve():
    def seconds(s):
        whole = {"benders": 30.0, "windows": 6.0, "barrier": 3.0}[s.method]
        return whole / min(s.processors, 4) * (1 + s.subproblems / 8 * (s.subproblems > 1))

    grid = {"subproblems": [1, 2, 4, 8], "processors": [1, 2, 4, 8]}
    study = made_up(lambda *_: 1, "A", seconds, method=["benders", "windows", "barrier"], **grid)
    section = time_section(study)
    assert "barrier method is 2.7 times as fast on A (n = 4, p = 4)" in section.findings[0]
    assert "windows method is 1.3 times as fast" in section.findings[0]
    assert "Benders is 3.8 times as slow" in section.findings[0]
    assert {row["Baseline"] for row in rows(section, "fastest")} == {"Barrier"}
    drawn = section.parts[0].data.query("method == 'Barrier'")["speedup"]
    assert list(drawn) == pytest.approx([1 / 1.25, 2 / 1.25, 4 / 1.5, 4 / 2])


@pytest.mark.parametrize(("crossover", "base"), [(True, "HiGHS (simplex)"), (False, "HiGHS (ipx")])
def test_the_baseline_has_crossover_alike(crossover, base):
    study = made_up(
        lambda *_: 1,
        seconds=lambda s: 1.0 if not s.crossover else 2.0 if s.solver == "simplex" else 3.0,
        backend="threads",
        experiments={
            "ours": {"method": "barrier", "crossover": crossover},
            "highs": {"method": "direct", "solver": ["simplex", "ipx"], "crossover": [True, False]},
        },
    )
    assert rows(time_section(study), "fastest")[0]["Baseline"].startswith(base)


def test_an_interior_optimum_is_not_set_against_the_simplex_method_alone():
    ours = {"method": "barrier", "crossover": False, "processors": [1, 2]}
    experiments = {"ours": ours, "highs": {"method": "direct"}}
    study = made_up(lambda *_: 1, backend="threads", experiments=experiments)
    assert "against the fewest n and p tried" in time_section(study).findings[0]
    assert methods(study) is None


def test_a_speedup_is_the_ratio_of_the_medians_beside_it():
    def seconds(s):
        return [1.0, 1.0, 9.0][s.seed] if s.processors > 1 else 4.0

    grid = {"subproblems": [1, 2], "processors": [1, 2], "seeds": 3}
    (row,) = rows(time_section(made_up(lambda *_: 1, seconds=seconds, **grid)), "fastest")
    assert (row["Its seconds"], row["Seconds"], row["Speedup"][:4]) == ("4", "1", "4.00")


def test_a_speedup_covers_every_split_that_was_run_and_no_erratic_machine():
    def seconds(s):
        return 0.9 if s.machine == "busy" or (s.subproblems == 2 and not s.split) else s.subproblems

    grid = {"subproblems": [1, 2], "every_split": True, "machine": ["shared", "busy"]}
    (finding,) = time_section(made_up(lambda *_: 1, "A", seconds, {"periods": 7}, **grid)).findings
    assert "Benders is 2.0 times as slow" in finding


def test_a_method_that_never_finishes_when_cut_is_named():
    study = made_up(lambda _, s: 1 if s.subproblems == 1 else None, subproblems=[1, 2])
    assert "Benders hits a limit or gives up on A" in time_section(study).findings[0]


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
    assert "no order clearly saves work" in orders(family).findings[0]


def test_shuffles_are_the_sample_of_one_lp_but_not_of_a_family():
    def work(problem, s):
        return 100 if s.order == "fifo" else [60, 130][(s.shuffle + problem.count("=1")) % 2]

    grid = {"order": ["fifo", "lifo"], "processors": 4, "seeds": 5}
    assert "no order clearly" in orders(sample(work, shuffles=4, **grid)).findings[0]
    family = sample(work, entry={"seed": [0, 1]}, shuffles=[0, 2, 4, 6], **grid)
    assert "no order clearly" in orders(family).findings[0]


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
    assert "20 agreed with the solver HiGHS; 4 hit a" in summary(study.every, "simulated")


def test_an_outlier_does_not_squeeze_the_profiles():
    def work(_, s):
        return 100 if s.order == "fifo" else 5000 if s.seed == 0 else 110 + s.seed

    (plot,) = profiles(sample(work, order=["fifo", "lifo"], processors=4, seeds=20), None).appendix
    assert plot.figure.axes[0].get_xlim()[1] < 1.6 and "50.0, lies beyond" in plot.caption


def test_each_option_is_compared_with_its_twin():
    def work(_, s):
        order = 1000 if s.order == "lifo" else 100
        return order * (3 - s.early_cuts) * (2 if s.time_slice else 1)

    both = [False, True]
    grid = {"time_slice": [None, 5], "early_cuts": both, "stabilize": both, "seeds": 2}
    table = rows(options([sample(work, order=["fifo", "lifo"], **grid)], set()), "options")
    assert [(row["Option"], row["Relative work"]) for row in table] == [
        ("slices of 5", "2.00"),
        ("early cuts", "0.67"),
        ("stabilizing", "1.00"),
    ]


def test_less_work_on_two_processors_is_given_for_each_simplex_and_machine():
    def saves(s):
        erratic = 3 if s.backend == "threads" else 2 * (s.machine == "busy")
        return s.seed < erratic * (s.simplex == "dual")

    study = made_up(
        lambda _, s: 100 if s.processors == 1 else 90 if saves(s) else 140,
        more=lambda s: {"blind_starts": 0 if saves(s) else 3},
        backend=["simulated", "threads"],
        machine=["shared", "busy"],
        simplex=["dual", "primal"],
        processors=[1, 2],
        seeds=4,
    )
    simulated, measured = (machines(study, clock).findings[0] for clock in (False, True))
    assert 'Entriken used, they do in 0% of runs on "shared" and 0% of runs on "busy"' in simulated
    assert 'dual simplex, they do in 0% of runs on "shared" and 50% of runs on "busy"' in simulated
    assert "dual simplex, they do in 75% of runs on real threads." in measured


def test_a_share_that_depends_on_n_is_given_with_its_n():
    def work(_, s):
        return 90 if (s.subproblems, s.processors, s.seed) == (3, 2, 0) else 100

    study = made_up(work, subproblems=[2, 3, 4], processors=[1, 2], seeds=4)
    assert 'up to 25% of runs on "shared" (at n = 3).' in machines(study, False).findings[0]


def test_the_clocks_error_is_its_spread_for_each_method():
    def seconds(s):
        return 2.0 if s.backend == "threads" else s.subproblems if s.method == "benders" else 1.0

    study = made_up(
        lambda _, s: None if s.subproblems == 3 else 1,
        seconds=seconds,
        more=lambda s: {"steps": 9},
        method=["benders", "barrier"],
        backend=["simulated", "threads"],
        subproblems=[1, 2, 3],
        step_limit=9,
    )
    assert "factor of 3.0 for Benders and 1.0 for the barrier" in calibration(study).findings[0]


def test_the_summary_of_methods_names_the_losses():
    study = made_up(
        lambda problem, s: None if (problem, s.method) == ("B", "auto") else 1,
        "AB",
        lambda s: {"direct": 2.0, "barrier": 0.5, "auto": 6.0}[s.method],
        method=["direct", "barrier", "auto"],
        backend="threads",
    )
    winner, auto = methods(study).findings
    assert "the barrier method on A and B" in winner
    assert "auto is 3.0 times as slow on A, and hits a limit or gives up on B" in auto
    assert rows(methods(study), "methods")[2]["Speedup over the fastest undivided solve"] == "4.00"


def test_an_undivided_simplex_run_competes_as_highs():
    study = made_up(
        lambda *_: 1,
        seconds=lambda s: 2.0 if s.method == "barrier" else s.subproblems**2,
        method=["windows", "barrier"],
        subproblems=[1, 2],
        backend="threads",
    )
    assert "time is HiGHS on A" in methods(study).findings[0]
    assert {row["Baseline"] for row in rows(time_section(study), "fastest")} == {"HiGHS (simplex)"}


def test_a_short_runs_quiet_spell_does_not_set_the_clocks_error():
    def seconds(s):
        return [1.0, 3.0][s.seed] if (s.backend, s.subproblems) == ("threads", 1) else 2.0

    grid = {"backend": ["simulated", "threads"], "subproblems": [1, 2], "seeds": 2}
    assert (
        "factor of 1.0 for" in calibration(made_up(lambda *_: 1, "A", seconds, **grid)).findings[0]
    )


def test_a_list_of_parameters_gets_a_figure_along_it():
    study = made_up(
        lambda problem, s: int(problem.split()[1].partition("=")[2]) ** 2 // s.subproblems,
        entry={"periods": [28, 7, 14], "seed": [0, 1]},
        subproblems=[1],
    )
    section = parameters(study, measured=False)
    assert "periods = 28 needs 16.0 times the work of periods = 7" in section.findings[0]
    assert list(section.parts[0].figure.axes[0].get_xticks()) == [7, 14, 28]


def test_each_finding_is_stated_once_and_the_long_tables_come_after_them_all():
    grid = {"subproblems": [1, 2, 3], "processors": [1, 2], "order": ["fifo", "lifo"], "seeds": 2}
    grid |= {"early_cuts": [False, True], "backend": ["simulated", "threads"]}
    study = made_up(lambda _, s: 100 + s.seed, entry={"periods": [7, 9]}, **grid)
    with style.style():
        simulated, measured, _ = pages(study.results)
    text, appendix = markdown(simulated).split("## Appendix")
    findings = [finding for section in simulated.sections for finding in section.findings]
    assert len(findings) > 5 and all(text.count(finding[:70]) == 1 for finding in findings)
    assert "Table 5.1. This study's" in appendix and "(measured/README.md)" in text
    assert "early cuts" in text and "early cuts" not in markdown(measured).split("## Appendix")[0]
