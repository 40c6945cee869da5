"""Section 5 of Entriken's report beside our runs, and a verdict on each of its claims."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import pandas as pd

from slpcore.report import style
from slpcore.report.document import NOTHING, Plot, Section, Table, counted, listing
from slpcore.report.sample import Sample, by, by_problem, finished

HOLDS, RARELY, FAILS, UNTESTED = "holds", "holds, but rarely", "does not hold", "not tested"


@dataclass(frozen=True)
class Published:
    """One run in the report: DIET7, MINOS 5.1, on a Sequent Balance 8000."""

    rows: tuple[int, ...]
    iterations: tuple[int, ...]

    @property
    def works(self) -> list[int]:
        return [rows * count for rows, count in zip(self.rows, self.iterations, strict=True)]


_SEVEN = (7, 9, 9, 9, 9, 9, 6)
TABLE_5_1 = {  # by n, at p = 1
    1: Published((16,), (48,)),
    2: Published((11, 12), (21, 31)),
    3: Published((9, 13, 8), (24, 45, 34)),
    7: Published(_SEVEN, (28, 21, 18, 29, 24, 11, 7)),
}
TABLE_5_2 = {  # by p, at n = 7
    1: TABLE_5_1[7],
    2: Published(_SEVEN, (23, 21, 17, 19, 23, 11, 7)),
    4: Published(_SEVEN, (23, 21, 17, 25, 22, 11, 7)),
}
TABLE_5_3 = (TABLE_5_2[2], Published(_SEVEN, (32, 26, 17, 31, 32, 11, 7)))  # n = 7, p = 4

_COUNTING = (
    "Work is the report's measure: a subproblem's rows times its simplex iterations. Here it is "
    "added up solve by solve, with the rows that the subproblem held at that moment: its own "
    "constraints, its cuts, one for the objective, one for each sum that it hands on, and, with a "
    "predecessor, one more than the numbers that it receives. The rows column is the most it held. "
    "The report gives one fixed count and does not say how it was made. Its figures fit this "
    "reading: own constraints, 1 for the objective, 4 with a successor (a link row and three "
    "places for cuts) and 2 with a predecessor, on splits of 3+4 and 2+3+2 days."
)
_MINOS = (
    "The iterations cannot match either. MINOS 5.1 is a primal simplex code with its own start "
    "and pricing. HiGHS takes other pivots, by default with the dual method, and DIETk has "
    "many optima, so the two also send different offers. Compare the shapes, not the counts."
)


@dataclass(frozen=True)
class Verdict:
    word: str
    evidence: str = "the study lacks the runs"


def least_at_two(runs: pd.DataFrame) -> Verdict:
    work = _serial_work(runs)
    if not {1, 2} < set(work):
        return Verdict(UNTESTED)
    best = min(work, key=lambda n: work[n])
    return Verdict(HOLDS if best == 2 else FAILS, _steps(work))


def grows_after_two(runs: pd.DataFrame) -> Verdict:
    work = {n: amount for n, amount in _serial_work(runs).items() if n >= 2}
    if len(work) < 2:
        return Verdict(UNTESTED)
    rises = all(a < b for a, b in itertools.pairwise(work.values()))
    return Verdict(HOLDS if rises else FAILS, _steps(work))


def parallel_can_save(runs: pd.DataFrame) -> Verdict:
    groups = finished(by(_finest(runs), "processors"))
    several = [groups[p] for p in (2, 4) if p in groups]
    if 1 not in groups or not several:
        return Verdict(UNTESTED)
    ratios = pd.concat(several)["work"] / groups[1]["work"].mean()
    less = ratios < 1
    evidence = (
        f"less in {less.sum()} of {counted(len(less), 'run')}; {ratios.mean():.2f} times on average"
    )
    return Verdict(HOLDS if less.mean() >= 0.1 else RARELY if less.any() else FAILS, evidence)


def order_matters(runs: pd.DataFrame) -> Verdict:
    groups = finished(by(_finest(runs), "processors"))
    p = max((p for p, group in groups.items() if 1 < p <= 4 and len(group) > 1), default=None)
    if p is None:
        return Verdict(UNTESTED)
    work = groups[p]["work"]
    spread = work.max() / work.min() - 1
    evidence = f"by up to {spread:.0%} over {counted(len(work), 'seed')} at p = {p}"
    return Verdict(HOLDS if spread else FAILS, evidence)


CLAIMS: dict[str, Callable[[pd.DataFrame], Verdict]] = {
    "Work is least at n = 2": least_at_two,
    "Work then grows with n": grows_after_two,
    "2 or 4 processors can need less work than 1": parallel_can_save,
    "Order alone changes the work": order_matters,
}


def reproduction(sample: Sample) -> Section | None:
    names = [
        problem.name
        for problem in sample.results.study.problems
        if (problem.generator, problem.periods) == ("diet", 7)
        and not any(value for key, value in problem.parameters.items() if key != "seed")
    ]
    diet = sample.runs[sample.runs["problem"].isin(names[:1])]
    # The claims are about the report's own grid, so other n and p belong to later sections.
    diet = diet[diet["subproblems"].isin(TABLE_5_1) & diet["processors"].isin(TABLE_5_2)]
    variants = {s: replace(sample.baseline, simplex=s) for s in ("dual", "primal")}
    runs = {s: group for s, v in variants.items() if len(group := sample.of(v, diet))}
    if not runs or sample.baseline.order != "fifo" or not {2, 3} <= set(diet["subproblems"]):
        return None
    section = Section("The report's experiments on DIET7", measured=sample.measured)
    rows = []
    for simplex, group in runs.items():
        verdicts = {claim: test(group) for claim, test in CLAIMS.items()}
        rows += [[claim, simplex, v.word, v.evidence] for claim, v in verdicts.items()]
        section.findings += _summary(simplex, verdicts)
    caption = f"The report's claims, judged on our {sample.clock} runs."
    section.parts.append(
        Table("claims", caption, ["Claim", "Simplex", "Verdict", "Evidence"], rows)
    )
    if any(_serial_work(group) for group in runs.values()):
        section.parts.append(_figure_5_1(runs, sample.clock))
    section.parts += [_COUNTING, _MINOS]
    simplex, group = next(iter(runs.items()))
    section.parts += _tables(sample, group[group["solved"]], f"{sample.clock}, {simplex} simplex")
    return section


def claims_by_problem(sample: Sample) -> Section | None:
    rows = [
        [name, *(test(runs).word for test in CLAIMS.values())]
        for name, runs in by_problem(sample.base).items()
    ]
    rows = [row for row in rows if set(row[1:]) != {UNTESTED}]
    if len(rows) < 2:
        return None
    caption = (
        "Entriken made these claims for DIET7 only. Each is judged here on every n that was run."
    )
    table = Table("claims_by_problem", caption, ["Problem", *CLAIMS], rows)
    return Section("The report's claims on each problem", [table], measured=sample.measured)


def _summary(simplex: str, verdicts: dict[str, Verdict]) -> list[str]:
    tested = {claim: v for claim, v in verdicts.items() if v.word != UNTESTED}
    failed = [f'"{claim.lower()}"' for claim, v in tested.items() if v.word == FAILS]
    rare = [f'"{claim.lower()}"' for claim, v in tested.items() if v.word == RARELY]
    text = (
        f"With the {simplex} simplex, DIET7 bears out {len(tested) - len(failed)} of the "
        f"{counted(len(tested), 'claim')} of the report that could be tested"
    )
    text += f", though {listing(rare)} only rarely" if rare else ""
    text += f", but not {listing(failed)}" if failed else ""
    return [f"{text}."] if tested else []


def _serial_work(runs: pd.DataFrame) -> dict[int, float]:
    groups = finished(by(runs[runs["processors"] == 1], "subproblems"))
    return {n: float(group["work"].mean()) for n, group in groups.items()}


def _finest(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs at the largest n that had several processors."""
    return runs[runs["subproblems"] == runs.loc[runs["processors"] > 1, "subproblems"].max()]


