import numpy as np
import pytest

import slpcore
from slpcore.cli import main
from slpcore.problems import GENERATORS, check_parameters


@pytest.mark.parametrize("method", ["auto", "direct", "benders"])
def test_diet1_has_the_reports_solution(method):
    result = slpcore.solve(slpcore.diet(1), method=method)
    assert result.x == pytest.approx([4, 0, 0, 4.5, 2, 0])
    assert result.row_duals == pytest.approx([0, 0, 0.05625])
    assert np.maximum(0, -result.reduced_costs) == pytest.approx([3.1875, 0, 0, 0, 3.625, 0])


def test_diet3_has_the_reports_rows():
    lp = slpcore.diet(3)
    assert list(lp.row_lower) == [800, 55, 4000, 800, 110, 2000, 800]
    assert list(lp.matrix[[4]].toarray()[0]) == [0] * 6 + [4, 32, 13, 8, 4, 14] * 2


@pytest.mark.parametrize("generate", [slpcore.diet, slpcore.dispatch, slpcore.production])
@pytest.mark.parametrize("periods", [1, 2, 30])
def test_an_instance_is_a_staircase_with_an_optimum(generate, periods):
    lp = generate(periods)
    assert slpcore.solve(lp).status == "optimal"
    assert len(set(lp.col_names)) == lp.num_cols
    assert len(set(lp.row_names)) == lp.num_rows
    for row in lp.matrix.tolil().rows:
        assert not row or np.ptp(lp.stages[row]) <= 1


@pytest.mark.parametrize(
    ("generate", "keywords"),
    [
        (slpcore.diet, {"price_variation": 0.3, "need_variation": 0.1}),
        (slpcore.dispatch, {"buses": 1, "stores": 0}),
        (slpcore.dispatch, {"buses": 2}),
        (slpcore.expansion, {"zones": 2}),
        (slpcore.production, {"products": 1, "machines": 4}),
    ],
)
def test_the_seed_decides_the_instance(generate, keywords):
    costs = [slpcore.solve(generate(9, seed=seed, **keywords)).objective for seed in (1, 1, 2)]
    assert costs[0] == costs[1] != costs[2]


@pytest.mark.parametrize("generate", GENERATORS.values())
def test_impossible_sizes_are_refused(generate):
    with pytest.raises(slpcore.InputError, match="periods"):
        generate(0)
    with pytest.raises(slpcore.InputError, match="seed"):
        generate(3, seed=-1)


@pytest.mark.parametrize("name", GENERATORS)
def test_a_vast_size_is_refused_at_once_by_key_and_by_flag(name, tmp_path, capsys):
    for periods in (10**9, np.int32(10**9), 10**400):
        with pytest.raises(slpcore.InputError, match=r"periods 1000000000.*limit is 2,147,483,647"):
            GENERATORS[name](periods)
    with pytest.raises(slpcore.InputError, match="periods 1000000000"):
        check_parameters(name, 10**9)
    assert main(["generate", name, "--periods", "1000000000", "-o", str(tmp_path / "a.mps")]) == 2
    assert "--periods 1000000000" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("dispatch", "buses"),
        ("dispatch", "stores"),
        ("expansion", "zones"),
        ("production", "products"),
        ("production", "machines"),
    ],
)
def test_a_vast_period_is_refused(name, key):
    with pytest.raises(slpcore.InputError, match=f"{key} 10000000000"):
        GENERATORS[name](1, **{key: 10**10})


@pytest.mark.parametrize("name", GENERATORS)
def test_only_building_needs_the_memory(name, monkeypatch):
    monkeypatch.setattr("slpcore.problems.common.available_memory", lambda: 10**6)
    assert check_parameters(name, 10_000) > 10_000
    with pytest.raises(slpcore.InputError, match=r"periods 10000\b.*this machine"):
        GENERATORS[name](10_000)


@pytest.mark.parametrize("name", GENERATORS)
def test_the_check_predicts_the_nonzeros_and_knows_the_keys(name):
    assert check_parameters(name, 100) == pytest.approx(GENERATORS[name](100).matrix.nnz, rel=0.05)
    with pytest.raises(slpcore.InputError, match="did you mean seed"):
        check_parameters(name, 100, sed=1)


@pytest.mark.parametrize(("periods", "zones"), [(1, 1), (2, 2), (3, 3), (5, 4), (8, 7)])
def test_a_small_expansion_has_an_optimum_and_survives_a_file(periods, zones, tmp_path):
    lp = slpcore.expansion(periods, zones=zones)
    assert lp.stages.max() == periods - 1
    slpcore.write(lp, tmp_path / "a.lp")
    results = [slpcore.solve(model) for model in (lp, slpcore.read(tmp_path / "a.lp"))]
    assert [result.status for result in results] == ["optimal"] * 2
    assert results[0].objective == pytest.approx(results[1].objective)


@pytest.mark.parametrize("seed", range(3))
def test_expansion_builds_cyclic_stores_under_a_binding_cap(seed):
    lp = slpcore.expansion(96, zones=3, seed=seed)
    result = slpcore.solve(lp, method="direct")
    plan = result.columns().value
    assert result.rows().dual["CO2"] < -1
    assert plan.filter(like="BUILD_TANK").sum() > 0
    assert plan.filter(like="BUILD_LINE").sum() > 0
    gained = 3 * (0.68 * plan["ELECTROLYSER1_1"] - plan["TURBINE1_1"] / 0.55)
    assert plan["TANK1_1"] == pytest.approx(plan["TANK1_96"] + gained, abs=1e-5)
    row = lp.matrix[[list(lp.row_names).index("TANK_ENERGY1_1")]].tocoo()
    assert set(lp.stages[row.col]) == {0, 95}
