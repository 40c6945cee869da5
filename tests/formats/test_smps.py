import csv
import gzip
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from slpcore import InputError, read, solve, write, write_solution
from slpcore.formats.checkpoint import fingerprint
from slpcore.formats.smps import layers
from tests.formats.models import LP
from tests.formats.trees import (
    BLOCKS,
    CORE,
    INDEP,
    OPTIMUM,
    SCENARIOS,
    TIME,
    RandomSet,
    read_set,
    scenarios_of,
)

SAMPLES = Path(__file__).parent / "samples"
pytestmark = pytest.mark.filterwarnings("error")


def indented(text):
    return "".join(" " + line for line in text.splitlines(keepends=True))


def flush(text):
    return "".join(line.lstrip() for line in text.splitlines(keepends=True))


def renamed(old, new, stoch=INDEP):
    return [text.replace(old, new) for text in (stoch, TIME, CORE)]


def chain(stages, outcomes):
    """A store with a random inflow at each stage after the first."""
    rows, cols, periods, stoch = [], [], [], []
    for t in range(stages):
        rows.append(f" E R{t}")
        cols += [f" X{t} COST 1 R{t} 1", *[f" X{t} R{t + 1} -1"] * (t + 1 < stages)]
        periods.append(f" X{t} R{t} T{t}")
        stoch += [f" RHS R{t} {k} {1 / outcomes}" for k in range(outcomes * bool(t))]
    parts = ["INDEP", *stoch], ["PERIODS", *periods], ["ROWS", " N COST", *rows, "COLUMNS", *cols]
    return ["\n".join([*lines, "ENDATA\n"]) for lines in parts]


@pytest.mark.parametrize("sections", ["INDEP", "BLOCKS", "INDEP BLOCKS", "SCENARIOS"])
def test_random_sets_give_the_scenarios_that_are_worked_out_one_by_one(tmp_path, sections):
    for seed in range(40):
        given = RandomSet(seed, sections)
        lp = read_set(tmp_path, *given.files())
        assert scenarios_of(lp) == given.scenarios(), seed
        assert len(lp.tree.stage) == len({node for path in given.paths for node in path[0]})
        assert lp.offset == -sum(chance * data["RHS", "OBJ"] for _, chance, data in given.paths)
        assert len(set(lp.col_names)) == lp.num_cols
        assert list(lp.row_names) == lp.row_names[:]


SAME = {
    "INDEP": [INDEP],
    "BLOCKS": [BLOCKS],
    "SCENARIOS": [SCENARIOS],
    "NAME for STOCH": [INDEP.replace("STOCH", "NAME")],
    "no header": [SCENARIOS.partition("\n")[2]],
    "no DISCRETE": [BLOCKS.replace("DISCRETE", "")],
    "indented": [*map(indented, (BLOCKS, TIME, CORE))],
    "flush": [*map(flush, (SCENARIOS, TIME, CORE))],
    "CRLF": [text.replace("\n", "\r\n") for text in (SCENARIOS, TIME, CORE)],
    "packed": [gzip.compress(text.encode()) for text in (INDEP, TIME, CORE)],
    "lower case": [text.lower() for text in (SCENARIOS, TIME, CORE)],
    "a quoted root": [SCENARIOS.replace("ROOT", "'ROOT'")],
    "branching in the first period": [SCENARIOS.replace("NOON", "MORNING")],
    **{
        f"no periods in {s.split()[2]}": [s.replace("NOON", "")] for s in (INDEP, BLOCKS, SCENARIOS)
    },
    "RHS for the set's name": [INDEP.replace("NEED", "RHS")],
    "a numbered RHS": [INDEP.replace("NEED", "rhs01")],
    "remarks": [BLOCKS.replace("10.0", "10.0 $ a quiet day\n* and now\n")],
    "the objective as first row": [INDEP, TIME.replace("ROOM", "COST")],
    "the objective as every first row": [
        INDEP,
        TIME.replace("ROOM", "COST").replace("DEMAND", "COST"),
    ],
    "a repeated value": [BLOCKS.replace("10.0", "10.0 DEMAND 1e1")],
    "a certain datum of the first period": [BLOCKS.replace("10.0", "10.0 ROOM 50")],
    "spaces in names": renamed("DEMAND", "DE AND", BLOCKS),
    "a column called UP": [
        INDEP.replace("ENDATA", " UP DEMAND 1 1\nENDATA"),
        *renamed("LATE", "UP")[1:],
    ],
    "a column called BL": [BLOCKS.replace("10.0", "10.0\n BL COST 5"), *renamed("LATE", "BL")[1:]],
    "two sources that add": [
        "INDEP DISCRETE ADD\n NEED DEMAND -10 .5\n NEED DEMAND 0 .3\n NEED DEMAND 10 .2\n"
        "BLOCKS DISCRETE ADD\n BL B NOON 1\n NEED DEMAND 5\nENDATA"
    ],
}


