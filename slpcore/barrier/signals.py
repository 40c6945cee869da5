"""The few numbers that pass between the iteration and the subproblems, by their places."""

# Orders, which go down to every subproblem.
STOP = 0
PRIMAL_WEIGHT, DUAL_WEIGHT = 1, 2  # with which the last correction joins the direction
PRIMAL_STEP, DUAL_STEP = 3, 4
LOW, HIGH, DEEPEST = 5, 6, 7  # the range for products x z, and the most that one is lowered
BOX_SHARE, DUAL_SHARE, OPEN_SHARE = 8, 9, 10  # of the residuals that a correction takes on
FREE_WEIGHT, PRIMAL_DAMPING, DUAL_DAMPING = 11, 12, 13
PRIMAL_SHIFT, DUAL_SHIFT = 14, 15
TRIAL_WEIGHTS, TRIALS = 16, 4
ORDERS = TRIAL_WEIGHTS + TRIALS

# Tallies, which go up. They follow the unknowns in every vector that passes up the tree.
# These are summed:
PRODUCTS, PRIMAL_OBJECTIVE, DUAL_OBJECTIVE, PRIMAL_SUM, DUAL_SUM = range(5)
PRIMAL_SLOPE, DUAL_SLOPE, CURVATURE = range(3)  # of the products' sum along a correction
SUMS = 5
# Of these the largest is kept:
PRIMAL_RESIDUAL, DUAL_RESIDUAL, PRIMAL_DEPTH, DUAL_DEPTH, PRIMAL_SIZE, DUAL_SIZE = range(5, 11)
PRIMAL_RATIOS, DUAL_RATIOS = SUMS, SUMS + TRIALS  # one over the longest step, for each trial
TALLIES = SUMS + 2 * TRIALS
