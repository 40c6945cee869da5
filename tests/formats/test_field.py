"""Files from other tools that were once misread or refused, and their kinds."""

import csv
import json
import warnings

import numpy as np
import pytest

from slpcore import InputError
from slpcore.cli import main
from slpcore.formats import compression
from slpcore.model import lp as lp_module
from tests.formats.dialects import GUROBI_HEADER, lp_file, mps_file
from tests.formats.models import LP, MPS, SHOP, assert_same, changed, read_as
from tests.staircases import cases

INF = np.inf
pytestmark = pytest.mark.filterwarnings("error")


def noted(folder, text, **keywords):
    """The model, and what the reader said about it."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        return read_as(folder, text, **keywords), " ".join(str(each.message) for each in said)


def test_the_public_cases(data, capsys):
    with open(data / "field/expected.tsv") as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert len(rows) >= 11
    for row in rows:
        status = main(["solve", str(data / "field" / row["file"]), "--json", *row["flags"].split()])
        out, err = capsys.readouterr()
        if row["status"] == "refused":
            assert status == 2
            assert row["note"].split(": ")[1] in err.split(row["file"])[1]
        else:
            found = json.loads(out)
            expected = row["status"], pytest.approx(float(row["objective"]), rel=1e-6)
            assert (found["status"], found["objective"]) == expected, row["file"]


@pytest.mark.parametrize("style", ["gurobi", "ortools", "spaced", "tight", "one_line"])
def test_lp_dialects_read_back(tmp_path, style):
    for seed in cases(40):
        lp, text = lp_file(np.random.default_rng(seed), style)
        assert_same(noted(tmp_path, text)[0], lp)


@pytest.mark.parametrize(
    "style", ["ortools", "lp_solve", "named_headings", "first_set", "chosen_set"]
)
def test_mps_dialects_read_back(tmp_path, style):
    for seed in cases(40):
        lp, text, keywords = mps_file(np.random.default_rng(seed), style)
        assert_same(noted(tmp_path, text, **keywords)[0], lp)


def test_dialects_read_back_across_the_ends_of_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(compression, "_BLOCK", 100)
    for seed in cases(8):
        lp, text = lp_file(np.random.default_rng(seed), ["gurobi", "tight"][seed % 2])
        assert_same(noted(tmp_path, text)[0], lp)
        lp, text, keywords = mps_file(np.random.default_rng(seed), "chosen_set")
        assert_same(noted(tmp_path, text, **keywords)[0], lp)


def test_without_its_header_a_gurobi_file_is_never_misread_in_silence(tmp_path):
    for seed in cases(100):
        lp, text = lp_file(np.random.default_rng(seed), "gurobi")
        bare = text.removeprefix(GUROBI_HEADER)
        assert_same(noted(tmp_path, bare, dialect="gurobi")[0], lp)
        try:
            found, said = noted(tmp_path, bare.partition("Bounds")[0] + "End")
        except InputError:
            continue
        names = [name.removeprefix("-") for name in lp.col_names]  # a leading minus is a sign
        assert list(found.col_names) == names or "--dialect" in said, seed


@pytest.mark.parametrize(
    "name", ["north-east", "buy_2031-03-01", "flow-1", "2031-buy", "TABLE-top"]
)
def test_a_hyphen_that_may_be_part_of_a_name_is_not_guessed(tmp_path, name):
    text = LP.replace("CHAIR", name)
    for each in (text, changed(text, f" {name} <= 6\n", "")):
        with pytest.raises(InputError, match=f"(?=.*line 2)(?=.*{name}).*--dialect gurobi"):
            read_as(tmp_path, each)
    assert_same(read_as(tmp_path, GUROBI_HEADER + text), SHOP.replace(col_names=[name, "TABLE"]))


@pytest.mark.parametrize(
    ("row", "note"),
    [
        ("CHAIR-TABLE >= 1", "'CHAIR-TABLE' on line 5"),
        ("1CHAIR-1TABLE >= 1", ""),
        ("CHAIR -TABLE>=1", ""),
    ],
)
def test_a_difference_of_known_columns_is_arithmetic(tmp_path, row, note):
    text, expected = changed(LP, "CHAIR >= 1", row), SHOP.replace(matrix=[[2, 4], [1, -1]])
    lp, said = noted(tmp_path, text)
    assert_same(lp, expected)
    assert note in said if note else not said
    assert_same(read_as(tmp_path, text, dialect="cplex"), expected)


def test_edits_by_hand_to_a_gurobi_file_are_pointed_out(tmp_path):
    def edited(row):
        return noted(tmp_path, GUROBI_HEADER + changed(LP, "ORDERS: CHAIR >= 1", row))

    for word in ("CHAIR-TABLE", "2CHAIR", "-CHAIR", "[CHAIR^2]"):
        lp, said = edited(f"ORDERS: {word} >= 1")
        assert (lp.col_names[2], f"'{word}' was read as one name" in said) == (word, True)
    assert_same(edited("ORDERS: 1\xa0CHAIR >= 1")[0], SHOP)
    for row, message in (
        ("ORDERS:CHAIR >= 1", "line 6: .*a space must follow"),
        ("ORDERS: CHAIR + 2031 >= 1", "line 6: .*may be a column's name"),
        ("ORDERS: [ CHAIR ^2 ] >= 1", "quadratic"),
        ("ORDERS: TABLE = 1 -> CHAIR >= 1", "indicator"),
    ):
        with pytest.raises(InputError, match=message):
            edited(row)


@pytest.mark.parametrize(
    ("header", "bounds", "expected", "note"),
    [
        ("", "CHAIR >= 3\n CHAIR free", (-INF, INF), ""),
        ("", "CHAIR <= 5\n CHAIR <= 7", (0, 7), ""),
        ("", "CHAIR <= 5\n CHAIR free\n CHAIR = 1", (1, 1), ""),
        ("", "CHAIR <= 5\n CHAIR free", (-INF, INF), "Line 8: 'CHAIR free' follows an upper"),
        (GUROBI_HEADER, "CHAIR <= 5\n CHAIR free", (-INF, 5), "keeps it, as Gurobi does"),
    ],
)
def test_lp_bounds_apply_in_order(tmp_path, header, bounds, expected, note):
    lp, said = noted(tmp_path, header + changed(LP, "CHAIR <= 6", bounds))
    assert (lp.col_lower[0], lp.col_upper[0]) == expected
    assert note in said if note else not said


def test_a_replaced_mps_bound_is_pointed_out(tmp_path):
    lp, said = noted(tmp_path, changed(MPS, "ENDATA", " UP BND CHAIR 7\nENDATA"))
    assert lp.col_upper[0] == 7
    assert "Line 15: the UP bound of column 'CHAIR' is replaced" in said


def test_the_first_set_is_used_unless_another_is_chosen(tmp_path):
    text = changed(MPS, "BOUNDS", " LEAN WOOD 9\n ORDERS 2\nBOUNDS")
    lp, said = noted(tmp_path, text)
    assert_same(lp, SHOP)
    assert "'RHS' was used, and not 'LEAN'. --rhs NAME" in said
    assert_same(
        noted(tmp_path, text, rhs="LEAN")[0], SHOP.replace(row_lower=[-INF, 2], row_upper=[9, INF])
    )
    with pytest.raises(InputError, match="RHS has no set 'FAT', only 'RHS', 'LEAN'"):
        read_as(tmp_path, text, rhs="FAT")
    with pytest.raises(InputError, match=r"--bounds .* no meaning for an LP file"):
        read_as(tmp_path, LP, bounds="BND")


def test_a_column_only_in_bounds_is_kept_if_it_cannot_be_a_misspelling(tmp_path):
    with pytest.raises(InputError, match="line 16: column 'TABEL' is not declared"):
        read_as(tmp_path, changed(MPS, "ENDATA", " UP BND TABEL 5\nENDATA"))
    lp = read_as(tmp_path, changed(MPS, "ENDATA", " UP BND STOOL 5\n UP BND TABLE 9\nENDATA"))
    assert (lp.col_names[2], lp.col_upper.tolist()) == ("STOOL", [6, 9, 5])


def test_a_row_called_rhs_is_no_heading(tmp_path):
    text = changed(MPS, "    RHS       WOOD                20   ORDERS  ", "WOOD 20\nORDERS")
    assert_same(read_as(tmp_path, text.replace("WOOD", "RHS")), SHOP, names=False)


def test_rows_without_columns(tmp_path):
    lp = read_as(tmp_path, changed(LP, " ORDERS", " a: 1 + 2 <= 4\n 0 >= 1\n ORDERS"))
    assert (lp.row_upper[1], lp.row_lower[2], lp.matrix.nnz) == (1, 1, 3)
    with pytest.raises(InputError, match="cannot read a constraint"):  # or is it one row?
        read_as(tmp_path, changed(LP, "CHAIR >= 1", "-3 <= 2\n CHAIR <= 4"))


@pytest.mark.parametrize("name", ["CHAIR", "bin", "end", "st", "bounds"])
def test_headings_inside_a_line(tmp_path, name):
    text = LP.replace("CHAIR", name).replace("\n", " ")
    assert_same(read_as(tmp_path, text), SHOP.replace(col_names=[name, "TABLE"]))
    with pytest.raises(InputError, match="without End"):
        read_as(tmp_path, text.removesuffix("End "))
    assert read_as(tmp_path, text.replace("End", "Generals TABLE End")).integer.tolist() == [0, 1]


@pytest.mark.parametrize("row", ["pick: S1:: CHAIR:1 TABLE:2", "s2 :: CHAIR : 1\n TABLE : 2.5"])
def test_an_ordered_set_among_the_rows(tmp_path, row):
    text = changed(LP, " ORDERS: ", f" {row}\n ORDERS: 1 ")
    with pytest.raises(InputError, match=r"line 5: .*\(SOS\).*--relax"):
        read_as(tmp_path, text)
    assert_same(read_as(tmp_path, text, relax=True), SHOP)


@pytest.mark.parametrize("row", ["CHAIR >= [4.]", "[2.] CHAIR >= 1", "CHAIR >= [1. 2.]"])
def test_a_printed_array_is_not_called_quadratic(tmp_path, row):
    with pytest.raises(InputError, match=r"line 5: .*without square brackets"):
        read_as(tmp_path, changed(LP, "CHAIR >= 1", row))


@pytest.mark.parametrize("text", [LP, MPS])
def test_too_many_nonzeros_stop_the_reading(tmp_path, monkeypatch, text):
    monkeypatch.setattr(lp_module, "LARGEST_COUNT", 2)
    monkeypatch.setattr(lp_module, "_matrix", None)  # the model is never built
    with pytest.raises(InputError, match="nonzeros, and slpcore takes 2"):
        read_as(tmp_path, text)
