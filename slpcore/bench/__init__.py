"""The benchmark against HiGHS, run as `python -m slpcore.bench`; see docs/benchmarks.md.

The process that measures must not import NumPy, since a child's peak memory starts from its
parent's.
"""
