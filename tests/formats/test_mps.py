import numpy as np
import pytest

from slpcore import InputError
from tests.formats.models import MPS, SHOP, assert_same, changed, read_as

SENSE = "OBJSENSE\n    MAX\n"
BOUND = " UP BND       CHAIR                6\n"
FIRST = "    CHAIR     GAIN                 3   WOOD                 2\n"
SECOND = "    CHAIR     ORDERS               1\n"
START, STOP = "    M 'MARKER' 'INTORG'\n", "    M 'MARKER' 'INTEND'\n"
INF = np.inf
pytestmark = pytest.mark.filterwarnings("ignore:.*replaced by a later line")


def free(text):
    return "".join(" ".join(line.split()) + "\n" for line in text.splitlines())


SAME = {
    "as it is": MPS,
    "sense on one line": changed(MPS, SENSE, "OBJSENSE MAXIMIZE\n"),
    "sense in lower case": changed(MPS, SENSE, "objsense\n maximise\n"),
    "sense in PuLP's comment": "*SENSE:Maximize\n" + changed(MPS, SENSE, ""),
    "sense over a comment": "*SENSE:Minimize\n" + MPS,
    "sense first, after a mark": "\ufeff" + SENSE + changed(MPS, SENSE, ""),
    "sense last": changed(changed(MPS, SENSE, ""), "ENDATA", "OBJSENSE MAX\nENDATA"),
    "no name": changed(MPS, "NAME          SHOP\n", ""),
    "the name on its own line": changed(MPS, "NAME", "NAME\n"),
    "OBJNAME, all indented": changed(MPS, "ROWS", "OBJNAME\nGAIN\nROWS").replace("\n", "\n "),
    "no indent": free(MPS),
    "all indented": changed(MPS, "\n", "\n  "),
    "tabs": changed(free(MPS), " ", "\t"),
    "comments and blanks": changed(MPS, "\n", "\n* 1 2 3\n\n   * so\n"),
    "remarks": changed(MPS, SECOND, SECOND[:-1] + "   $ why not\n"),
    "no set names": changed(changed(MPS, "    RHS   ", " " * 10), "BND", "   "),
    "Fortran exponents": changed(MPS, "     5.5", "0.55D+01"),
    "a column in two places": changed(changed(MPS, SECOND, ""), "RHS\n", SECOND + "RHS\n"),
    "a blank repeats the column": changed(MPS, "CHAIR     ORDERS", "          ORDERS"),
    "empty sections": changed(MPS, "ENDATA", "RANGES\nQUADOBJ\nSOS\nENDATA"),
    "a bound said twice": changed(MPS, BOUND, BOUND * 2),
    "notes after the end": MPS + "written by hand, 1988\n\x1a",
    "no last line end": MPS.rstrip(),
}


@pytest.mark.parametrize("form", SAME)
def test_forms_that_mean_the_same(tmp_path, form):
    assert_same(read_as(tmp_path, SAME[form]), SHOP)


def test_spaces_in_fixed_names_with_a_sense_and_fortran_exponents(tmp_path):
    text = changed(MPS, "WOOD                 4", "WOOD              4D+1")
    text = text.replace("WOOD", "W  D").replace("CHAIR", "ST ÖL").replace("BND", "B 1")
    expected = SHOP.replace(
        matrix=[[2, 40], [1, 0]], row_names=["W  D", "ORDERS"], col_names=["ST ÖL", "TABLE"]
    )
    assert_same(read_as(tmp_path, text), expected)


def test_a_remark_about_the_sense_is_not_pulps(tmp_path):
    assert not read_as(tmp_path, "* Sense: maximum flow\n" + changed(MPS, SENSE, "")).maximize


def test_objname_picks_the_objective_and_other_n_rows_are_free(tmp_path):
    text = changed(changed(MPS, " L  WOOD", " N  WOOD"), "ROWS", "OBJNAME\n    WOOD\nROWS")
    lp = read_as(tmp_path, text)
    assert (lp.cost.tolist(), lp.offset) == ([2, 4], -20)
    assert list(lp.row_names) == ["GAIN", "ORDERS"]
    assert (lp.row_lower[0], lp.row_upper[0]) == (-INF, INF)


@pytest.mark.parametrize(
    ("kind", "width", "expected"),
    [
        ("L", 5, (15, 20)),
        ("L", -5, (15, 20)),
        ("G", -5, (20, 25)),
        ("E", 5, (20, 25)),
        ("E", -5, (15, 20)),
        ("E", 0, (20, 20)),
        ("G", 1e30, (20, INF)),
    ],
)
def test_ranges(tmp_path, kind, width, expected):
    text = changed(MPS, " L  WOOD", f" {kind}  WOOD")
    lp = read_as(tmp_path, changed(text, "BOUNDS", f"RANGES\n R WOOD {width}\nBOUNDS"))
    assert (lp.row_lower[0], lp.row_upper[0]) == expected


