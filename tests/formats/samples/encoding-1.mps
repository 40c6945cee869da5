* slpcore encoding 1: %XX in a name stands for that byte
NAME
OBJSENSE
    MAX
ROWS
 N  COST
 G  WOOD
 G  ORDERS
COLUMNS
    oak%20chair  COST      3
    oak%20chair  WOOD      2
    oak%20chair  ORDERS    1
    50%25%20stål  COST      5.5
    50%25%20stål  WOOD      4
RHS
    RHS       WOOD      0.1
    RHS       ORDERS    1
RANGES
    RANGE     WOOD      19.9
BOUNDS
 UP BOUND     oak%20chair  6
ENDATA
