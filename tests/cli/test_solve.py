import json
import os
import pty
import signal
import subprocess
import sys
import threading

import pytest

import slpcore
from slpcore import Result, Status, api
from slpcore.cli import main
from slpcore.log import ProgressTable
from slpcore.monitor import Progress
from tests.formats import trees
from tests.formats.models import LP, MPS

COMMAND = [sys.executable, "-m", "slpcore"]


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Runs a command line in a folder that has shop.lp, and gives its status and its output."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "shop.lp").write_text(LP)

    def run(line):
        capfd.readouterr()
        return main(line.split()), *capfd.readouterr()

    return run


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


def infeasible_diet():
    lp = slpcore.diet(40)
    lower = lp.row_lower.copy()
    lower[row := lp.num_rows // 2] = 1e6
    return lp.replace(row_lower=lower), lp.row_name(row)


def test_the_log(cli):
    cli("generate diet --periods 30 -o d.mps --stages d.csv")
    status, out, err = cli("solve d.mps --method benders -n 15 --stages d.csv --backend simulated")
    assert (status, err) == (0, "")
    for part in (
        "180 columns",
        "30 periods",
        "optimal",
        "objective    2775",
        "s simulated",
        "total",
    ):
        assert part in out
    assert max(map(len, out.splitlines())) < 80


def test_json_is_one_object_with_the_fixed_keys(cli):
    status, out, err = cli("solve shop.lp --json --solution new/s.csv")
    record = strict(out)
    assert (status, err, record["status"], record["evidence"]["verified"]) == (
        0,
        "",
        "optimal",
        True,
    )
    assert record["objective"] == record["lower_bound"] == record["upper_bound"] == 29
    assert {"subproblems", "whole_lp_iterations", "solve_seconds"} < record.keys()
    assert os.path.getsize("new/s.csv")


def test_flags_reach_the_options(cli, monkeypatch):
    given = []

    def method(lp, options, monitor):
        given.append(options)
        return Result(model=lp, status=Status.NUMERICAL_FAILURE)

    monkeypatch.setattr(api, "_method", lambda name: method)
    status, out, _ = cli(
        "solve shop.lp --method BENDERS -n 2 --split 3+4 -p 5 --backend simulated --order lifo "
        "--seed 6 --gap 0.5 --step-limit 7 --simplex primal --solver ipx --time-slice 8 "
        "--early-cuts --drop-cuts --checkpoint c --checkpoint-interval 9"
    )
    assert (status, "numerical_failure" in out) == (1, True)
    assert given == [
        slpcore.Options(
            **dict(method="benders", subproblems=2, split=[3, 4], processors=5, order="lifo"),
            **dict(backend="simulated", seed=6, gap=0.5, step_limit=7, simplex="primal"),
            **dict(solver="ipx", time_slice=8, early_cuts=True, drop_cuts=True, checkpoint="c"),
            checkpoint_interval=9,
        )
    ]


def test_infeasible_names_rows_and_periods(cli):
    lp, row = infeasible_diet()
    slpcore.write(lp, "bad.mps")
    period = int(row.rpartition("_")[2])
    status, out, _ = cli(r"solve bad.mps --json --stage-pattern _(\d+)$")
    record = strict(out)
    assert (status, record["status"], record["lower_bound"]) == (0, "infeasible", None)
    assert (record["cause"]["rows"], record["cause"]["periods_from"]) == ([row], "stages")
    assert record["cause"]["periods"] in ([period], [period + 1])  # a shared need spans two days
    by_names = strict(cli("solve bad.mps --json")[1])["cause"]
    assert by_names == {**record["cause"], "periods_from": "names", "lines": by_names["lines"]}
    slpcore.write(lp.replace(col_names=[f"x{j}_{j % 6}" for j in range(lp.num_cols)]), "bad.mps")
    (found,) = strict(cli("solve bad.mps --json")[1])["cause"]["periods"]
    assert abs(found - period) <= 2
    out = cli("solve bad.mps")[1]
    assert f"cause        {row} " in out
    assert f"{found} (estimated from the matrix)" in out


def test_crossed_bounds_rays_and_unused_columns_are_named(cli, tmp_path):
    (tmp_path / "crossed.lp").write_text(LP.replace("<= 6", "<= -6\n TABEL <= 1"))
    out = cli("solve crossed.lp")[1]
    assert "CHAIR must be at least 0 and at most -6" in out
    assert "in no row and with no cost: TABEL" in out
    (tmp_path / "open.lp").write_text(LP.replace("<= 20", ">= 20"))
    record = strict(cli("solve open.lp --json")[1])
    assert (record["status"], record["cause"]["columns"]) == ("unbounded", ["TABLE"])


def test_maximize_and_relax(cli, tmp_path):
    text = MPS.replace("OBJSENSE\n    MAX\n", "").replace(" UP ", " UI ")
    (tmp_path / "glpk.mps").write_text(text)
    assert strict(cli("solve glpk.mps --json --relax")[1])["objective"] == 3
    assert strict(cli("solve glpk.mps --json --relax --maximize")[1])["objective"] == 29


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("solve none.mps --json", "cannot read none.mps"),
        ("solve shop.lp --method bender", "did you mean benders"),
        ("solve shop.lp --time 5", "unrecognized"),
        ("solve shop.lp -p 0", "at least 1"),
        ("solve shop.lp --gap nan", "gap must be"),
        ("solve shop.lp --split a", "counts such as"),
        ("solve shop.lp --size-limit 0.1kB", "over the size limit of 100 bytes"),
        ("solve shop.lp --size-limit big", "a size such as"),
        ("solve shop.lp --solution ./shop.lp", "would overwrite the model"),
        ("solve shop.lp --events link", "would overwrite the model"),
        ("solve shop.lp --solution a --checkpoint a", "would overwrite the file of --solution"),
        ("solve shop.lp --solution .", "not a regular file"),
        ("solve shop.lp --solution out/", "the name of a file"),
        ("solve shop.lp --solution shop.lp/s.csv", "Not a directory"),
        ("solve shop.lp --solution " + "s" * 250, "too long"),
        ("solve shop.lp --solution s.json", ".csv or .sol"),
        ("solve shop.lp --replay shop.lp", "not an event log"),
        ("generate diet --periods 0 -o d.mps", "periods must be"),
        ("generate diet --periods 2 -o d.txt", ".mps or .lp"),
        ("generate diet --periods 2 --buses 3 -o d.mps", "unrecognized"),
    ],
    ids=lambda value: value[:45],
)
def test_bad_input_is_found_before_the_solve(cli, tmp_path, line, message):
    os.symlink("shop.lp", "link")
    status, out, err = cli(line)
    assert (status, out) == (2, "")
    assert message in err
    assert sorted(os.listdir()) == ["link", "shop.lp"]
    assert (tmp_path / "shop.lp").read_text() == LP


