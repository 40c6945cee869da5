"""The benchmark of `auto` against HiGHS. Each step runs as `python -m slpcore.bench`."""
