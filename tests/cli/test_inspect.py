import json

import pytest

import slpcore
from slpcore.cli import main


@pytest.fixture
def diet(tmp_path):
    slpcore.write(slpcore.diet(12), tmp_path / "diet.mps")
    return str(tmp_path / "diet.mps")


def test_json_gives_the_subproblems_and_their_interfaces(diet, capsys):
    assert main(["inspect", diet, "-n", "3", "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert record["interface_sizes"] == [1, 1]
    assert record["subproblem_columns"] == [24, 24, 24]
    assert not record["likely_to_pay"]


def test_a_long_horizon_is_said_to_pay(tmp_path, capsys):
    slpcore.write(slpcore.diet(9000), tmp_path / "long.mps")
    assert main(["inspect", str(tmp_path / "long.mps")]) == 0
    assert "windows, as a trial shows" in capsys.readouterr().out


def test_the_border_and_the_route_of_an_expansion_model(tmp_path, capsys):
    lp = slpcore.expansion(1500, zones=2)
    slpcore.write(lp, tmp_path / "plan.mps")
    assert main(["inspect", str(tmp_path / "plan.mps"), "--json"]) == 0
    record = json.loads(capsys.readouterr().out)
    capacities = sum(count >= 500 for count in (lp.matrix != 0).sum(axis=0))
    assert (record["hubs"], record["long_rows"]) == (capacities, 1)
    assert (record["route"], record["likely_to_pay"]) == ("barrier", True)


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_plot_has_the_format_of_its_name(diet, tmp_path, name, start):
    assert main(["inspect", diet, "--plot", str(tmp_path / name)]) == 0
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["-n", "0"], "at least 1"), (["-n", "99"], "has 72"), (["--plot", "a.doc"], ".png")],
)
def test_bad_flags_are_refused(diet, capsys, flags, message):
    assert main(["inspect", diet, *flags]) == 2
    assert message in capsys.readouterr().err


def test_the_interfaces_of_the_large_grid_are_the_true_ones(data, capsys):
    assert main(["inspect", str(data / "pypsa/scigrid-72h.mps.gz"), "-n", "6", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["interface_sizes"] == [38] * 5
