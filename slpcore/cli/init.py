"""`slpcore init`: write a study to edit."""

import argparse
import os
import shlex
from pathlib import Path
from typing import Any

from slpcore.errors import InputError
from slpcore.files import write_text
from slpcore.shipped import workflow_root
from slpcore.terminal import say

# The rules stay in the package, so that they always match the code that they call.
_SNAKEFILE = """# Edit config/config.yaml for the study, and add rules of your own below.
import slpcore


include: slpcore.snakefile()


rule study:
    default_target: True
    input:
        rules.all.input,
"""


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "init",
        help="write a study to edit",
        description="Write a Snakefile, configurations and cluster profiles. Nothing is replaced.",
    )
    parser.add_argument("folder", metavar="DIR", help="made if it is not there")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    folder = Path(args.folder)
    wanted = {folder / name: text for name, text in _study_files().items()}
    missing = {path: text for path, text in wanted.items() if not _holds(path, text)}
    for path in missing:
        blocks = [up for up in path.parents if os.path.lexists(up) and not up.is_dir()]
        if blocks:
            raise InputError(f"{blocks[0]} is not a folder, so nothing was written")
        if os.path.lexists(path):
            raise InputError(f"{path} is already there and differs, so nothing was written")
    for path, text in missing.items():
        write_text(path, text)
    say(f"The study is in {folder}. Edit config/config.yaml there, or run it as it is:")
    say(f"  cd {shlex.quote(str(folder))} && snakemake --cores 8")
    return 0


def _study_files() -> dict[Path, str]:
    root = workflow_root()
    paths = [*root.glob("config/*"), *root.glob("workflow/profiles/*/*")]
    files = {
        path.relative_to(root): path.read_text(encoding="utf-8")
        for path in sorted(paths)
        if path.is_file() and path.name != "bench.yaml"
    }
    return {Path("Snakefile"): _SNAKEFILE, **files}


def _holds(path: Path, text: str) -> bool:
    try:
        return path.is_file() and path.read_bytes() == text.encode()
    except OSError:
        return False
