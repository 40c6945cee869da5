from dataclasses import replace
from math import inf

from slpcore.log import ProgressTable
from slpcore.monitor import Progress

NOTHING = Progress(1.0, "presolve", -inf, inf, inf, 0, 0, 0, 0)
ITERATE = replace(
    NOTHING,
    seconds=2.0,
    phase="barrier",
    iteration=12,
    primal_objective=-100.0,
    dual_objective=-125.0,
    primal_residual=3e-4,
    dual_residual=0.0,
)


def shown(capsys, *snapshots):
    table = ProgressTable()
    for snapshot in snapshots:
        table(snapshot)
    lines = capsys.readouterr().err.splitlines()
    assert {len(line) for line in lines if line} == {79}
    return [" ".join(line.split()) for line in lines]


def test_an_iterate_shows_both_objectives_both_residuals_and_their_gap(capsys):
    simplex = replace(NOTHING, seconds=3.0, phase="simplex", iteration=10**8, dual_objective=7.0)
    assert shown(capsys, NOTHING, ITERATE, simplex) == [
        "time phase iter. primal dual primal dual gap",
        "objective objective resid. resid.",
        "1 s presolve - - - - - -",
        "2 s barrier 12 -1.0000000e+02 -1.2500000e+02 3.0e-04 0.0e+00 2.0e-01",
        "3 s simplex 1.0e+08 - 7.0000000e+00 - - -",
    ]


def test_the_titles_come_again_when_the_columns_change(capsys):
    jobs = Progress(1.0, "benders", 1.0, 2.0, 0.5, 40, 2, 1, 5)
    lines = shown(capsys, jobs, replace(ITERATE, solves=40), replace(NOTHING, seconds=3.0))
    assert lines[:4] == [
        "time phase lower bound upper bound gap solves run/pend/sleep",
        "1 s benders 1.0000000e+00 2.0000000e+00 5.0e-01 40 2/1/5",
        "",
        "time phase iter. primal dual primal dual gap",
    ]
    assert len(lines) == 7


def test_compiling_shows_each_step_once_and_no_dashes(capsys):
    table, waiting = ProgressTable(), replace(NOTHING, phase="compiling")
    for seconds, done in enumerate([0, 0, 2], 1):
        table(replace(waiting, seconds=seconds, compiled=(done, 19)))
    table(replace(ITERATE, seconds=4.0, phase="whole LP", compiled=(3, 19)))
    lines = [" ".join(line.split()[:7]) for line in capsys.readouterr().err.splitlines()[2:]]
    assert lines == [
        "1 s compiling 0 of 19 parts",
        "3 s compiling 2 of 19 parts",
        "4 s compiling 3 of 19 parts",
        "4 s whole LP 12 -1.0000000e+02 -1.2500000e+02",
    ]
