"""Entriken's algorithm: parallel nested Benders decomposition."""
