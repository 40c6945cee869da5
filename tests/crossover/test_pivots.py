import numpy as np
import pytest
from scipy import sparse

from slpcore import LinearProgram, compiled
from slpcore.crossover import method
from slpcore.crossover.form import Form
from slpcore.crossover.pivots import mend
from slpcore.crossover.vertex import Vertex
from slpcore.monitor import Monitor
from tests.crossover.points import assert_optimal_basis, crossed, judge, stores


def moved(periods, rows, costs):
    """An LP whose rows or costs have moved a little, with the optimum that it had before."""
    lp, x, y = stores(periods, tight=0.5)
    random = np.random.default_rng(1)
    shift = rows * (np.arange(lp.num_rows) < 3)
    cost = lp.cost + costs * random.normal(size=lp.num_cols)
    return (
        lp.replace(cost=cost, row_lower=lp.row_lower + shift, row_upper=lp.row_upper + shift),
        x,
        y,
    )


@pytest.fixture
def without_highs(monkeypatch):
    monkeypatch.setattr(method, "Simplex", None)
    monkeypatch.setattr(method, "Refinement", None)


@pytest.mark.parametrize(("rows", "costs"), [(0.3, 0), (0, 0.01), (0.3, 0.01)])
def test_faults_of_either_kind_are_mended_without_highs(rows, costs, without_highs):
    lp, x, y = moved(100, rows, costs)
    alone, shared = (crossed(lp, x, y, processors=p) for p in (1, 2))
    assert_optimal_basis(lp, alone)
    assert alone.whole_lp_iterations > 0
    assert np.array_equal(alone.x, shared.x)


def test_pivots_stay_within_their_arrays(without_highs):
    lp, x, y = moved(12, 0.3, 0.01)
    with compiled.interpreted():
        result = method.cross_over(lp, x, y, judge, Monitor(), 1)
    assert_optimal_basis(lp, result)
    assert result.whole_lp_iterations > 0


@pytest.mark.parametrize("rows", [0, 1])
def test_a_column_can_go_from_one_bound_to_the_other(rows, without_highs):
    matrix = sparse.csc_array(np.ones((rows, 2)))
    lp = LinearProgram(matrix, [-1, 1], row_upper=5, col_upper=1)
    with np.errstate(all="ignore"):
        form = Form(lp, np.ones(2), np.zeros(rows), 1)
    wrong = form.values(np.array([0.0, 1.0]))
    vertex = Vertex.near(form, np.arange(rows + 2) < rows, wrong, 1, lambda: None)
    _, values, _ = mend(vertex, lambda: None)
    assert form.plan(values).tolist() == [1, 0]


def test_highs_finishes_if_the_pivots_get_nowhere(monkeypatch):
    monkeypatch.setattr(method, "mend", lambda vertex, _: (vertex.basic, vertex.values, 1))
    lp, x, y = moved(100, 0.3, 0.01)
    assert_optimal_basis(lp, crossed(lp, x, y))
