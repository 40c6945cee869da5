"""Write a study's report: from its finished runs, or after doing those that are missing."""

import argparse
import sys
from pathlib import Path

from slpcore.study import steps
from slpcore.study.plan import read_plan


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m slpcore.report", description=__doc__)
    steps.add_commands(
        parser,
        ("write", "write the report of a finished plan", ("plan", "results", "reports")),
        ("all", "do a study's missing steps, one at a time, and write its report", ("config",)),
    )
    args = parser.parse_args(argv)
    return steps.guarded(lambda: _run(args))


def _run(args: argparse.Namespace) -> int:
    from slpcore.report.page import write_report  # slow to import, so not for --help
    from slpcore.study.collect import gather

    if args.step == "write":
        write_report(gather(read_plan(args.plan), args.results), args.reports)
    else:
        plan, store = steps.plan_study(args.config)
        steps.run_missing(plan, store)
        write_report(gather(plan, store.folder), Path("reports", plan.study.name))
    return 0


if __name__ == "__main__":
    sys.exit(main())