def _steps(work: dict[int, float]) -> str:
    amounts = ", ".join(f"{amount:.0f}" for amount in work.values())
    return f"{amounts} at n = {', '.join(map(str, work))}"


def _tables(sample: Sample, runs: pd.DataFrame, label: str) -> list[Table]:
    by_n = by(runs[runs["processors"] == 1], "subproblems")
    by_p = by(runs[runs["subproblems"] == 7], "processors")
    work = by_p[4]["work"] if 4 in by_p else None
    ends = {} if work is None else {"least": [work.idxmin()], "most": [work.idxmax()]}
    extremes = {name: runs.loc[index] for name, index in ends.items()}
    mean = f"Ours ({label}) are means over seeds."
    layouts: list[tuple[str, str, str, dict, dict]] = [
        ("1", f"Work by subproblems, at p = 1 (Table 5.1). {mean}", "n", TABLE_5_1, by_n),
        ("2", f"Work by processors, at n = 7 (Table 5.2). {mean}", "p", TABLE_5_2, by_p),
        (
            "3",
            "Work by order, at n = 7 and p = 4 (Table 5.3): the report's two runs, 29% apart, "
            f"beside ours ({label}) with the least and the most work.",
            "Run",
            dict(zip(("least", "most"), TABLE_5_3, strict=True)),
            extremes,
        ),
    ]
    tables = []
    for number, caption, key, published, ours in layouts:
        header = [key, "Sub", "Report: rows", "iterations", "work", "Ours: rows", "iterations"]
        header += ["work", "range over seeds"]
        rows = [
            row
            for level, theirs in published.items()
            for row in _side_by_side(sample, str(level), theirs, ours.get(level))
        ]
        if number == "3":
            header, rows = header[:-1], [row[:-1] for row in rows]
        if ours:
            tables.append(Table(f"table_5_{number}", caption, header, rows))
    return tables