@pytest.mark.parametrize(
    ("name", "keywords"),
    [("diet", {"price_variation": 0.3}), ("dispatch", {"buses": 3}), ("production", {"seed": 4})],
)
def test_generate(cli, name, keywords):
    flags = " ".join(f"--{key.replace('_', '-')} {value}" for key, value in keywords.items())
    assert cli(f"generate {name} --periods 3 {flags} -o m.lp.gz")[0] == 0
    assert (
        slpcore.read("m.lp.gz").cost.tolist() == getattr(slpcore, name)(3, **keywords).cost.tolist()
    )
    assert cli(f"generate {name} --help")[0] == 0


def test_a_threaded_run_replays_from_its_log(cli):
    cli("generate diet --periods 12 --price-variation 0.3 -o d.mps")
    flags = "--method benders -n 4 -p 2 --order random --time-slice 3"
    first = strict(cli(f"solve d.mps {flags} --events log --json")[1])
    again = strict(cli("solve d.mps --replay log --json")[1])
    assert (again["objective"], again["stats"]) == (first["objective"], first["stats"])
    assert "had --subproblems 4, not 3" in cli("solve d.mps --replay log -n 3")[2]
    assert "another model" in cli("solve shop.lp --replay log")[2]


def test_a_fault_of_ours_is_one_line(cli, monkeypatch):
    monkeypatch.delenv("SLPCORE_TRACEBACK", raising=False)
    monkeypatch.setattr(api, "_method", lambda name: lambda *_: 1 / 0)
    status, _, err = cli("solve shop.lp")
    assert (status, err.count("\n")) == (1, 1)
    assert "internal error: ZeroDivisionError" in err


