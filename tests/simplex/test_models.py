import highspy
import numpy as np
import pytest

from slpcore import InputError, from_highs
from tests.formats.models import SHOP, assert_same


@pytest.fixture
def shop():
    model = highspy.Highs()
    model.silent()
    chair, table = (
        model.addVariable(0, 6, 3, name="CHAIR"),
        model.addVariable(obj=5.5, name="TABLE"),
    )
    model.addConstr(2 * chair + 4 * table <= 20, name="WOOD")
    model.addConstr(chair >= 1, name="ORDERS")
    model.setMaximize()
    return model


def test_each_kind_of_object_and_either_matrix_order(shop):
    for order in (shop.ensureRowwise, shop.ensureColwise):
        order()
        for model in (shop, shop.getModel(), shop.getLp()):
            assert_same(from_highs(model), SHOP)


def test_names_may_be_missing(shop):
    shop.addVar(0, 1)
    assert from_highs(shop).col_names == ["CHAIR", "TABLE", "C3"]
    assert from_highs(highspy.HighsLp()).matrix.shape == (0, 0)


def test_discrete_columns(shop):
    shop.changeColBounds(0, 2, 6)
    shop.changeColIntegrality(0, highspy.HighsVarType.kInteger)
    assert_same(from_highs(shop), SHOP.replace(col_lower=[2, 0], integer=[True, False]))
    assert_same(from_highs(shop, relax=True), SHOP.replace(col_lower=[2, 0]))
    shop.changeColIntegrality(0, highspy.HighsVarType.kSemiContinuous)
    with pytest.raises(InputError, match="column CHAIR is semi-continuous"):
        from_highs(shop)
    assert_same(from_highs(shop, relax=True), SHOP)


def test_what_is_no_lp(shop):
    with pytest.raises(InputError, match="not str"):
        from_highs("plan.mps")
    shop.passHessian(2, 1, 1, np.array([0, 1]), np.array([0]), np.array([-2.0]))
    with pytest.raises(InputError, match="quadratic"):
        from_highs(shop, relax=True)


def test_objectives_that_replace_the_costs(shop):
    objective = highspy.HighsLinearObjective()
    objective.weight, objective.coefficients = 1.0, [1.0, 2.0]
    shop.addLinearObjective(objective)
    with pytest.raises(InputError, match="addLinearObjective"):
        from_highs(shop, relax=True)
    shop.clearLinearObjectives()
    assert_same(from_highs(shop), SHOP)
