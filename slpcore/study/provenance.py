"""Where a report came from: configuration, seeds, versions, commit and machine."""

import json
import platform
import subprocess
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path

import slpcore
from slpcore.machine import available_cores
from slpcore.study.collect import Results
from slpcore.study.config import Document
from slpcore.terminal import counted

_PACKAGES = ("highspy", "numpy", "scipy", "numba", "pandas", "matplotlib", "snakemake", "mpi4py")


@dataclass(frozen=True, kw_only=True)
class Provenance:
    version: int = 1
    written: str
    commit: str
    machine: str  # that wrote the report
    hosts: list[str]  # of the measured runs
    packages: dict[str, str]
    seeds: list[int]
    costs: dict[str, dict[str, float]]  # of each simulated machine
    configuration: Document


def provenance(results: Results) -> Provenance:
    installed = {name: found for name in _PACKAGES if (found := _version(name))}
    settings = [record.setting for record in results.records]
    return Provenance(
        written=datetime.now(UTC).isoformat(timespec="seconds"),
        commit=_commit(),
        machine=f"{machine()}, {platform.platform()}",
        hosts=sorted({record.host for record in results.records if record.host}),
        packages={"slpcore": slpcore.__version__, "python": platform.python_version()} | installed,
        seeds=sorted({setting.seed for setting in settings}),
        costs={s.machine: vars(s.costs) for s in settings if s.backend == "simulated"},
        configuration=results.study.config,
    )


def machine() -> str:
    return f"{processor_name()}, {counted(available_cores(), 'core')}"


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _commit() -> str:
    """Of slpcore itself: its checkout's, or the one that pip recorded."""
    root = Path(slpcore.__file__).resolve().parents[1]
    try:
        if (root / ".git").exists():
            git = ["git", "--no-optional-locks", "-C", str(root)]
            head = subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()
            edits = subprocess.check_output([*git, "status", "--porcelain", "slpcore", "workflow"])
            return f"{head} with changes" if edits else head
        origin = metadata.distribution("slpcore").read_text("direct_url.json") or "{}"
        return str(json.loads(origin)["vcs_info"]["commit_id"])
    except (OSError, subprocess.SubprocessError, metadata.PackageNotFoundError, KeyError):
        return "none: installed from a package"


def processor_name() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.machine()
