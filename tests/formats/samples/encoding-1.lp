\ slpcore encoding 1: %XX in a name stands for that byte
Maximize
 cost: + 3 oak%20chair + 5.5 %350%25%20st%C3%A5l
Subject To
 WOOD: + 2 oak%20chair + 4 %350%25%20st%C3%A5l >= 0.1
 WOOD%upper: + 2 oak%20chair + 4 %350%25%20st%C3%A5l <= 20
 ORDERS: + 1 oak%20chair >= 1
Bounds
 0 <= oak%20chair <= 6
End
