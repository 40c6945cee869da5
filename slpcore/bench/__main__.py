"""The benchmark's command."""

import argparse
import math
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from slpcore.bench.cases import Case, keep_winners, load_cases
from slpcore.bench.compare import compare, mean_ratio, ratio_words, time_words
from slpcore.bench.measure import Session, plan
from slpcore.bench.records import Records
from slpcore.bench.trials import PARTS
from slpcore.errors import InputError

_SIDES = ("ours", "highs")


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m slpcore.bench", description="Time slpcore and HiGHS."
    )
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    run = commands.add_parser("run", help="make the runs that have no record yet")
    screen = commands.add_parser("screen", help="short for run --screen --part compare")
    report = commands.add_parser("report", help="draw the page from the records that there are")
    for command, action in ((run, _run), (screen, _run), (report, _report)):
        command.set_defaults(action=action)
        command.add_argument("--config", default="config/bench.yaml", metavar="FILE")
        command.add_argument("--results", type=Path, default="results/bench", metavar="FOLDER")
    for command in (run, screen):
        command.add_argument("cases", nargs="*", metavar="CASE", help="or a group (default: all)")
        add = command.add_argument
        add("--longest", type=_seconds, metavar="SECONDS", help="for any run (default: by case)")
        add("--quick", action="store_true", help="compare once, on the quick cases")
        add("--side", choices=_SIDES, help="only this side's runs")
        add("--again", choices=_SIDES, help="first delete this side's chosen records")
        add("--repeats", type=int, metavar="N", help="of a brief run (default: 3)")
        add("--dry-run", action="store_true", help="list the first runs that are missing")
    run.add_argument("--part", choices=PARTS, action="append", help="only this; may be repeated")
    run.add_argument("--screen", action="store_true", help="try all three of HiGHS's methods")
    screen.set_defaults(screen=True, part=["compare"])
    report.add_argument("--output", type=Path, default="reports/bench", metavar="FOLDER")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(argv)
    try:
        args.action(args, list(load_cases(args.config).values()))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\ninterrupted; to go on, give the same command without --again", file=sys.stderr)
        return 1
    return 0


def _run(args: argparse.Namespace, listed: list[Case]) -> None:
    cases = [case for case in _chosen(args.cases, listed) if case.quick or not args.quick]
    usual = [part for part in PARTS if part != "compile" or not args.cases]
    parts = args.part or (["compare"] if args.quick else usual)
    wanted = [trial for trial in plan(cases, parts, args.screen) if args.side in (None, trial.side)]
    session = Session(args.results, args.longest)
    if args.dry_run:
        for trial in wanted:
            if trial.side == args.again or session.missing(trial):
                print(f"{trial.case.name}: {trial.label}: at most {session.limit(trial):.0f} s")
        return
    for trial in wanted:
        if trial.side == args.again:
            session.records.forget(trial)
    session.measure(wanted, args.repeats or (1 if args.quick else 3))
    if "compare" in parts:
        compared = [case for case in cases if case.highs and not case.smps]
        _summarise(session.records, compared)
        for case in compared if args.screen else ():
            winners = [compare(session.records, case, on).winner for on in (False, True)]
            keep_winners(
                args.config, case.name, [w or case.highs[i] for i, w in enumerate(winners)]
            )


def _report(args: argparse.Namespace, listed: list[Case]) -> None:
    from slpcore.bench.report import write_report

    print(*write_report(listed, Records(args.results), args.output), sep="\n")


def _chosen(names: Sequence[str], listed: list[Case]) -> list[Case]:
    known = [*dict.fromkeys(case.group for case in listed), *(case.name for case in listed)]
    for name in names:
        if name not in known:
            raise InputError(f"unknown case {name}: choose from {', '.join(known)}")
    found = [case for name in names for case in listed if name in (case.name, case.group)]
    cases = list({case.name: case for case in found}.values()) if names else listed
    if absent := [case.name for case in cases if not case.available]:
        print(f"left out, as SLPCORE_TEST_DATA leads to no file for them: {', '.join(absent)}")
    return [case for case in cases if case.available]


def _summarise(records: Records, cases: list[Case]) -> None:
    line = "{:22} {:>22} {:>22} {:>26}".format
    for crossover in (False, True) if cases else ():
        found = [compare(records, case, crossover) for case in cases]
        setting = f"crossover {'on' if crossover else 'off'}"
        print("\n" + line(setting, "HiGHS (s)", "slpcore (s)", "times as fast"))
        for each in found:
            times = time_words(each.highs), time_words(each.ours)
            print(line(each.case.name, *times, ratio_words(each)))
        if models := [each for each in found if each.case.group == "models"]:
            print(line("mean over models", "", "", mean_ratio(models)))


def _seconds(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a positive number of seconds, not {text!r}")


if __name__ == "__main__":
    for kind in (signal.SIGTERM, signal.SIGHUP):  # the run under way must not outlive us
        if signal.getsignal(kind) != signal.SIG_IGN:
            signal.signal(kind, signal.default_int_handler)
    sys.exit(main())
