"""What this process may use of the machine."""

import ctypes
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROC = Path("/proc")
# A cgroup's limit, its usage, and the part of the usage that is file cache and can be dropped.
_MEMORY_FILES = (
    ("memory.max", "memory.current", "inactive_file"),  # version 2
    ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def give_back_memory() -> None:
    """glibc keeps small freed blocks for later, which is of no use to large arrays that follow."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def available_cores() -> int:
    """The cores that this process may use, by its affinity and the quotas of its cgroups."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    limits = [cores or 1]
    for group in _cgroups("cpu"):
        words = _words(group / "cpu.max") or (
            _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us")
        )
        # "No quota" is written `max` in version 2, and -1 in version 1.
        if len(words) == 2 and all(word.isdigit() and int(word) for word in words):
            limits.append(math.ceil(int(words[0]) / int(words[1])))
    return min(limits)


def available_memory() -> int:
    """The bytes that this process can still allocate without swapping or being killed.

    That is the least of what the machine has free, what each of its cgroups has left, and what
    `ulimit -v` leaves.
    """
    if sys.platform == "win32":
        # MEMORYSTATUSEX: its own size, the total and the free memory, and the same of what may be
        # committed.
        status = (ctypes.c_uint64 * 8)(64)
        known = ctypes.windll.kernel32.GlobalMemoryStatusEx(status)
        return min(status[2], status[4]) if known else sys.maxsize
    kilobytes = _entry(_PROC / "meminfo", "MemAvailable:")
    limits = [_physical_memory() if kilobytes is None else 1024 * kilobytes, _address_space_left()]
    for group in _cgroups("memory"):
        for limit_file, usage_file, cache_key in _MEMORY_FILES:
            if (limit := _number(group / limit_file)) is not None:
                cache = _entry(group / "memory.stat", cache_key) or 0
                limits.append(limit - max(0, (_number(group / usage_file) or 0) - cache))
    return max(0, min(limits))


def _physical_memory() -> int:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (ValueError, OSError):
        return sys.maxsize


def _address_space_left() -> int:
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return sys.maxsize
    return limit - 1024 * (_entry(_PROC / "self/status", "VmSize:") or 0)


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of those above it, whose limits bind it too."""
    # Lines read `4:cpu,cpuacct:/path` in version 1, and `0::/path` in version 2.
    places = {
        name: PurePosixPath(line.split(":", 2)[2])
        for line in _lines(_PROC / "self/cgroup")
        if line.count(":") >= 2
        for name in line.split(":")[1].split(",")
    }
    for line in _lines(_PROC / "self/mountinfo"):
        mount, _, system = (part.split() for part in line.partition(" - "))
        if system[:1] == ["cgroup2"]:
            place = places.get("")
        elif system[:1] == ["cgroup"] and controller in system[-1].split(","):
            place = places.get(controller)
        else:
            continue
        root, top = mount[3], Path(mount[4].replace("\\040", " "))
        yield top
        # A container sees only its own part of the tree, mounted as the top.
        if place is not None and place.is_relative_to(root) and ".." not in place.parts:
            parts = place.relative_to(root).parts
            yield from (top.joinpath(*parts[: depth + 1]) for depth in range(len(parts)))


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text(errors="replace").splitlines()
    except OSError:
        return []


def _words(path: Path) -> list[str]:
    return " ".join(_lines(path)).split()


def _number(path: Path) -> int | None:
    return next((int(word) for word in _words(path) if word.isdigit()), None)


def _entry(path: Path, key: str) -> int | None:
    """The number that follows `key` at the start of a line."""
    for words in map(str.split, _lines(path)):
        if len(words) > 1 and words[0] == key and words[1].isdigit():
            return int(words[1])
    return None
