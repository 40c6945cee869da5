"""`slpcore generate`: write one of the generated problems to a file."""

import argparse
import inspect
import re
from collections.abc import Callable
from typing import Any

from slpcore.cli.common import check_outputs
from slpcore.errors import InputError
from slpcore.formats.models import model_suffix, write
from slpcore.formats.stages import write_stages
from slpcore.problems import GENERATORS
from slpcore.terminal import say


def add_parser(commands: Any) -> None:
    parser = commands.add_parser(
        "generate", help="write a generated problem", description="Write a generated problem."
    )
    problems = parser.add_subparsers(
        title="problems", dest="problem", metavar="PROBLEM", required=True
    )
    for name, generator in GENERATORS.items():
        about = inspect.getdoc(generator) or ""
        problem = problems.add_parser(
            name,
            help=about.partition("\n")[0].replace("%", "%%"),
            description=about,
            allow_abbrev=False,
        )
        problem.add_argument("--periods", type=int, required=True, help="the horizon's length")
        for parameter in _keywords(generator):
            if parameter.default is False:
                problem.add_argument(_flag(parameter.name), action="store_true")
                continue
            problem.add_argument(
                _flag(parameter.name),
                type=type(parameter.default),
                default=parameter.default,
                metavar="N" if isinstance(parameter.default, int) else "X",
                help="(default: %(default)s)",
            )
        problem.add_argument(
            "-o",
            "--output",
            required=True,
            metavar="FILE",
            help="ends with .mps or .lp, and then with .gz, .bz2 or .xz to compress it",
        )
        problem.add_argument("--stages", metavar="FILE", help="also write each column's period")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    model_suffix(args.output)
    check_outputs({"--output": args.output, "--stages": args.stages}, {})
    generator = GENERATORS[args.problem]
    given = {key: getattr(args, key) for key in inspect.signature(generator).parameters}
    try:
        lp = generator(**given)
    except InputError as error:  # it names the keywords, and this user gave flags
        keys = rf"\b({'|'.join(given)})\b"
        raise InputError(re.sub(keys, lambda key: _flag(key[0]), str(error))) from None
    write(lp, args.output)
    if args.stages:
        write_stages(lp, args.stages)
    say(f"{args.output}: {lp.num_rows:,} rows, {lp.num_cols:,} columns, {lp.matrix.nnz:,} nonzeros")
    return 0


def _flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _keywords(generator: Callable[..., Any]) -> list[inspect.Parameter]:
    return list(inspect.signature(generator).parameters.values())[1:]
