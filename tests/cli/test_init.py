import subprocess

import pytest

from slpcore.cli import main
from tests.workflow.commands import SNAKEMAKE


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def dry_run(folder, *arguments):
    command = [*SNAKEMAKE, "--cores", "8", "--dry-run", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def test_a_new_study_plans_the_report(tmp_path):
    folder = tmp_path / "my study" / "é"
    assert main(["init", str(folder)]) == 0
    assert (folder / "config/README.md").is_file()
    assert "reports/default/index.html" in dry_run(folder, "--profile", "workflow/profiles/local")


def test_the_workflow_is_a_snakemake_module(tmp_path):
    (tmp_path / "Snakefile").write_text(
        "import slpcore\n"
        "module staircase:\n"
        "    snakefile: slpcore.snakefile()\n"
        "    config: {'problems': {'week': {'generator': 'diet', 'periods': 7}}}\n"
        "use rule * from staircase as staircase_*\n"
    )
    plan = dry_run(tmp_path, "staircase_all")
    assert "staircase_write_report" in plan
    assert "problem=week-" in plan


def test_a_second_init_adds_only_what_is_missing(tmp_path):
    main(["init", str(tmp_path)])
    whole = contents(tmp_path)
    (tmp_path / "Snakefile").unlink()
    assert main(["init", str(tmp_path)]) == 0
    assert contents(tmp_path) == whole


@pytest.mark.parametrize("name", ["Snakefile", "config/config.yaml", "workflow", ""])
def test_init_replaces_nothing(tmp_path, capsys, name):
    mine = tmp_path / "study" / name
    mine.parent.mkdir(parents=True, exist_ok=True)
    mine.write_text("mine")
    assert main(["init", str(tmp_path / "study")]) == 2
    assert str(mine) in capsys.readouterr().err
    assert contents(tmp_path) == {mine: b"mine"}


def test_init_does_not_write_through_a_dangling_link(tmp_path):
    (tmp_path / "Snakefile").symlink_to(tmp_path / "elsewhere")
    assert main(["init", str(tmp_path)]) == 2
    assert contents(tmp_path) == {}
