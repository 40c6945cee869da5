import numpy as np
import pytest

from slpcore import InputError
from tests.formats.models import LP, SHOP, assert_same, changed, read_as

INF = np.inf
WOOD = "2 CHAIR + 4 TABLE <= 20"
pytestmark = pytest.mark.filterwarnings("ignore:.*read as arithmetic")

SAME = {
    "as it is": LP,
    "a mark": "\ufeff" + LP,
    "short words": LP.replace("Maximize", "MAX").replace("Subject To", "s.t.").replace("nds", "nd"),
    "text after headings": LP.replace("ize\n", "ize").replace("To\n", "To").replace("ds\n", "ds"),
    "colons after headings": LP.replace("ize\n", "ize:\n").replace("To\n", "To:\n"),
    "no spaces": changed(LP, WOOD, "2CHAIR+4e0TABLE=<+.2E2"),
    "a term on each line": changed(LP, WOOD, "\n+2 CHAIR\n+4.0e+00 TABLE\n<= 20\n"),
    "a loose colon": changed(LP, "WOOD:", "WOOD :"),
    "two rows on a line": changed(LP, "20\n", "20"),
    "comments": changed(LP, "\n", " \\ End of x <= 1\n\\* so *\\\n"),
    "stars and signs": changed(LP, WOOD, "2 * CHAIR - -4*TABLE < 20"),
    "repeated columns": changed(LP, WOOD, "CHAIR + 5 TABLE + CHAIR - TABLE <= 20"),
    "a constant on the left": changed(LP, WOOD, "5 + 2 CHAIR - 2 + 4 TABLE <= 23"),
    "an infinite side": changed(LP, WOOD, "-inf <= " + WOOD),
    "pasted from a page": changed(LP, WOOD, "2 CHAIR \u2212\xa0\u22124 TABLE \u2264 20"),
    "a bound turned round": changed(LP, "CHAIR <= 6", "6 >= CHAIR"),
    "empty sections": changed(LP, "End", "bin\ngen\nsemi-continuous\nsos\nend"),
}


@pytest.mark.parametrize("form", SAME)
def test_forms_that_mean_the_same(tmp_path, form):
    assert_same(read_as(tmp_path, SAME[form]), SHOP)


@pytest.mark.parametrize("row", ["-3 <= 1 + CHAIR <= 40", "40 >= CHAIR + 1 >= - 3"])
def test_a_row_with_two_sides(tmp_path, row):
    lp = read_as(tmp_path, changed(LP, "CHAIR >= 1", row))
    assert_same(lp, SHOP.replace(row_lower=[-INF, -4], row_upper=[20, 39]))


@pytest.mark.parametrize(
    ("bound", "expected"),
    [
        ("CHAIR Free", (-INF, INF)),
        ("CHAIR free\n CHAIR <= 2", (-INF, 2)),
        ("CHAIR = -2", (-2, -2)),
        ("-Infinity <= CHAIR <= +inf", (-INF, INF)),
        ("-1<=CHAIR<=1e30", (-1, INF)),
        ("3 >= CHAIR >= 1", (1, 3)),
        ("CHAIR <= -1", (0, -1)),
    ],
)
def test_bounds(tmp_path, bound, expected):
    lp = read_as(tmp_path, changed(LP, "CHAIR <= 6", bound))
    assert (lp.col_lower[0], lp.col_upper[0]) == expected


@pytest.mark.parametrize(
    "name",
    [
        "bin",
        "end",
        "st",
        "max",
        "free",
        "inflow",
        "e1",
        "x[a-1,2]",
        "p(1,b)#0",
        "stål",
        ".a",
        "p(01-02,3:00)#0",
    ],
)
def test_names_that_look_like_something_else(tmp_path, name):
    text = LP.replace("CHAIR", name).replace("ORDERS: ", "").replace("WOOD", name)
    assert_same(
        read_as(tmp_path, text), SHOP.replace(col_names=[name, "TABLE"], row_names=[name, "R2"])
    )


