"""How many subproblems need the least work, for each method."""

from collections.abc import Sequence
from dataclasses import dataclass

from slpcore.report import words
from slpcore.report.document import NOTHING, Plot, Section, Table
from slpcore.report.sample import Groups, Sample, by, by_problem, finished, ratio
from slpcore.report.sections import curves
from slpcore.report.statistics import Estimate


@dataclass(frozen=True)
class _Curve:
    """One method's work on one problem, at the fewest processors."""

    problem: str
    work: dict[int, Estimate]  # by n, relative to the fewest
    best: int
    as_good: list[int]  # the n that are not clearly worse than the best, which is among them
    unfinished: list[int]

    @property
    def saves(self) -> bool:
        return self.work[self.best].direction < 0


def subproblems(samples: Sequence[Sample], shown: set[tuple[str, str]]) -> Section | None:
    """For the methods and problems that are not yet `shown`, which it adds to them.

    On one processor the work is the same on either clock.
    """
    found = {s: [c for c in _curves(s) if (s.method, c.problem) not in shown] for s in samples}
    shown |= {(sample.method, curve.problem) for sample, own in found.items() for curve in own}
    found = {sample: own for sample, own in found.items() if own}
    if not found:
        return None
    firsts = {min(curve.work) for own in found.values() for curve in own}
    base = words.base(firsts.pop()) if len(firsts) == 1 else "the fewest subproblems tried"
    finding = " ".join(_sentence(sample, own, base) for sample, own in found.items())
    section = Section("Does cutting save work?", [], [finding], samples[0].measured)
    panels = {s.label: {curve.problem: curve.work for curve in own} for s, own in found.items()}
    figure, _ = curves.draw(panels, "Subproblems, n", "Relative work", level=1, ring=True)
    caption = (
        f"Work against the number of subproblems, as a multiple of the same method's work on {base}"
        f". A ring marks the least.{curves.shown_of(panels)}"
    )
    data = curves.tidy(panels, "method", "problem", "subproblems", "relative_work")
    section.parts.append(Plot("work_by_subproblems", caption, figure, data))
    rows = [
        [
            sample.label,
            curve.problem,
            words.span(f"{n:,}" for n in sorted([*curve.work, *curve.unfinished])),
            f"{curve.best:,}",
            _numbers([n for n in curve.as_good if n != curve.best]),
            curve.work[curve.best].text(),
            _numbers(curve.unfinished),
        ]
        for sample, own in found.items()
        for curve in own
    ]
    header = ["Method", "Problem", "n tried", "n with least work", "n not clearly worse"]
    header += ["Relative work", "Unfinished n"]
    caption = (
        "The best n, with the fewest processors that were run. Relative work is the least work "
        f"over that of {base}. An n is unfinished if any of its runs ended without an answer."
    )
    section.appendix.append(Table("best_subproblems", caption, header, rows).trimmed())
    return section


def _curves(sample: Sample) -> list[_Curve]:
    found = []
    for name, runs in by_problem(sample.base).items():
        tried = by(runs[runs["processors"] == runs["processors"].min()], "subproblems")
        if len(groups := finished(tried)) > 1:
            found.append(_curve(name, groups, [n for n in tried if n not in groups]))
    return found


def _curve(name: str, groups: Groups, unfinished: list[int]) -> _Curve:
    work = {n: ratio(group, groups[min(groups)], "work") for n, group in groups.items()}
    best = min(work, key=lambda n: work[n].value)
    as_good = [
        n for n, group in groups.items() if ratio(group, groups[best], "work").direction <= 0
    ]
    return _Curve(name, work, best, as_good, unfinished)


def _sentence(sample: Sample, found: list[_Curve], base: str) -> str:
    subject, saving = words.capital(sample.name), [curve for curve in found if curve.saves]
    if not saving:
        return f"{subject} saves no work on {words.problems([c.problem for c in found])}."
    where = words.problems([curve.problem for curve in saving])
    if len(saving) < len(found):
        where = f"{len(saving)} of {len(found)} problems"
    shares = words.span(map(_share, sorted(saving, key=lambda c: c.work[c.best].value)))
    best = words.span(f"{n:,}" for n in sorted(curve.best for curve in saving))
    return (
        f"{subject} saves work on {where}: at the best n tried ({best}), it needs {shares} of the "
        f"work of {base}."
    )


def _share(curve: _Curve) -> str:
    percent = 100 * curve.work[curve.best].value
    return f"{percent:.0f}%" if percent >= 1 else f"{percent:.1g}%"


def _numbers(values: list[int]) -> str:
    return ", ".join(map(str, values)) or NOTHING
