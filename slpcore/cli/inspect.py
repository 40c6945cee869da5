"""`slpcore inspect`: a model's sizes and structure, without solving it."""

import argparse
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from slpcore.cli.common import add_model_arguments, check_outputs, load_model, say_json
from slpcore.errors import InputError, require_counts

if TYPE_CHECKING:
    from slpcore.inspection import Inspection
    from slpcore.model.lp import LinearProgram


def add_parser(commands: Any) -> None:
    summary = "show a model's sizes and subproblems, and the route that a solve would take"
    parser = commands.add_parser("inspect", help=summary, description=summary)
    add_model_arguments(parser)
    parser.add_argument("-n", "--subproblems", type=int, metavar="N", help="default: 4")
    parser.add_argument(
        "--plot", metavar="FILE", help="draw the matrix before and after, as PNG, SVG or PDF"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object instead")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    from slpcore.inspection import inspect
    from slpcore.log import show_model

    if args.subproblems is not None:
        require_counts(1, subproblems=args.subproblems)
    check_outputs({"--plot": args.plot}, {"the model": args.model, "the stages": args.stages})
    if args.plot and Path(args.plot).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {args.plot} must end in .png, .svg or .pdf")
    started = time.perf_counter()
    lp = load_model(args)
    read = time.perf_counter() - started
    found = inspect(lp, args.subproblems)
    seconds = time.perf_counter() - started - read
    if args.plot:
        from slpcore.cli.spy import plot_matrix

        plot_matrix(lp, found, args.plot)
    if args.json:
        say_json({**_record(lp, found), "read_seconds": read, "inspect_seconds": seconds})
    else:
        show_model(lp, args.model, read)
        _show(found, seconds)
    return 0


def _record(lp: "LinearProgram", found: "Inspection") -> dict[str, Any]:
    return {
        "rows": lp.num_rows,
        "columns": lp.num_cols,
        "nonzeros": lp.matrix.nnz,
        "subproblems": len(found.sizes()),
        "subproblem_rows": [rows for rows, _ in found.sizes()],
        "subproblem_columns": [cols for _, cols in found.sizes()],
        "interface_sizes": found.interface_sizes,
        "hubs": found.hubs,
        "long_rows": found.long_rows,
        "route": found.route,
        "likely_to_pay": found.pays,
        "outlook": found.outlook,
    }


def _show(found: "Inspection", seconds: float) -> None:
    from slpcore.log import entry, table

    entry("stages", f"from {found.layout.source}, in {seconds:.2f} s")
    entry("border", f"hub columns: {found.hubs:,}; long rows: {found.long_rows:,}")
    entry("route", f"{found.route}, as {found.outlook}")
    links = [*found.interface_sizes, "-"]
    lines = [(str(at + 1), *size, links[at]) for at, size in enumerate(found.sizes())]
    table(("subproblem", "rows", "columns", "interface to next"), lines)
