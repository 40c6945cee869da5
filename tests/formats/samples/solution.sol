Model status
Optimal

# Primal solution values
Feasible
Objective 29
# Columns 2
CHAIR 6
TABLE 2
# Rows 2
WOOD 20
ORDERS 6

# Dual solution values
Feasible
# Columns 2
CHAIR 0.25
TABLE 0
# Rows 2
WOOD 1.375
ORDERS 0

# Basis
HiGHS_basis_file v2
Valid
# Columns 2
CHAIR 2
TABLE 1
# Rows 2
WOOD 2
ORDERS 1