@pytest.mark.parametrize("form", SAME)
def test_forms_that_mean_the_same(tmp_path, form):
    lp = read_set(tmp_path, *SAME[form])
    assert scenarios_of(lp) == scenarios_of(read_set(tmp_path))
    assert solve(lp).objective == pytest.approx(OPTIMUM)


@pytest.mark.parametrize(
    ("line", "lower", "upper"),
    [
        ("UP B LATE 7", 0, 7),
        ("LO LATE 7", 7, np.inf),
        ("fx B LATE 7", 7, 7),
        ("FR B LATE", -np.inf, np.inf),
        ("MI LATE", -np.inf, np.inf),
    ],
)
def test_bounds(tmp_path, line, lower, upper):
    texts = [f"BLOCKS\n BL B NOON 1\n {line}\nENDATA"]
    texts += [f"INDEP\n {line} {period} 1\nENDATA" for period in ("", "NOON") if "7" in line]
    for text in texts:
        lp = read_set(tmp_path, text)
        assert (lp.col_lower.tolist(), lp.col_upper[1]) == ([0, lower, 0], upper)


REFUSED = {
    "line 2: 'NORMAL' is a continuous": [INDEP.replace("DISCRETE", "NORMAL")],
    "line 2: 'LINTR' is not supported": [BLOCKS.replace("DISCRETE", "LINTR")],
    "line 6: section CHANCE is for chance constraints": [INDEP.replace("ENDATA", "CHANCE")],
    "line 2: unknown section 'INDEPT'": [
        INDEP.replace("ENDATA", "").replace("INDEP ", "INDEP\nINDEPT").partition("\n")[2]
    ],
    "line 3: expected a section": [INDEP.replace("INDEP", "*")],
    "line 7: a BLOCKS section follows ENDATA": [INDEP + "BLOCKS"],
    "line 7: expected nothing after ENDATA": [INDEP + " NEED DEMAND 1 1"],
    "line 7: SCENARIOS cannot be combined": [INDEP.replace("ENDATA\n", SCENARIOS)],
    "no random data": ["STOCH\nENDATA"],
    "line 3: 'LAET' is neither a column": [INDEP.replace("NEED", "LAET")],
    "line 3: row 'DEMANDS' is not declared": [INDEP.replace("DEMAND", "DEMANDS")],
    "line 3: 'LATE' is ambiguous": renamed("NEED", "LATE"),
    "line 3: the time file has no period 'DUSK'": [INDEP.replace("NOON", "DUSK")],
    "line 4: '0,3' is not a number": [INDEP.replace("0.3", "0,3")],
    "line 5: expected a probability": [INDEP.replace("0.2", "-0.2")],
    "line 3: .* of 'DEMAND' sum to 0.9, not 1": [INDEP.replace("0.3", "0.2")],
    "line 3: .* of block 'CROWD' sum to 1.1": [BLOCKS.replace("0.3", "0.4")],
    "line 3: .* of the scenarios sum to 0.8": [SCENARIOS.partition(" SC BUSY")[0]],
    "line 3: .* is random in the first period": [INDEP.replace("NOON", "MORNING")],
    "line 3: .* needed in period 'MORNING', but is not known": [INDEP.replace("DEMAND", "ROOM")],
    "line 8: .* 'DEMAND' has a second distribution": [INDEP.replace("ENDATA\n", BLOCKS)],
    "line 3: expected a line that starts with BL": [BLOCKS.replace("BL CROWD", "LATE", 1)],
    "line 5: .* has another value on line 4": [BLOCKS.replace("10.0", "10.0\n NEED DEMAND 9")],
    "line 5: expected a bound of type": [BLOCKS.replace("10.0", "10.0\n BV B LATE")],
    "line 5: expected a range for a row": [BLOCKS.replace("10.0", "10.0\n RANGES COST 1")],
    "line 7: scenario 'QUIET' is declared twice": [SCENARIOS.replace("BUSY", "QUIET")],
    "line 5: the parent 'BUSY' is neither": [SCENARIOS.replace("QUIET       0.3", "BUSY 0.3")],
    "line 6: scenario 'USUAL' changes .* 'ROOM'": [SCENARIOS.replace("20.0", "20.0 ROOM 9")],
    "line 7: scenario 'BUSY' keeps the core's first period": [
        SCENARIOS.replace("NOON", "MORNING").replace("10.0", "10.0 ROOM 9")
    ],
    "m.tim: line 4: the model has no row 'DEMANDS'": [INDEP, TIME.replace("DEMAND", "DEMANDS")],
    "m.tim: two periods are named 'NOON'": [INDEP, TIME.replace("MORNING", "NOON")],
    "m.tim: scenarios need an SMPS time file": [INDEP, "EARLY,1\nLATE,2\nSPARE,2\n"],
    "m.tim: scenarios need at least two periods": [INDEP, TIME.replace("    LATE", "*")],
    "'LATE' in 'ROOM' puts a column of period 'NOON'": [
        *(INDEP, TIME),
        CORE.replace("    SPARE", "    LATE ROOM 1\n    SPARE"),
    ],
    "line 3: 'RHS2' is neither": [
        *(INDEP.replace("NEED", "RHS2"), TIME),
        CORE.replace("ENDATA", " RHS2 ROOM 1\nENDATA"),
    ],
    "the core must be in MPS": [INDEP, TIME, LP],
}


