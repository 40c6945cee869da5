"""The `slpcore` command."""

import argparse
import json

import slpcore
from slpcore.cli.common import add_model_arguments, load_model
from slpcore.problems import GENERATORS


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="slpcore")
    commands = parser.add_subparsers(dest="command", required=True)
    solve = commands.add_parser("solve")
    add_model_arguments(solve)
    flags = dict(
        method=str,
        backend=str,
        order=str,
        seed=int,
        gap=float,
        time_limit=float,
        solver=str,
        checkpoint=str,
        checkpoint_interval=float,
    )
    for key, kind in flags.items():
        solve.add_argument("--" + key.replace("_", "-"), type=kind)
    solve.add_argument("-n", "--subproblems", type=int)
    solve.add_argument("-p", "--processors", type=int)
    solve.add_argument("--json", action="store_true")
    generate = commands.add_parser("generate")
    generate.add_argument("problem")
    generate.add_argument("--periods", type=int)
    generate.add_argument("-o")
    args = parser.parse_args(argv)
    if args.command == "generate":
        slpcore.write(GENERATORS[args.problem](args.periods), args.o)
        return 0
    given = {
        k: v for k in [*flags, "subproblems", "processors"] if (v := getattr(args, k)) is not None
    }
    result = slpcore.solve(load_model(args), **given)
    keys = "status objective lower_bound upper_bound subproblems whole_lp_iterations solve_seconds notes"
    print(json.dumps({key: getattr(result, key) for key in keys.split()}))
    return 0 if result.status in ("optimal", "infeasible", "unbounded") else 1
