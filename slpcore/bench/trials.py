"""What the benchmark runs. Two parts that ask for the same trial share its runs."""

import hashlib
import json
import re
from dataclasses import dataclass
from importlib.metadata import version

from slpcore.bench.cases import PEERS, Case

PROCESSORS = 2
MIP_GAP = 0.01
PARTS = ("compare", "scaling", "benders", "rolling", "compile", "large", "integers", "trees")


@dataclass(frozen=True)
class Trial:
    """One program, with its arguments, on one LP."""

    case: Case
    program: str  # highs, slpcore, bare, alone, rolling or compile
    arguments: tuple[str, ...] = ()
    tenth: bool = False  # of the horizon
    ranks: int = 0  # under MPI

    @property
    def side(self) -> str:
        return "highs" if self.program == "highs" else "ours"

    @property
    def label(self) -> str:
        words = [self.program, *self.arguments]
        words += [f"(ranks: {self.ranks})"] * (self.ranks > 0) + ["(a tenth)"] * self.tenth
        return " ".join(words)

    @property
    def key(self) -> str:
        """Safe in a path, and different for another LP, other arguments or another HiGHS."""
        highs = version("highspy") if self.program == "highs" else None
        stem = re.sub(r"\W+", "-", self.label)[:80]
        return f"{stem}-{_digest(model_key(self.case), self.label, highs)}"


COMPILING = Trial(Case("first-run"), "compile")


def model_key(case: Case) -> str:
    return _digest(case.file, case.generator, case.parameters, *(path.name for path in case.smps))


def highs(case: Case, crossover: bool, solver: str | None = None) -> Trial:
    """The simplex method always ends at a vertex, so one run of it serves both settings."""
    solver = solver or case.highs[crossover]
    return Trial(case, "highs", (solver, "on" if crossover or solver == "simplex" else "off"))


def every_highs(case: Case) -> list[Trial]:
    """The likely winners first, as their times cut the others' runs short."""
    solvers = dict.fromkeys([*case.highs, *PEERS])
    return [highs(case, crossover, solver) for solver in solvers for crossover in (False, True)]


def default(case: Case, crossover: bool, processors: int = PROCESSORS) -> Trial:
    return Trial(case, "slpcore", _flags("auto", processors, crossover))


def bare(case: Case) -> Trial:
    """A scenario tree from the MPS file that HiGHS gets."""
    return Trial(case, "bare", _flags("auto", PROCESSORS, False))


def on_ranks(case: Case, ranks: int) -> Trial:
    """`barrier` is timed without its crossover; `auto` runs as it does by default."""
    flags = _flags(str(case.scaling), ranks, crossover=case.scaling != "barrier")
    return Trial(case, "slpcore", (*flags, "--backend", "mpi"), ranks=ranks)


def alone(case: Case, tenth: bool = False) -> Trial:
    return Trial(case, "alone", ("--relax",) * case.relax, tenth=tenth)


def benders(case: Case) -> Trial:
    return Trial(case, "slpcore", ("--method", "benders", *str(case.benders).split()))


def rival(case: Case) -> Trial:
    return highs(case, True, case.rival)


def rolling(case: Case) -> Trial:
    return Trial(case, "rolling", (str(case.rolling),))


def trials_of(case: Case, part: str, screen: bool = False) -> list[Trial]:
    """In the order in which to run them, since a time limit may rest on an earlier run."""
    found = []
    if part == "trees" and case.smps:
        solvers = dict.fromkeys([case.highs[0], *PEERS]) if screen else case.highs[:1]
        found += [default(case, False), default(case, False, 1), bare(case)]
        found += [highs(case, False, solver) for solver in solvers]
    if part == "compare" and case.highs and not case.smps:
        found += [default(case, False), default(case, True)]
        found += every_highs(case) if screen else [highs(case, False), highs(case, True)]
    if part == "scaling" and (case.group == "models" or case.scaling):
        found += [default(case, True, 1), default(case, True)]
        found += [on_ranks(case, ranks) for ranks in case.ranks]
    if part == "scaling" and case.growth:
        found += [alone(case, tenth=True), alone(case)]
    if part == "benders" and case.benders:
        found += [rival(case), benders(case)]
    if part == "rolling" and case.rolling:
        found += [rolling(case)]
    if part == "large" and case.group == "large":
        found += [alone(case)]
    if part == "integers" and case.group == "integers":
        gap = f"gap={MIP_GAP}"
        found += [Trial(case, "alone", (gap,)), Trial(case, "highs", ("mip", gap))]
    return found


def _flags(method: str, processors: int, crossover: bool) -> tuple[str, ...]:
    return "--method", method, "-p", str(processors), "--crossover", "on" if crossover else "off"


def _digest(*values: object) -> str:
    text = json.dumps(values, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:8]
