"""What this process may use of the machine."""

import math
import os


def available_cores() -> int:
    """The cores that this process may use, by its affinity and its container's quota."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    try:
        with open("/sys/fs/cgroup/cpu.max") as limit:
            quota, period = map(int, limit.read().split())
    except (OSError, ValueError):  # no cgroup, or the quota is "max"
        return cores or 1
    return min(cores or 1, math.ceil(quota / period))
