"""From runs to verdicts: which answers are right, and by how much one side was faster."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import geometric_mean, median

from slpcore.bench import trials
from slpcore.bench.cases import PEERS, Case
from slpcore.bench.records import Records, Run
from slpcore.bench.trials import Trial

TOLERANCE = 1e-7  # on the objective, relative
BENDERS_TOLERANCE = 1e-6  # the gap at which it stops
NOISE = 1.25  # time limits within this factor count as the same


@dataclass(frozen=True)
class Outcome:
    """A trial's runs. It has finished only if each of them ended at the right optimum."""

    runs: Sequence[Run] = ()
    optimum: float | None = None
    tolerance: float = TOLERANCE

    @property
    def finished(self) -> bool:
        return bool(self.runs) and not self.fault

    @property
    def measured(self) -> bool:
        return any(run.measured for run in self.runs)

    @property
    def stopped(self) -> bool:
        return self.fault == "time limit"

    @property
    def fault(self) -> str:
        for run in self.runs:
            if run.status in ("compiled", "feasible"):  # neither looks for the optimum
                continue
            if run.status != "optimal":
                return "gave up" if run.status == "unknown" else run.status.replace("_", " ")
            if self.optimum is not None and not self._error(run) <= self.tolerance:
                return f"off by {self._error(run):.0e}"
        return ""

    @property
    def error(self) -> float:
        return max(map(self._error, self.runs), default=math.nan)

    @property
    def seconds(self) -> float:
        """Until it ended, with or without the optimum."""
        return self.median(lambda run: run.seconds)

    @property
    def time(self) -> float:
        """Until the optimum, and NaN if it did not get there."""
        return self.seconds if self.finished else math.nan

    @property
    def megabytes(self) -> float:
        return self.median(lambda run: run.megabytes)

    def median(self, value: Callable[[Run], float]) -> float:
        values = [value(run) for run in self.runs if run.measured]
        return median(values) if values else math.nan

    def _error(self, run: Run) -> float:
        if run.objective is None or self.optimum is None:
            return math.nan
        return abs(run.objective - self.optimum) / max(abs(self.optimum), 1.0)


@dataclass(frozen=True)
class Comparison:
    case: Case
    ours: Outcome
    methods: Mapping[str, Outcome]  # HiGHS's

    @property
    def winner(self) -> str | None:
        finished = [name for name, each in self.methods.items() if each.finished]
        return min(finished, key=lambda name: self.methods[name].seconds, default=None)

    @property
    def highs(self) -> Outcome:
        """The winner; or else the method that had least time, so that the bound holds for all."""
        if self.winner:
            return self.methods[self.winner]
        made = [each for each in self.methods.values() if each.runs]
        return min(made, key=lambda each: (not each.measured, each.seconds), default=Outcome())

    @property
    def screened(self) -> bool:
        """Whether every method ran, and none was stopped well short of the winner's time."""
        return all(
            each.measured and not (each.stopped and NOISE * each.seconds < self.highs.time)
            for each in self.methods.values()
        )

    @property
    def ratio(self) -> float:
        """HiGHS's time over ours. It is a lower bound unless HiGHS finished."""
        return self.highs.seconds / self.ours.time

    @property
    def highs_megabytes(self) -> float:
        """The winner's peak, or else the least of any method."""
        peaks = [each.megabytes for each in self.methods.values() if each.measured]
        return self.highs.megabytes if self.winner else min(peaks, default=math.nan)

    @property
    def memory_ratio(self) -> float:
        """Our peak over HiGHS's. It is an upper bound unless HiGHS finished."""
        return self.ours.megabytes / self.highs_megabytes if self.ours.finished else math.nan


def optimum(records: Records, case: Case) -> float | None:
    """The listed optimum; else HiGHS's, at a vertex if it has one; else our verified one."""
    if case.expected is not None:
        return case.expected
    sources = [trials.highs(case, on, solver) for on in (True, False) for solver in PEERS]
    runs = [run for trial in (*sources, trials.default(case, True)) for run in records.runs(trial)]
    return next((run.objective for run in runs if run.status == "optimal"), None)


def confirmed(records: Records, case: Case) -> bool:
    """Whether a solver other than ours has found the optimum."""
    listed = case.expected is not None and not case.unconfirmed
    return listed or any(outcome(records, trial).finished for trial in trials.every_highs(case))


def outcome(records: Records, trial: Trial) -> Outcome:
    tolerance = BENDERS_TOLERANCE if "benders" in trial.arguments else TOLERANCE
    known = None if trial.tenth or trial.case.group == "integers" else optimum(records, trial.case)
    return Outcome(records.runs(trial), known, tolerance)


def highs_outcome(records: Records, case: Case, crossover: bool, solver: str) -> Outcome:
    """A method that was stopped without crossover would not have finished by then with it."""
    own, bare = (outcome(records, trials.highs(case, on, solver)) for on in (crossover, False))
    says_more = not own.measured or (own.stopped and own.seconds < bare.seconds)
    return bare if bare.stopped and says_more else own


def compare(records: Records, case: Case, crossover: bool) -> Comparison:
    methods = {solver: highs_outcome(records, case, crossover, solver) for solver in PEERS}
    return Comparison(case, outcome(records, trials.default(case, crossover)), methods)


def mean_ratio(comparisons: Sequence[Comparison]) -> str:
    """The geometric mean in words. They say if it is a bound, and if it leaves out any LP."""
    known = [each for each in comparisons if math.isfinite(each.ratio)]
    if not known:
        return "not known"
    words = figure(geometric_mean(each.ratio for each in known))
    if not all(each.highs.finished for each in known):
        words = f"at least {words}"
    if len(known) < len(comparisons):
        words += f" (over {len(known)} of {len(comparisons)})"
    return words


def ratio_words(each: Comparison) -> str:
    if each.ours.fault:
        return "no answer"
    bound = math.isfinite(each.ratio) and not each.highs.finished
    return "at least " * bound + figure(each.ratio)


def time_words(found: Outcome) -> str:
    if not found.fault:
        return figure(found.seconds)
    if found.stopped:
        return f"over {figure(found.seconds)}"
    return found.fault + f" after {figure(found.seconds)}" * math.isfinite(found.seconds)


def figure(value: float) -> str:
    """Three significant digits, and a dash for what is not known."""
    if not math.isfinite(value):
        return "\N{EN DASH}"
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"
