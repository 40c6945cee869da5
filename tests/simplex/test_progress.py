import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple

import pytest

import slpcore
from slpcore.monitor import Monitor
from slpcore.simplex.progress import read_line
from slpcore.simplex.solver import Outcome, Simplex, has_hipo

NAN = math.nan


class Recorder(Monitor):
    def __setattr__(self, name, value):
        if name == "iterate" and value:
            vars(self).setdefault("seen", []).append(value)
        super().__setattr__(name, value)


def run(lp, **options):
    simplex, monitor = Simplex(lp, presolve="on", **options), Recorder()
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(simplex.run, monitor).result() is Outcome.OPTIMAL
    return simplex, monitor


@pytest.mark.parametrize("solver", ["simplex", "ipx", "hipo"])
def test_each_solver_is_followed_in_silence(solver, capfd):
    if solver == "hipo" and not has_hipo():
        pytest.skip("the extra hipo is not installed")
    lp = slpcore.production(8).replace(offset=1e6)
    simplex, monitor = run(lp, solver=solver, show_progress=True)
    optimum = lp.cost @ simplex.solution().x + lp.offset
    first, last = monitor.seen[0], monitor.seen[-1]
    assert first.iteration == 0 < last.iteration
    assert last.primal_residual < 1e-6 < first.primal_residual
    assert (last.primal_objective, last.dual_objective) == pytest.approx((optimum, optimum))
    assert capfd.readouterr() == ("", "")
    quiet, unwatched = run(lp, solver=solver)
    assert unwatched.iterate is None and quiet.iterations == simplex.iterations


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "   9*  -3.9e+06   3.7e+06   3.0e-06   7.9e-11  4e-02   0.0",
            (9, -3.9e6, 3.7e6, 3e-6, 7.9e-11),
        ),
        ("     70     1.65e+06 Pr: 551(36281.8) 5.0s", (70, NAN, 1.65e6, 36281.8, 0)),
        ("     70     1.65e+06 Pr: 0(0); Du: 9(8e-05) 5.0s", (70, 1.65e6, NAN, 0, 8e-5)),
        ("      0    -1.65e+01 Ph1: 551(36281.8); Du: 1005(855) 0.0s", (0, NAN, NAN, NAN, 855)),
    ],
)
def test_lines_of_the_log(line, expected):
    assert astuple(read_line(line)) == pytest.approx(expected, nan_ok=True)


def test_other_lines_are_passed_over():
    assert read_line("780 rows, 1950 cols, 4760 nonzeros 0s") is None
