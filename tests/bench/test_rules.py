"""Which runs are made and what counts, with invented times in place of processes."""

from dataclasses import replace
from pathlib import Path

import pytest

from slpcore import InputError
from slpcore.bench import launch
from slpcore.bench.__main__ import main
from slpcore.bench.cases import load_cases
from slpcore.bench.compare import compare, mean_ratio, ratio_words
from slpcore.bench.records import Records, Run
from slpcore.cli import build_parser

CONFIG = Path("config/bench.yaml")
SHIPPED = Path(__file__).parents[2] / CONFIG
OFF, ON = (f"slpcore --method auto -p 2 --crossover {setting}" for setting in ("off", "on"))


class Bench:
    """`answers` gives a trial's seconds or its whole run, and `made` lists the runs with limits."""

    def __init__(self):
        self.answers, self.made = {OFF: 1.0, ON: 4.0}, []

    def launch(self, trial, limit):
        self.made.append((trial.label, limit))
        run = self.answers[trial.label]
        if isinstance(run, BaseException):
            raise run
        run = run if isinstance(run, Run) else Run("optimal", run, 7.0)
        run = run if not run.seconds > limit else Run("time_limit", limit)
        return replace(run, limit=limit, process_seconds=run.seconds + 1, megabytes=100.0)

    def run(self, words="", highs=None):
        if highs:
            CONFIG.write_text(f"models:\n  a: {{file: a.lp, highs: [{highs}]}} # stays\n")
        self.made = []
        return main(["run", "--part", "compare", "--repeats", "1", *words.split()])

    def comparisons(self):
        records, case = Records(Path("results/bench")), load_cases(CONFIG)["a"]
        return [compare(records, case, crossover) for crossover in (False, True)]

    def page(self):
        assert main(["report"]) == 0
        return Path("reports/bench/README.md").read_text()

    def ratios(self):
        return list(map(ratio_words, self.comparisons()))


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SLPCORE_TEST_DATA", ".")
    CONFIG.parent.mkdir()
    Path("a.lp").touch()
    Path("expected.tsv").write_text("file\tstatus\tobjective\na.lp\toptimal\t7\n")
    bench = Bench()
    monkeypatch.setattr(launch.Launcher, "run", bench.launch)
    return bench


def test_one_simplex_run_serves_both_settings(bench):
    bench.answers["highs simplex on"] = 30.0
    bench.run(highs="simplex, simplex")
    assert bench.made == [(OFF, 300), (ON, 300), ("highs simplex on", 80)]
    assert bench.ratios() == ["30.0", "7.50"]


def test_where_no_method_finishes_three_runs_bound_both_settings(bench):
    bench.answers |= dict.fromkeys(["highs hipo off", "highs ipx off", "highs simplex on"], 999.0)
    bench.run(highs="hipo, hipo")
    assert bench.made[2:] == [("highs hipo off", 80)]
    assert bench.page().count("| none finished (not all tried) | over 80.0 |") == 2
    bench.run("--screen --longest 40")
    assert bench.made == [("highs simplex on", 40), ("highs ipx off", 40)]
    assert bench.ratios() == ["at least 40.0", "at least 10.0"]
    assert mean_ratio(bench.comparisons()) == "at least 20.0"
    assert bench.page().count("| none finished | over 40.0 |") == 2


def test_a_method_that_was_stopped_before_the_winner_finished_is_not_ruled_out(bench):
    bench.answers |= {"highs hipo off": 30.0, "highs ipx off": 99.0, "highs simplex on": 60.0}
    bench.run(highs="simplex, simplex")
    bench.run("--screen --longest 10")
    assert "| simplex (not all tried) | 60.0 |" in bench.page()
    assert "may be too high" in bench.page()


