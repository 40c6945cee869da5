"""The report's algorithm: parallel nested Benders decomposition."""