def _side_by_side(
    sample: Sample, level: str, theirs: Published, runs: pd.DataFrame | None
) -> list[list[str]]:
    count = len(theirs.rows)
    stats = [] if runs is None else [sample.results.records[index].stats for index in runs.index]
    rows: list[list[str]] = []
    for label, part in [
        *((str(i + 1), slice(i, i + 1)) for i in range(count)),
        ("all", slice(count)),
    ]:
        row = ["" if rows else level, label]
        row += [str(sum(values[part])) for values in (theirs.rows, theirs.iterations, theirs.works)]
        totals = pd.DataFrame(
            {
                key: [sum(getattr(one, key) for one in run[part]) for run in stats]
                for key in ("rows", "iterations", "work")
            }
        )
        if stats:
            row += [f"{value:.0f}" for value in totals.mean()]
            row.append(f"{totals['work'].min()} to {totals['work'].max()}")
        if count > 1 or label == "1":
            rows.append(row + [NOTHING] * (9 - len(row)))
    return rows


def _figure_5_1(runs: dict[str, pd.DataFrame], clock: str) -> Plot:
    curves = {"the report": {n: float(sum(run.works)) for n, run in TABLE_5_1.items()}}
    curves |= {simplex: _serial_work(group) for simplex, group in runs.items()}
    curves = {label: curve for label, curve in curves.items() if curve}
    figure, axes = style.new_figure(2.2)
    lines = []
    for index, curve in enumerate(curves.values()):
        look = (
            style.series(index - 1) if index else {"color": style.GREY, "marker": "D", "ls": "--"}
        )
        lines += axes.plot(list(curve), list(curve.values()), **look)
        best = min(curve, key=lambda n: curve[n])
        axes.plot(best, curve[best], "o", ms=8, mfc="none", color=look["color"], mew=0.7)
    levels = sorted({n for curve in curves.values() for n in curve})
    axes.set(xlabel="Subproblems, n", ylabel="Total work", xticks=levels)
    axes.set_ylim(bottom=0)
    style.legend_below(figure, lines, list(curves))
    data = [(label, n, work) for label, curve in curves.items() for n, work in curve.items()]
    caption = (
        f"Total work on DIET7 at p = 1 (Figure 5.1), from the report's Table 5.1 and our {clock} "
        "runs by simplex method. A ring marks the least, n*. The report's own figure is a sketch."
    )
    return Plot("figure_5_1", caption, figure, pd.DataFrame(data, columns=["source", "n", "work"]))
