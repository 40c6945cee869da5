"""The workflow's files: inside the package in a wheel, and beside it in a checkout."""

import importlib.util
import sys
from pathlib import Path


def workflow_root() -> Path:
    """The folder that holds Snakefile, config/ and workflow/."""
    package = Path(__file__).resolve().parent
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parent


def snakefile() -> str:
    """The path of the study's Snakefile, for Snakemake's `include` or `module`."""
    return str(workflow_root() / "Snakefile")


def executor(name: str) -> str:
    """For profiles. Without the plugin, Snakemake would only say "invalid choice"."""
    if importlib.util.find_spec(f"snakemake_executor_plugin_{name.replace('-', '_')}") is None:
        sys.exit(f"slpcore: the {name} executor is an extra: pip install 'slpcore[slurm]'")
    return name
