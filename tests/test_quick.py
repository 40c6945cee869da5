"""One pass through every method and library. CI runs it on the oldest and newest versions too."""

import importlib
import pkgutil

import pytest

import slpcore
from slpcore.cli import main
from slpcore.options import METHODS
from tests.staircases import assert_agrees_with_highs, random_staircase, shuffled


def test_every_module_loads():
    for module in pkgutil.walk_packages(slpcore.__path__, "slpcore."):
        # The interfaces import the modelling tools, which are no dependencies of ours.
        if "__main__" not in module.name and not module.name.startswith("slpcore.interfaces."):
            assert importlib.import_module(module.name)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_the_stages_and_the_optimum(method):
    models = [slpcore.dispatch(8), slpcore.production(8), slpcore.expansion(8, zones=2)]
    for lp in [*models, *map(random_staircase, range(8))]:
        lp = shuffled(lp, 1)
        assert_agrees_with_highs(lp, slpcore.solve(lp, method=method, subproblems=3), 2e-6)


def test_the_commands_from_a_model_to_its_tables_and_picture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in (
        "generate diet --periods 7 -o diet.lp.gz",
        "inspect diet.lp.gz --plot diet.png",
        "solve diet.lp.gz --solution diet.csv",
    ):
        assert main(line.split()) == 0
    assert (tmp_path / "diet.png").read_bytes().startswith(b"\x89PNG")
    assert "\nobjective,objective,647." in (tmp_path / "diet.csv").read_text()
    assert slpcore.solve(slpcore.read("diet.lp.gz")).rows().dual.notna().all()
