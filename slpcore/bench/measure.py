"""Which run comes next, and how long it may take. Runs go one at a time."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from slpcore.bench import trials
from slpcore.bench.cases import Case
from slpcore.bench.compare import NOISE, compare, highs_outcome, outcome, time_words
from slpcore.bench.launch import Launcher
from slpcore.bench.records import Records
from slpcore.bench.trials import Trial

MULTIPLE = 20  # of our time, after which HiGHS is stopped
BRIEF = 5.0  # seconds, reading included, within which a run is worth repeating
_SHORTEST = 2.0  # seconds that any run gets


def plan(cases: Sequence[Case], parts: Sequence[str], screen: bool = False) -> list[Trial]:
    found = [
        trial for part in parts for case in cases for trial in trials.trials_of(case, part, screen)
    ]
    found += [trials.COMPILING] * ("compile" in parts)
    return list({(trial.case.name, trial.key): trial for trial in found}.values())


class Session:
    def __init__(self, folder: Path, longest: float | None = None) -> None:
        self.records, self._launcher, self._longest = Records(folder), Launcher(folder), longest

    def measure(self, wanted: Sequence[Trial], repeats: int) -> None:
        """Every trial runs once before any runs twice, so an early end still leaves a page."""
        for trial in wanted:
            if self.missing(trial):
                self._run(trial, 0, self.limit(trial))
        for repeat in range(1, repeats):
            for trial in wanted:
                settled = [run for run in self.records.runs(trial) if run.measured]
                if len(settled) == repeat and self._worth_repeating(trial):
                    self._run(trial, repeat, self._longest or trial.case.longest)

    def missing(self, trial: Trial) -> bool:
        """Whether a first run would tell us something new."""
        runs = self.records.runs(trial)
        if trial.program == "highs" and trial.case.group != "integers":
            solver, setting = trial.arguments
            runs = list(highs_outcome(self.records, trial.case, setting == "on", solver).runs)
        if not runs or not runs[0].measured:
            return True
        return runs[0].status == "time_limit" and self.limit(trial) > NOISE * runs[0].limit

    def limit(self, trial: Trial) -> float:
        case, seconds = trial.case, math.nan
        longest = self._longest or case.longest
        if case.group == "integers":
            return longest
        if case.benders and trial == trials.rival(case):
            return longest  # Benders is timed against its whole run
        if trial.program == "highs":
            # A run without crossover gets the time of both settings: if stopped, it settles both.
            both = trial == trials.highs(case, False, trial.arguments[0])
            served = [compare(self.records, case, on) for on in (False, True) if on or both]
            if case.smps:
                served = [compare(self.records, case, False)]
            times = [c.highs.time if c.winner else MULTIPLE * c.ours.time for c in served]
            if not any(map(math.isnan, times)):
                seconds = max(times)
        elif case.benders and trial == trials.benders(case):
            seconds = case.within * outcome(self.records, trials.rival(case)).time
        return longest if math.isnan(seconds) else min(max(seconds, _SHORTEST), longest)

    def _worth_repeating(self, trial: Trial) -> bool:
        first = self.records.runs(trial)[0]
        # One noisy run would spoil a tree's speedup.
        always = trial.program == "slpcore" and trial.case.group == "trees"
        brief = first.status == "optimal" and (first.process_seconds <= BRIEF or always)
        return brief and trial.case.group not in ("large", "integers")

    def _run(self, trial: Trial, repeat: int, limit: float) -> None:
        print(f"{trial.case.name}: {trial.label}: ", end="", flush=True)
        if obstacle := self._launcher.obstacle(trial):
            print(f"left out, as {obstacle}", flush=True)
            return
        run = self._launcher.run(trial, limit)
        self.records.keep(trial, repeat, run)
        if not run.measured:
            print(f"{run.status}. {run.notes}", flush=True)
            return
        found = replace(outcome(self.records, trial), runs=[run])
        print(f"{time_words(found)} s, {run.megabytes:,.0f} MB", flush=True)
