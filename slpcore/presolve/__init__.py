"""Reductions, scaling, and the way back: one copy for every method."""
