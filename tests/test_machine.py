"""The limits of containers and batch jobs, on copies of the files in which Linux states them."""

import os
import resource

import pytest

from slpcore import machine

GIB = 2**30
V2 = ("0::/jobs/7/step", "/", "cgroup2 cgroup2 rw")
V1 = ("3:cpu,cpuacct,memory:/jobs/7/step", "/", "cgroup cgroup rw,cpu,cpuacct,memory")
V1_CONTAINER = ("3:cpu,memory:/docker/ab", "/docker/ab", "cgroup cgroup rw,cpu,memory")


@pytest.fixture
def linux(tmp_path, monkeypatch):
    def lay_out(kind, files):
        member, root, system = kind
        files = {f"cg/{name}": text for name, text in files.items()} | {
            "proc/self/cgroup": member,
            "proc/self/mountinfo": f"1 0 8:1 / / rw - ext4 /dev/a rw\n"
            f"2 1 0:2 {root} {tmp_path}/cg rw shared:4 - {system}",
            "proc/self/status": f"VmSize:\t{GIB // 1024} kB",
            "proc/meminfo": f"MemTotal: 99 kB\nMemAvailable: {64 * GIB // 1024} kB",
        }
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(machine, "_PROC", tmp_path / "proc")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16), raising=False)
    monkeypatch.setattr(resource, "getrlimit", lambda _: (resource.RLIM_INFINITY,) * 2)
    return lay_out


@pytest.mark.parametrize(
    ("kind", "files", "cores"),
    [
        (V2, {"cpu.max": "max 100000"}, 16),
        (V2, {"cpu.max": "250000 100000"}, 3),
        (V2, {"jobs/7/cpu.max": "400000 100000", "jobs/7/step/cpu.max": "800000 100000"}, 4),
        (V2, {"jobs/8/cpu.max": "100000 100000"}, 16),
        (V1, {"jobs/cpu.cfs_quota_us": 20000, "jobs/cpu.cfs_period_us": 100000}, 1),
        (V1, {"cpu.cfs_quota_us": -1, "cpu.cfs_period_us": 100000}, 16),
        (V1_CONTAINER, {"cpu.cfs_quota_us": 200000, "cpu.cfs_period_us": 100000}, 2),
    ],
)
def test_the_tightest_quota_sets_the_cores(linux, kind, files, cores):
    linux(kind, files)
    assert machine.available_cores() == cores


@pytest.mark.parametrize(
    ("kind", "files", "left"),
    [
        (V2, {"jobs/memory.max": "max", "jobs/memory.current": GIB}, 64),
        (V2, {"jobs/memory.max": 8 * GIB, "jobs/memory.current": 3 * GIB}, 5),
        (V2, {"memory.max": GIB, "memory.current": 2 * GIB}, 0),
        (
            V2,
            {"memory.max": 4 * GIB, "memory.current": 4 * GIB}
            | {"memory.stat": f"anon 1\ninactive_file {GIB}"},
            1,
        ),
        (V1, {"jobs/7/memory.limit_in_bytes": 4 * GIB, "jobs/7/memory.usage_in_bytes": GIB}, 3),
        (V1, {"memory.limit_in_bytes": 2**63 - 4096}, 64),
    ],
)
def test_the_tightest_limit_sets_the_memory(linux, kind, files, left):
    linux(kind, files)
    assert machine.available_memory() == left * GIB


def test_ulimit_counts_what_is_mapped_already(linux, monkeypatch):
    linux(V2, {})
    monkeypatch.setattr(resource, "getrlimit", lambda _: (3 * GIB,) * 2)
    assert machine.available_memory() == 2 * GIB


def test_a_system_without_proc_has_no_quota(linux):
    assert machine.available_cores() == 16
    assert machine.available_memory() == os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
