"""`slpcore inspect`: a model's sizes and structure, without solving it."""

import argparse
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from slpcore.cli.common import add_model_arguments, check_outputs, load_model, model_files, say_json
from slpcore.errors import InputError, require_counts
from slpcore.terminal import printable

if TYPE_CHECKING:
    from slpcore.inspection import Inspection
    from slpcore.model.lp import LinearProgram
    from slpcore.model.scenarios import ScenarioTree


def add_parser(commands: Any) -> None:
    summary = "show a model's sizes and subproblems, and the route that a solve would take"
    parser = commands.add_parser("inspect", help=summary, description=summary)
    add_model_arguments(parser)
    parser.add_argument("-n", "--subproblems", type=int, metavar="N", help="default: 4")
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="for --sample")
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
    check_outputs({"--plot": args.plot}, model_files(args))
    if args.plot and Path(args.plot).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {args.plot} must end in .png, .svg or .pdf")
    started = time.perf_counter()
    lp = load_model(args, args.seed)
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
        if lp.tree:
            _show_tree(lp.tree)
    return 0


def _record(lp: "LinearProgram", found: "Inspection") -> dict[str, Any]:
    return {
        "rows": lp.num_rows,
        "columns": lp.num_cols,
        "nonzeros": lp.matrix.nnz,
        "tree": lp.tree and lp.tree.summary(),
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


def _show_tree(tree: "ScenarioTree") -> None:
    from slpcore.log import table

    lines = []
    for stage, period in enumerate(tree.periods):
        chances = tree.probability[tree.stage == stage]
        sizes = len(chances), tree.stage_rows[stage], tree.stage_cols[stage]
        lines.append((printable(period), *sizes, f"{chances.min():.3g}", f"{chances.max():.3g}"))
    table(("stage", "nodes", "rows each", "columns each", "least probability", "most"), lines)