def test_a_failed_write_does_not_cost_the_answer(cli, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    status, out, err = cli("solve shop.lp --json --solution s.csv")
    assert (status, strict(out)["objective"], os.listdir()) == (1, 29, ["shop.lp"])
    assert "cannot write s.csv: No space" in err


def test_files_that_cannot_go_where_asked_are_saved_elsewhere(cli, monkeypatch, tmp_path):
    def solve_and_lose_the_folder(*arguments, **keywords):
        (tmp_path / "out").write_text("a file, where the folder should be")
        return slpcore.solve(*arguments, **keywords)

    monkeypatch.setattr("slpcore.cli.solve.solve", solve_and_lose_the_folder)
    status, out, err = cli("solve shop.lp --json --solution out/s.sol --events out/e.jsonl")
    (solution,), (log,) = tmp_path.glob("slpcore-*-s.sol"), tmp_path.glob("slpcore-*-e.jsonl")
    assert (status, "Objective 29" in solution.read_text()) == (1, True)
    for told in (err, " ".join(strict(out)["notes"])):
        assert f"solution was saved as {solution}" in told
        assert f"event log was saved as {log}" in told


def test_what_the_reader_says_reaches_the_user(cli, tmp_path):
    (tmp_path / "m.mps").write_text(MPS.replace("BOUNDS", " LEAN WOOD 8\nBOUNDS"))
    assert "'LEAN'" in cli("solve m.mps")[1]
    assert "'LEAN'" in cli("inspect m.mps --json")[2]
    record = strict(cli("solve m.mps --json --rhs LEAN")[1])
    assert (record["objective"], "'LEAN' was used" in record["notes"][0]) == (12, True)


@pytest.mark.parametrize("status", ["time_limit", "interrupted"])
def test_reading_can_be_stopped(cli, monkeypatch, status):
    monkeypatch.setattr("slpcore.cli.solve._LEAST_READING", 0)
    os.mkfifo("stalled.mps")

    def interrupt():
        with open("stalled.mps", "w"):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    if status == "interrupted":
        threading.Thread(target=interrupt).start()
    code, out, _ = cli("solve stalled.mps --json" + " --time-limit 0.1" * (status == "time_limit"))
    assert (code, strict(out)["status"], strict(out)["objective"]) == (1, status, None)


def test_progress_thins_out(capsys):
    table = ProgressTable()
    for tick in range(6000):
        table(Progress(tick / 10, "benders", -float("inf"), 12.5, float("inf"), tick, 2, 1, 5))
    lines = capsys.readouterr().err.splitlines()
    assert lines[1].split() == ["1", "s", "benders", "-", "1.2500000e+01", "-", "10", "2/1/5"]
    assert 30 < len(lines) < 100
    assert {len(line) for line in lines} == {79}


STUCK = """
import sys, time, numpy, slpcore.api, slpcore.cli
def stuck(lp, options, monitor):
    monitor.best_plan = lambda: numpy.array([1.0, 0.0])
    time.sleep(600)
slpcore.api._method = lambda name: stuck
sys.exit(slpcore.cli.main())
"""


def test_sigterm_twice_on_a_terminal_gives_the_best_plan_of_a_stuck_method(cli):
    ours, theirs = pty.openpty()
    line = [sys.executable, "-c", STUCK, "solve", "shop.lp", "--json", "--solution", "s.csv"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=theirs) as process:
        os.close(theirs)
        try:
            assert b"phase" in os.read(ours, 999)  # the progress table has begun
            process.send_signal(signal.SIGTERM)
            process.send_signal(signal.SIGINT)
            record = strict(process.communicate(timeout=30)[0])
        finally:
            process.kill()
            os.close(ours)
    assert (process.returncode, record["status"], record["objective"]) == (1, "interrupted", 3)
    assert os.path.getsize("s.csv")


def test_a_closed_pipe_and_a_narrow_encoding_cost_nothing(cli, tmp_path):
    (tmp_path / "stål.lp").write_text(LP)
    ours, theirs = os.pipe()
    os.close(ours)
    done = subprocess.run(
        [*COMMAND, "solve", "stål.lp", "--solution", "s.sol"],
        stdout=theirs,
        stderr=subprocess.PIPE,
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
    )
    os.close(theirs)
    assert (done.returncode, done.stderr) == (0, b"")
    assert os.path.getsize("s.sol")


def test_a_scenario_tree(cli, tmp_path):
    trees.write_set(tmp_path)
    files = "m.cor --stages m.tim --scenarios m.sto"
    status, log, _ = cli(f"solve {files}")
    assert status == 0
    assert "2 stages, 4 nodes, 3 scenarios" in log
    assert "first stage  EARLY = 20\n" in log
    assert "NOON 3 1 2 0.2 0.5" in " ".join(cli(f"inspect {files}")[1].split())
    solved, seen = (
        strict(cli(f"{command} {files} --sample 900 --seed 4 --json")[1])
        for command in ("solve", "inspect")
    )
    tree = {"periods": ["MORNING", "NOON"], "nodes": [1, 3], "scenarios": 3}
    assert solved["tree"] == seen["tree"] == tree | {"sample": 900, "seed": 4}
    assert solved["first_stage"] == {"EARLY": 20}
    assert "only an estimate" in solved["notes"][0]
    assert "would overwrite the stoch file" in cli(f"solve {files} --solution m.sto")[2]


@pytest.mark.parametrize(
    ("made", "rest"), [(5, "45 columns at zero"), (40, "20 columns no larger")]
)
def test_a_long_first_stage_is_cut_short(cli, tmp_path, made, rest):
    more = "".join(f" M{k} COST {-1 if k < made else 1}\n" for k in range(1, 50))
    bounds = "".join(f" UP B M{k} {k}\n" for k in range(1, 50))
    core = trees.CORE.replace("    LATE", more + "    LATE")
    trees.write_set(tmp_path, core=core.replace("ENDATA", f"BOUNDS\n{bounds}ENDATA"))
    log = cli("solve m.cor --stages m.tim --scenarios m.sto")[1]
    assert f"M{made - 1} = {made - 1} and {rest}" in " ".join(log.split())
