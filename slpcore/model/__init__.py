"""An LP, its split into subproblems, and checking an answer."""