@pytest.mark.parametrize("message", REFUSED)
def test_faults_are_named_and_placed(tmp_path, message):
    with pytest.raises(InputError, match=message):
        read_set(tmp_path, *REFUSED[message])


def test_keywords_that_do_not_go_together(tmp_path):
    with pytest.raises(InputError, match="sample must be a whole number"):
        read_set(tmp_path, sample=0)
    with pytest.raises(InputError, match="needs a stoch file"):
        read(tmp_path / "m.cor", sample=5)
    with pytest.raises(InputError, match="needs the SMPS time file"):
        read(tmp_path / "m.cor", scenarios=tmp_path / "m.sto")


def test_untidy_files_are_read_with_a_note(tmp_path):
    with pytest.warns(UserWarning, match="sum to 0.99, not 1. They are used as written") as said:
        lp = read_set(tmp_path, INDEP.replace("0.2", "0.19"))
    assert str(said[0].message).startswith(f"{tmp_path / 'm.sto'}: ")
    assert lp.cost[[0, -2]].tolist() == [2, 5 * 0.19]
    for name, files in (("sto", [INDEP[:-7]]), ("tim", [INDEP, TIME[:-7]])):
        with pytest.warns(UserWarning, match=f"m.{name} ends without ENDATA") as said:
            assert solve(read_set(tmp_path, *files)).objective == pytest.approx(OPTIMUM)
        assert "m.cor" not in str(said[0].message)


def test_a_second_objective_may_hold_columns_of_any_period(tmp_path):
    core = CORE.replace(" L  ROOM", " N  OTHER\n L  ROOM").replace("RHS", " LATE OTHER 1\nRHS")
    assert solve(read_set(tmp_path, core=core)).objective == pytest.approx(OPTIMUM)


def test_integers_and_the_sense_are_kept(tmp_path):
    core = CORE.replace("ENDATA", "BOUNDS\n UI B EARLY 40\n UI B LATE 40\nENDATA")
    stoch = INDEP.replace("20.0", "20.5")
    lp = read_set(tmp_path, stoch, core=core)
    assert lp.integer.tolist() == [True, *[True, False] * 3]
    assert solve(lp).x[0] == 21
    assert solve(read_set(tmp_path, stoch, core=core, relax=True)).x[0] == pytest.approx(20.5)
    assert read_set(tmp_path, core=CORE.replace("ROWS", "OBJSENSE MAX\nROWS")).maximize


@pytest.mark.parametrize("method", ["direct", "barrier", "benders"])
def test_the_tables_place_each_value_and_undo_the_weights(tmp_path, method):
    result = solve(read_set(tmp_path, SCENARIOS), method=method)
    rows, columns = result.rows(), result.columns()
    assert columns.loc["EARLY"].tolist() == pytest.approx([20, 0, 1, 0, 1, 1, 0], abs=1e-6)
    assert columns.loc["LATE@QUIET"].tolist() == pytest.approx([0, 2, 2, 1, 2, 0.5, 4], abs=1e-6)
    assert rows.loc["DEMAND@BUSY"][["dual", "unweighted_dual"]].tolist() == pytest.approx([1, 5])


def test_the_csv_is_as_the_sample_of_version_2(tmp_path):
    write_solution(solve(read_set(tmp_path, sample=8, seed=3)), path := tmp_path / "s.csv")
    pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(SAMPLES / "solution-2.csv"))


