"""The few numbers that pass between the iteration and the subproblems, by their places."""

from enum import IntEnum


class Phase(IntEnum):
    """Each is some work in every subproblem, and then a pass up the tree."""

    SURVEY = 0  # take the step, and measure the new point
    FACTOR = 1  # factor, and begin the first correction
    AIM = 2  # begin a further correction
    COMPLETE = 3  # finish one; this alone starts with a pass down the tree
    CHECK = 4  # measure the error of the direction


# Orders, which go down to every subproblem.
PRIMAL_WEIGHT, DUAL_WEIGHT = 0, 1  # with which the last correction joins the direction
PRIMAL_STEP, DUAL_STEP = 2, 3
KEPT = 4  # the share of its value that each entry keeps, if the step is too long for it
LOW, HIGH, DEEPEST = 5, 6, 7  # the range for products x z, and the most that one is lowered
BOX_SHARE, DUAL_SHARE, OPEN_SHARE = 8, 9, 10  # of the residuals that a correction takes on
TOLL = 11  # added to each cost
FREE_WEIGHT, PRIMAL_DAMPING, DUAL_DAMPING, HUB_DAMPING = 12, 13, 14, 15
PRIMAL_SHIFT, DUAL_SHIFT = 16, 17  # for the first point
TRIAL_WEIGHTS, TRIALS = 18, 4
ORDERS = TRIAL_WEIGHTS + TRIALS

# Tallies, which go up. They follow the unknowns in every vector that passes up the tree.
# These are summed:
PRODUCTS, PRIMAL_OBJECTIVE, DUAL_OBJECTIVE, PRIMAL_SUM, DUAL_SUM = range(5)
PRIMAL_SLOPE, DUAL_SLOPE, CURVATURE = range(3)  # of the products' sum along a correction
SUMS = 5
# Of these the largest is kept:
PRIMAL_RESIDUAL, DUAL_RESIDUAL, PRIMAL_SIZE, DUAL_SIZE = range(5, 9)
PRIMAL_RATIOS, DUAL_RATIOS = SUMS, SUMS + TRIALS  # one over the longest step, for each trial
TALLIES = SUMS + 2 * TRIALS