def test_made_up_row_names_avoid_the_users(tmp_path):
    lp = read_as(tmp_path, LP.replace("ORDERS:", "").replace("WOOD", "R2"))
    assert list(lp.row_names) == ["R2", "R2_"]


def test_offsets_and_an_empty_objective(tmp_path):
    assert read_as(tmp_path, changed(LP, "3 CHAIR", "7 + 3 CHAIR - 2")).offset == 5
    assert not read_as(tmp_path, changed(LP, "3 CHAIR + 5.5 TABLE", "")).cost.any()


@pytest.mark.parametrize(
    ("section", "named", "relaxed"),
    [
        ("Generals\n CHAIR", None, (1, 6)),
        ("Binary CHAIR", None, (1, 1)),
        ("Semi-Continuous\n CHAIR", "'CHAIR' is semi-continuous", (0, 6)),
        ("SOS\n s: S1:: CHAIR:1 TABLE:2", "SOS", (1, 6)),
    ],
)
def test_discrete_models_are_kept_or_refused_or_relaxed(tmp_path, section, named, relaxed):
    text = changed(LP, "CHAIR <= 6\n", f"1 <= CHAIR <= 6\n{section}\n")
    lp = read_as(tmp_path, text, relax=True)
    assert (lp.col_lower[0], lp.col_upper[0], lp.integer.any()) == (*relaxed, False)
    if named:
        with pytest.raises(InputError, match=f"{named}.*--relax"):
            read_as(tmp_path, text)
    else:
        assert_same(read_as(tmp_path, text), lp.replace(integer=[True, False]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5.5 TABLE", "5,5TABLE", "line 2: '5,5' is not a number"),
        ("5.5 TABLE", "nan TABLE", "line 2: 'nan' is NaN"),
        ("5.5 TABLE", "5.5 TABLE + NaN", "line 2: 'NaN' is NaN"),
        ("4 TABLE", "inf TABLE", "column TABLE in row WOOD is inf"),
        ("5.5 TABLE", "[ TABLE^2 ] / 2", "line 2: .*quadratic"),
        ("4 TABLE", "CHAIR * TABLE", "line 4: .*quadratic"),
        ("CHAIR >= 1", "b = 1 -> CHAIR >= 1", "line 5: .*indicator"),
        ("5.5 TABLE", "11/2TABLE", "line 2: '/2TABLE'.*division"),
        ("2 CHAIR + 4 TABLE", "2(CHAIR+2TABLE)", "line 4: '.CHAIR'.*brackets"),
        ("+ 5.5", "5.5", "line 2: cannot read the objective"),
        ("+ 4 TABLE", "4 TABLE", "line 4: cannot read a constraint near .*CHAIR 4 TABLE"),
        ("<= 20", "", "line 5: cannot read a constraint near .*TABLE ORDERS:"),
        ("20\n ORDERS:", "20 TABLE\n -", "line 4: cannot read a constraint"),
        ("<= 20", "<= 20 + 1", "line 4: cannot read a constraint"),
        ("CHAIR >= 1", "CHAIR >= TABLE", "line 5: cannot read a constraint"),
        ("CHAIR >= 1", "3 <= CHAIR >= 1", "line 5: cannot read a constraint"),
        ("CHAIR <= 6", "2 CHAIR <= 6", "line 7: cannot read a bound"),
        ("Subject To\n", "", "line 3: cannot read the objective"),
        ("End", "End\n TABLE <= 1", "line 9: 'TABLE' follows End"),
        ("Maximize\n GAIN:", "max:", "line 1: .*lp_solve"),
    ],
)
def test_faults_are_named_and_placed(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_as(tmp_path, changed(LP, old, new), relax=True)


def test_every_truncation_is_refused(tmp_path):
    for size in range(8, len(LP) - 1):
        with pytest.raises(InputError, match="without End"):
            read_as(tmp_path, LP[:size])