def with_bounds(lines, text=MPS):
    records = [f" {line[:2]} BND CHAIR{line[2:]}\n" for line in lines.split(";") if line]
    return changed(text, BOUND, "".join(records))


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("FX 2", (2, 2)),
        ("FR", (-INF, INF)),
        ("FR 0", (-INF, INF)),
        ("MI", (-INF, INF)),
        ("FR;up 3", (-INF, 3)),
        ("UP -3;MI", (-INF, -3)),
        ("UP 3;PL", (0, INF)),
        ("LO -1e30;UP Infinity", (-INF, INF)),
        ("LO 0;UP -1", (0, -1)),
    ],
)
def test_bounds(tmp_path, lines, expected):
    lp = read_as(tmp_path, with_bounds(lines))
    assert (lp.col_lower[0], lp.col_upper[0]) == expected


MARKED = changed(MPS, FIRST + SECOND, START + FIRST + SECOND + STOP)
SOS = "SOS\n S1 SOS s 1\n  s CHAIR 1\n  s TABLE 2\nENDATA"


@pytest.mark.parametrize(
    ("text", "named", "relaxed"),
    [
        (MARKED, None, (0, 6)),
        (with_bounds("", MARKED), None, (0, 1)),
        (with_bounds("LO 2", MARKED), None, (2, INF)),
        (with_bounds("BV"), None, (0, 1)),
        (with_bounds("LI 1;UI 4"), None, (1, 4)),
        (with_bounds("LO 2;SC 5"), "'CHAIR' is semi-continuous", (0, 5)),
        (changed(MPS, "ENDATA", SOS), "SOS", (0, 6)),
        (MARKED.replace("INT", "SOS").replace("   M ", "S2 M "), "SOS", (0, 6)),
    ],
    ids=range(8),
)
def test_discrete_models_are_kept_or_refused_or_relaxed(tmp_path, text, named, relaxed):
    lp = read_as(tmp_path, text, relax=True)
    assert_same(lp, SHOP.replace(col_lower=[relaxed[0], 0], col_upper=[relaxed[1], INF]))
    if named:
        with pytest.raises(InputError, match=f"{named}.*--relax"):
            read_as(tmp_path, text)
    else:
        assert_same(read_as(tmp_path, text), lp.replace(integer=[True, False]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("CHAIR     ORDERS", "CHAIR     ODRERS", "line 10: row 'ODRERS' is not declared"),
        ("20   ORDERS", "20   ODRERS", "line 13: row 'ODRERS' is not declared"),
        ("BND       CHAIR", "BND       STOOL", "line 15: column 'STOOL' is not declared"),
        (SECOND, SECOND * 2, "column 'CHAIR' has two entries in row 'ORDERS'"),
        (SECOND, "    CHAIR GAIN 1\n", "two entries in row 'GAIN'"),
        (" G  ORDERS", " G  WOOD", "line 7: row 'WOOD' is declared twice"),
        (" G  ORDERS", " X  ORDERS", "line 7: expected a type of row"),
        (" UP ", " UB ", "line 15: expected a type of bound"),
        ("5.5", "5,5", "line 11: '5,5' is not a number: use a decimal point"),
        ("5.5", "5_5", "line 11: '5_5' is not a number"),
        ("5.5", "NaN", "line 11: 'NaN' is NaN"),
        ("  6\n", "nan\n", "line 15: 'nan' is NaN"),
        ("5.5", "inf", "cost of column TABLE is inf"),
        ("  6\n", " -6\n", "line 15: column 'CHAIR' has a negative upper bound"),
        (BOUND, " UP CHAIR\n", "line 15: expected a bound's type"),
        ("BOUNDS", " RHS WOOD 21\nBOUNDS", "row 'WOOD' has two different values in RHS"),
        ("BOUNDS", "RANGES\n R WOOD 1 WOOD 2\nBOUNDS", "line 15: row 'WOOD' has a second range"),
        ("BOUNDS", "BONDS", "line 14: unknown section 'BONDS'"),
        ("MAX", "MOST", "line 3: OBJSENSE must be MAX or MIN"),
        ("ROWS", "OBJNAME WOOD\nROWS", "line 4: OBJNAME gives 'WOOD'"),
        ("ROWS\n", "", "line 4: expected a section"),
        (SECOND, "    CHAIR ORDERS\n", "line 10: expected a column, then a row and a value"),
        ("ENDATA", "QUADOBJ\n CHAIR CHAIR 2\nENDATA", "quadratic objective"),
        ("ENDATA", "QCMATRIX WOOD\n CHAIR CHAIR 2\nENDATA", "quadratic constraint"),
        ("ENDATA", "ENDATA\nNAME Q\nQMATRIX\n CHAIR CHAIR 2\nENDATA", "quadratic objective"),
        ("ENDATA\n", "ENDATA\n" + MPS, "follows ENDATA"),
        ("TABLE", "T" * 2000, "line 11: .* is longer than 1024 bytes"),
    ],
    ids=lambda value: value[:20],
)
def test_faults_are_named_and_placed(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_as(tmp_path, changed(MPS, old, new), relax=True)


def test_a_fault_in_a_fixed_file_is_not_blamed_on_its_spaces(tmp_path):
    with pytest.raises(InputError, match="line 11: '5,5'"):
        read_as(tmp_path, MPS.replace("WOOD", "W  D").replace("5.5", "5,5"))


def test_every_truncation_is_refused(tmp_path):
    for size in range(5, len(MPS) - 1):
        with pytest.raises(InputError, match="ENDATA"):
            read_as(tmp_path, MPS[:size])