def test_a_node_that_is_never_reached_has_no_unweighted_dual(tmp_path):
    result = solve(read_set(tmp_path, INDEP.replace("0.3", "0.5").replace("0.2", "0")))
    write_solution(result, path := tmp_path / "s.csv")
    assert path.read_text().endswith(",4,1,2,0,,\n")


@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_the_tree_can_be_written_as_one_lp(tmp_path, suffix):
    write(lp := read_set(tmp_path, SCENARIOS), path := tmp_path / f"whole.{suffix}")
    assert fingerprint(read(path)) == fingerprint(lp)
    assert list(read(path).col_names) == list(lp.col_names)


def test_a_changed_copy_keeps_the_tree_while_it_fits(tmp_path):
    lp = read_set(tmp_path).replace(row_names=None)
    assert lp.replace(maximize=True).tree is lp.tree
    assert lp.replace(matrix=lp.matrix[:1], row_lower=0, row_upper=1).tree is None


def test_a_tree_that_cannot_fit_is_refused_with_its_size(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"tree of 1\.0e400 scenarios cannot fit.*--sample"):
        read_set(tmp_path, *chain(401, 10))
    monkeypatch.setattr(layers, "available_memory", lambda: 10**6)
    with pytest.raises(InputError, match=r"tree of 100,000 scenarios .* GB free; --sample"):
        read_set(tmp_path, *chain(6, 10))
    for stoch in (INDEP, SCENARIOS):
        with pytest.raises(InputError, match="take a smaller sample"):
            read_set(tmp_path, stoch, sample=10**12)


@pytest.mark.parametrize("sections", ["INDEP BLOCKS", "SCENARIOS"])
def test_a_large_sample_comes_near_the_whole_tree(tmp_path, sections):
    for seed in range(6):
        files = RandomSet(seed, sections).files()
        whole, drawn = (read_set(tmp_path, *files, sample=size) for size in (None, 50_000))
        if len(drawn.tree.stage) == len(whole.tree.stage):
            assert (drawn.matrix != whole.matrix).nnz == 0
            assert (drawn.row_lower == whole.row_lower).all()
            assert drawn.tree.probability == pytest.approx(whole.tree.probability, abs=0.01)
        else:
            assert whole.tree.probability.min() < 1e-4


@pytest.mark.parametrize("stoch", [INDEP, SCENARIOS], ids=["INDEP", "SCENARIOS"])
def test_a_sample_gives_each_outcome_its_share(tmp_path, stoch):
    for seed in range(5):
        tree = read_set(tmp_path, stoch, sample=10, seed=seed).tree
        assert tree.probability.tolist() == [1, 0.5, 0.3, 0.2]


def test_a_sample_branches_at_every_stage(tmp_path):
    tree = read_set(tmp_path, *chain(4, 1000), sample=130).tree
    assert tree.nodes[1:].tolist() == pytest.approx([6, 30, 130], abs=2)
    children = np.bincount(tree.parent[1:], tree.probability[1:])
    assert children == pytest.approx(tree.probability[: len(children)])


def test_a_seed_repeats_its_sample_and_a_checkpoint_takes_no_other(tmp_path):
    one, again, other = (read_set(tmp_path, *chain(3, 9), sample=20, seed=s) for s in (1, 1, 2))
    assert fingerprint(one) == fingerprint(again)
    options = {"method": "benders", "checkpoint": tmp_path / "saved", "step_limit": 1}
    assert "a sample of 20 from 81 scenarios, with seed 1" in solve(one, **options).notes[0]
    with pytest.raises(InputError, match="another model"):
        solve(other, **options)


def test_the_public_sets(data):
    """The benchmark solves the large ones."""
    with (data / "trees/expected.tsv").open() as listing:
        rows = list(csv.DictReader(listing, delimiter="\t"))
    for row in rows:
        core, time, stoch = (data / "trees" / row[key] for key in ("core", "time", "stoch"))
        sample = None if row["objective"] else 5
        with warnings.catch_warnings(action="ignore"):
            lp = read(core, stages=time, scenarios=stoch, sample=sample)
        count = lp.tree.sample.population if sample else lp.tree.nodes[-1]
        assert len(lp.tree.periods) == int(row["stages"])
        assert count == pytest.approx(float(row["scenarios"]), rel=0.05 if sample else 0)
        if not sample and "large" not in row["note"]:
            digits = len(row["objective"].partition(".")[2])
            expected = pytest.approx(float(row["objective"]), rel=1e-8, abs=10.0**-digits / 2)
            assert solve(lp).objective == expected, row["stoch"]
