import pickle
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from highspy import _core as highs
from hypothesis import given, settings
from hypothesis import strategies as st

from slpcore import InputError, LinearProgram, diet, from_highs, read, write
from tests.formats.models import SHOP, assert_same
from tests.staircases import cases, highs_answer, random_staircase

FORMATS = pytest.mark.parametrize("ending", ["mps", "lp"])
TRICKY = (
    "RHS BOUND RANGE COST cost NAME ROWS ENDATA 'MARKER' * $ % %41 a%upper a end st Free bin inf"
)
NAMES = st.one_of(
    st.sampled_from(
        [*TRICKY.split(), "nano", "1", ".5", "e3", "a  b", "a *\\", " a", "a\n", "\ufeff", "\xa0"]
    ),
    st.text(min_size=1, max_size=12),
)


def numbers(limit):
    return st.one_of(st.sampled_from([0.0, 1.0, -0.1, 0.3]), st.floats(-limit, limit))


@st.composite
def models(draw):
    rows, cols = draw(st.integers(0, 4)), draw(st.integers(0, 4))

    def vector(size, items):
        return np.array(draw(st.lists(items, min_size=size, max_size=size)))

    def names(size):
        return draw(st.none() | st.lists(NAMES, min_size=size, max_size=size, unique=True))

    lower, upper = numbers(9e19) | st.just(-np.inf), numbers(9e19) | st.just(np.inf)
    sides = vector(rows, lower), vector(rows, upper)
    return LinearProgram(
        vector(rows * cols, numbers(1e14)).reshape(rows, cols),
        vector(cols, numbers(1e19)),
        row_lower=np.minimum(*sides),
        row_upper=np.maximum(*sides),
        col_lower=vector(cols, lower),
        col_upper=vector(cols, upper),
        maximize=draw(st.booleans()),
        offset=draw(numbers(1e300)),
        row_names=names(rows),
        col_names=names(cols),
        name=draw(st.just("") | NAMES),
        integer=vector(cols, st.booleans()),
    )


@settings(max_examples=len(cases(150)))
@given(lp=models())
def test_any_model_reads_back_exactly(tmp_path_factory, lp):
    for ending in ("mps", "lp"):
        with mock.patch("os.fsync"):  # hundreds of waits for the disk
            write(lp, path := tmp_path_factory.getbasetemp() / f"any.{ending}")
        assert_same(back := read(path), lp)
        assert back.name == lp.name
        path.unlink()


@FORMATS
def test_highs_reads_the_same_problem(tmp_path, ending):
    for seed in cases(24):
        lp = random_staircase(seed)
        if seed % 2:
            names = TRICKY.split() + [f"a b{at}" for at in range(20)]
            lp = lp.replace(col_names=names[: lp.num_cols], row_names=names[: lp.num_rows])
        write(lp, path := tmp_path / f"m.{ending}")
        assert_same(read(path), lp)
        solver = highs._Highs()
        solver.setOptionValue("output_flag", False)
        assert solver.readModel(str(path)) == highs.HighsStatus.kOk
        status, objective = highs_answer(lp)
        assert highs_answer(from_highs(solver)) == (status, pytest.approx(objective))


@FORMATS
def test_highs_reads_the_same_integers_and_their_bounds(tmp_path, ending):
    for seed in cases(24):
        lp = random_staircase(seed)
        lp = lp.replace(integer=np.random.default_rng(seed).random(lp.num_cols) < 0.6)
        write(lp, path := tmp_path / f"m.{ending}")
        solver = highs._Highs()
        solver.setOptionValue("output_flag", False)
        assert solver.readModel(str(path)) == highs.HighsStatus.kOk
        for key in ("integer", "col_lower", "col_upper"):
            np.testing.assert_array_equal(getattr(from_highs(solver), key), getattr(lp, key))


@FORMATS
def test_a_model_of_many_blocks(tmp_path, ending):
    lp = diet(12_000, price_variation=0.3)
    write(lp, path := tmp_path / f"m.{ending}")
    assert_same(pickle.loads(pickle.dumps(read(path))), lp)


@pytest.mark.parametrize(
    ("ending", "magic"), [("MPS.GZ", b"\x1f\x8b"), ("lp.bz2", b"BZ"), ("mps.xz", b"\xfd")]
)
def test_compressed_bytes_depend_only_on_the_model(tmp_path, monkeypatch, ending, magic):
    write(SHOP, one := tmp_path / f"one.{ending}")
    monkeypatch.setattr("time.time", lambda: 1e9)
    write(SHOP, two := tmp_path / f"two.{ending}")
    assert one.read_bytes() == two.read_bytes()
    assert one.read_bytes().startswith(magic)
    assert_same(read(one), SHOP)


@pytest.mark.parametrize(
    ("changes", "name", "message"),
    [
        ({"col_names": ["a", "a"]}, "m.lp", "2 columns are named 'a'"),
        ({"row_names": ["a", ""]}, "m.mps", "row 2 has an empty name"),
        ({"row_names": ["a", "b" * 2000]}, "m.mps", "needs more than 1000 bytes"),
        ({"row_lower": [21, 1]}, "m.mps", "row 'WOOD' has its lower bound above"),
        ({}, "m.txt", "end it with .mps or .lp"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, changes, name, message):
    (path := tmp_path / name).write_text("old")
    with pytest.raises(InputError, match=message):
        write(SHOP.replace(**changes), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@FORMATS
def test_the_samples_of_encoding_1(ending):
    expected = SHOP.replace(row_lower=[0.1, 1], col_names=["oak chair", "50% stål"])
    assert_same(read(Path(__file__).parent / "samples" / f"encoding-1.{ending}"), expected)


def test_halves_that_were_edited_stay_apart(tmp_path):
    write(SHOP.replace(row_lower=[5, 1]), path := tmp_path / "m.lp")
    path.write_text(path.read_text().replace("upper: + 2", "upper: + 3"))
    assert read(path).matrix.toarray().tolist() == [[2, 4], [3, 4], [1, 0]]