def test_an_optimum_is_marked_until_highs_agrees(bench):
    keys = "file: a.lp, highs: [simplex, simplex], assembled: true, unconfirmed: true"
    CONFIG.write_text(f"models: {{a: {{{keys}}}}}")
    for objective, name in ((7.1, "a \N{DAGGER} \N{DOUBLE DAGGER}"), (7.0, "a \N{DAGGER}")):
        bench.answers["highs simplex on"] = Run("optimal", 9.0, objective)
        bench.run("--again highs")
        assert f"| {name} |" in bench.page()


def test_a_stopped_run_is_made_again_only_for_a_longer_limit(bench):
    bench.answers |= {"highs ipx off": 15.0, "highs ipx on": 60.0}
    bench.run("--longest 30", highs="ipx, ipx")
    bench.run("--longest 31")
    assert not bench.made
    bench.run()
    assert bench.made == [("highs ipx on", 80)]
    assert bench.ratios() == ["15.0", "15.0"]


@pytest.mark.parametrize(
    ("run", "ratio"),
    [
        (Run("optimal", 3.0, 7.0000001), "3.00"),
        (Run("optimal", 3.0, 7.00001), "at least 3.00"),
        (Run("unknown", 3.0, 7.0), "at least 3.00"),
        (Run("simplex ran instead", 3.0), "\N{EN DASH}"),
        (Run("not installed"), "\N{EN DASH}"),
    ],
)
def test_highs_finishes_only_at_the_right_optimum(bench, run, ratio):
    bench.answers |= {"highs hipo off": run, "highs hipo on": 8.0}
    bench.run(highs="hipo, hipo")
    assert bench.ratios() == [ratio, "2.00"]


@pytest.mark.parametrize("run", [Run("optimal", 1.0, 7.00001), Run("crashed"), 400.0])
def test_our_failure_has_no_ratio_and_leads_the_page_beside_the_losses(bench, run):
    bench.answers |= {OFF: run, "highs simplex on": 2.0}
    bench.run(highs="simplex, simplex")
    assert bench.ratios() == ["no answer", "0.500"]
    assert main(["report"]) == 0
    opening = Path("reports/bench/README.md").read_text().partition("##")[0]
    assert "did not reach the optimum of a with crossover off" in opening
    assert "it is slower on a." in opening


def test_a_broken_off_run_goes_on_and_our_side_can_run_again_alone(bench):
    bench.answers[ON] = KeyboardInterrupt()
    assert bench.run(highs="simplex, simplex") == 1
    assert main(["report"]) == 0
    bench.answers |= {ON: 4.0, "highs simplex on": 8.0}
    bench.run()
    assert [label for label, _ in bench.made] == [ON, "highs simplex on"]
    bench.answers[ON] = 2.0
    bench.run("--again ours")
    assert [label for label, _ in bench.made] == [OFF, ON]
    assert bench.ratios() == ["8.00", "4.00"]


def test_only_brief_runs_are_repeated_and_they_come_last(bench):
    bench.answers |= {ON: 9.0, "highs simplex on": 30.0}
    bench.run("--repeats 3", highs="simplex, simplex")
    assert [label for label, _ in bench.made] == [OFF, ON, "highs simplex on", OFF, OFF]


def test_screening_keeps_the_fastest_right_method_of_each_setting(bench):
    bench.answers |= {
        "highs simplex on": 20.0,
        "highs ipx off": 10.0,
        "highs ipx on": 40.0,
        "highs hipo off": Run("optimal", 1.0, 7.1),
        "highs hipo on": 15.0,
    }
    CONFIG.write_text("models:\n  a: {file: a.lp, highs: [simplex, simplex]} # stays\n")
    assert main(["screen", "--repeats", "1"]) == 0
    assert [limit for _, limit in bench.made] == [300, 300, 80, 20, 20, 20, 20]
    assert CONFIG.read_text().endswith("highs: [ipx, hipo]} # stays\n")
    assert "| IPX | 10.0 |" in bench.page()
    bench.run()
    assert not bench.made
    assert bench.ratios() == ["10.0", "3.75"]


