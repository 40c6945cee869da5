import numpy as np
import pytest
from scipy import sparse

import slpcore
from slpcore import Block, InputError, LinearProgram


def test_the_reports_blocks_make_diet2():
    calcium, protein, energy = slpcore.diet(1).matrix.toarray()
    day = {"c": [3, 24, 13, 9, 20, 19], "upper": [4, 3, 2, 8, 2, 2]}
    lp = LinearProgram.from_blocks(
        [
            Block(A=[calcium, protein], b=[800, 55], B=[energy, [0] * 6, [0] * 6], **day),
            Block(A=[energy, calcium, protein], b=[4000, 800, 55], **day),
        ]
    )
    diet2 = slpcore.diet(2)
    assert (lp.matrix != diet2.matrix).nnz == 0
    for key in ("cost", "row_lower", "row_upper", "col_lower", "col_upper", "stages"):
        assert np.array_equal(getattr(lp, key), getattr(diet2, key))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cost": [1, np.nan]}, "cost of column y is NaN"),
        ({"row_upper": np.nan}, "upper bound of row R1 is NaN"),
        ({"col_lower": [0, 1e30]}, "lower bound of column y is inf"),
        ({"matrix": [[1, np.inf]]}, "column y in row R1 is inf"),
        ({"matrix": [[1, "a"]]}, "not a two-dimensional array"),
        ({"cost": [1, 2, 3]}, "needs 2 entries"),
        ({"col_names": ["x"]}, "col_names has 1 entries"),
        ({"offset": np.nan}, "offset"),
        ({"stages": [0, np.nan]}, r"stages\[1\]"),
    ],
)
def test_bad_data_is_refused_by_name(change, message):
    with pytest.raises(InputError, match=message):
        LinearProgram([[1, 2]], 1, col_names=["x", "y"]).replace(**change)


@pytest.mark.parametrize("stages", [[5, 0, 5, 2], [70, -1, 70, 3], [2.5, 0, 2.5, 1]])
def test_periods_are_renumbered_in_their_order(stages):
    lp = LinearProgram(np.ones((1, 4)), 1, stages=np.array(stages))
    assert lp.stages.tolist() == [2, 0, 2, 1]


def test_a_misshapen_block_is_named():
    with pytest.raises(InputError, match=r"block 1: B has shape \(1, 2\), not \(1, 1\)"):
        LinearProgram.from_blocks([Block([[1]], 1, B=[[1, 1]]), Block([[1]], 1)])


def test_the_callers_matrix_is_left_alone():
    given = sparse.csc_array(([1.0, 0.0, 2.0], [1, 0, 1], [0, 3]), shape=(2, 1))
    assert LinearProgram(given, 1).matrix.toarray().tolist() == [[0], [3]]
    assert given.data.tolist() == [1, 0, 2]


@pytest.mark.parametrize(("shape", "what"), [((2**31, 1), "rows"), ((1, 2**31), "columns")])
def test_a_model_past_32_bit_indices_is_refused_at_once(shape, what):
    with pytest.raises(InputError, match=f"at least 2,147,483,648 {what}"):
        LinearProgram(sparse.coo_array(shape), 0)
