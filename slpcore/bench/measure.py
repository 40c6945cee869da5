"""Which run comes next, and how long it may take. Runs go one at a time."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from slpcore.bench import trials
from slpcore.bench.cases import PEERS, Case
from slpcore.bench.compare import fastest_highs, outcome, time_words
from slpcore.bench.launch import Launcher
from slpcore.bench.records import Records
from slpcore.bench.trials import Trial

LONGEST = 300.0  # seconds for any one run
MULTIPLE = 20  # of our time, after which HiGHS is stopped
BRIEF = 5.0  # seconds, reading included, within which a run is worth repeating
_SHORTEST = 2.0  # seconds that any run gets
_MUCH_LONGER = 1.25  # a stopped run is made again only for a limit this much higher


def plan(cases: Sequence[Case], parts: Sequence[str]) -> list[Trial]:
    found = [trial for part in parts for case in cases for trial in trials.trials_of(case, part)]
    found += [trials.COMPILING] * ("compile" in parts)
    return list({(trial.case.name, trial.key): trial for trial in found}.values())


class Session:
    def __init__(self, folder: Path, longest: float = LONGEST) -> None:
        self.records, self._launcher, self._longest = Records(folder), Launcher(folder), longest

    def measure(self, wanted: Sequence[Trial], repeats: int | None = None) -> None:
        """Every trial runs once before any runs twice, so an early end still leaves a page."""
        for trial in wanted:
            self._first(trial, self.limit(trial))
        for repeat in range(1, repeats or max((t.case.repeats for t in wanted), default=1)):
            for trial in (trial for trial in wanted if repeat < (repeats or trial.case.repeats)):
                runs = self.records.runs(trial)
                settled = [run for run in runs if run.measured]
                if len(settled) == repeat and self._worth_repeating(trial):
                    self._run(trial, repeat, self.limit(trial))

    def screen(self, case: Case) -> list[str]:
        """HiGHS's fastest method with crossover off, and on. One that has lost is stopped."""
        winners = []
        for crossover in (False, True):
            for solver in sorted(PEERS, key=lambda name: name != case.highs[crossover]):
                best = fastest_highs(self.records, case, crossover)[1]
                limit = min(best.seconds, self._longest) if best.finished else self._longest
                self._first(trials.highs(case, crossover, solver), limit, slack=1.0)
            winners.append(fastest_highs(self.records, case, crossover)[0])
        return winners

    def missing(self, trial: Trial, limit: float, slack: float = _MUCH_LONGER) -> bool:
        """Whether a first run with this limit would tell us something new."""
        runs = self.records.runs(trial)
        if not runs or not runs[0].measured:
            return True
        return runs[0].status == "time_limit" and limit > slack * runs[0].limit

    def limit(self, trial: Trial) -> float:
        case, seconds = trial.case, math.nan
        if case.benders and trial == trials.rival(case):
            return self._longest  # Benders is timed against its whole run
        if trial.program == "highs":
            served = [on for on in (False, True) if trials.highs(case, on) == trial]
            ours = [outcome(self.records, trials.default(case, on)).time for on in served]
            if not any(map(math.isnan, ours)):
                seconds = MULTIPLE * max(ours)
        elif case.benders and trial == trials.benders(case):
            seconds = case.within * outcome(self.records, trials.rival(case)).time
        return self._longest if math.isnan(seconds) else min(max(seconds, _SHORTEST), self._longest)

    def _first(self, trial: Trial, limit: float, slack: float = _MUCH_LONGER) -> None:
        if self.missing(trial, limit, slack):
            self._run(trial, 0, limit)

    def _worth_repeating(self, trial: Trial) -> bool:
        first = self.records.runs(trial)[0]
        return first.status == "optimal" and first.process_seconds <= BRIEF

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