def test_the_page_has_the_iteration_the_ranks_and_the_benders_rows(bench, monkeypatch):
    monkeypatch.setattr(launch.Launcher, "obstacle", lambda *_: None)
    CONFIG.write_text(
        "others:\n  g: {generator: diet, parameters: {periods: 50}, growth: true,"
        " scaling: barrier, ranks: [1, 4], benders: -n 8, rival: simplex}\n"
        "models: {a: {file: a.lp}}"
    )

    def timed(phase, seconds, count, **more):
        phases = {phase: {"seconds": seconds, "iterations": count}}
        return Run("optimal", seconds, 7.0, phases=phases, **more)

    barrier = "slpcore --method barrier -p {} --crossover off".format
    bench.answers = {
        ON: 4.0,
        ON.replace("-p 2", "-p 1"): 6.0,
        "alone": timed("barrier", 44.0, 40, rows=50_000),
        "alone (a tenth)": timed("barrier", 2.0, 20, rows=5_000),
        barrier(1) + " --backend mpi (ranks: 1)": timed("barrier", 9.0, 9, rank_megabytes=[200]),
        barrier(4) + " --backend mpi (ranks: 4)": timed("barrier", 9.0, 9, rank_megabytes=[90] * 4),
        "highs simplex on": 8.0,
        "slpcore --method benders -n 8": Run("time_limit", 24.0, 8.0, lower_bound=6, upper_bound=8),
    }
    bench.run("--part scaling --part benders")
    assert ("slpcore --method benders -n 8", 24) in bench.made
    assert main(["report"]) == 0
    page = Path("reports/bench/README.md").read_text()
    assert "| 5 to 50 | 2.00 to 44.0 | 22.0 | 11.0 | 1.00 | 20.0 to 2.00 |" in page
    assert "| Geometric mean of 1 model |  |  | 1.50 |" in page
    assert "45% / 45% / 45% / 45%" in page
    assert "| over 24.0 | \N{EN DASH} | 2.5e-01 |" in page


def test_a_large_lp_runs_once_with_its_own_limit_if_the_memory_is_there(bench, capsys):
    CONFIG.write_text(
        "large:\n  a: {file: a.lp, longest: 1800}\n  vast: {generator: diet, gigabytes: 99999999}"
    )
    phases = {"crossover": {"seconds": 2.0, "iterations": 1}}
    bench.answers["alone"] = Run("optimal", 3.0, 7.0, rows=50_000, phases=phases)
    assert main(["run", "large"]) == 0
    assert bench.made == [("alone", 1800)]
    assert "vast: alone: left out, as it needs" in capsys.readouterr().out
    assert "| a | 50,000 | 3.00 | crossover 2.00 | 100 | 2.00 | 0 |" in bench.page()
    assert "Not measured: vast" in bench.page()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: {file: a.lp}", "under one of models"),
        ("models: {a: {file: a.lp, higs: [ipx, ipx]}}", "models.a: unknown key higs"),
        ("models: {a: {file: a.lp, highs: [ipx]}}", "highs must list two"),
        ("models: {a: {file: a.lp, ranks: [2]}}", "ranks needs scaling"),
        ("models: {a: {generator: diet, growth: true}}", "growth needs periods"),
        ("models: {a: {file: a.lp, relax: true}}", "relax is only for"),
        ("models: {../a: {file: a.lp}}", "a name is"),
        ("models: {a: {}}", "either file or generator"),
    ],
)
def test_a_bad_configuration_is_refused_by_its_key(tmp_path, text, message):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_cases(tmp_path / "a.yaml")


def test_the_shipped_cases_have_flags_that_exist_and_known_optima():
    cases = load_cases(SHIPPED).values()
    for flags in filter(None, (case.benders for case in cases)):
        assert build_parser().parse_args(["solve", "a.lp", *flags.split()])
    public = [case for case in cases if case.file and case.group != "integers"]
    if not any(case.available for case in public):
        pytest.skip("SLPCORE_TEST_DATA leads to no public files")
    assert [case.name for case in public if case.expected is None] == ["rts-month"]
