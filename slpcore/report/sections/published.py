"""Entriken's Tables 5.1 to 5.3, beside the runs of this study."""

from dataclasses import dataclass

import pandas as pd

from slpcore.report import words
from slpcore.report.document import NOTHING, Table
from slpcore.report.sample import Sample, by


@dataclass(frozen=True)
class Published:
    """One run of Entriken's: DIET7, MINOS 5.1, on a Sequent Balance 8000."""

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

COUNTING = (
    "The counts below cannot match Entriken's, so compare their shapes. He used MINOS 5.1, a "
    "primal simplex code with its own start and pricing; HiGHS takes other pivots, and DIET7 has "
    "many optima, so the two also send different offers. He gives one count of rows for each "
    "subproblem and does not say how it was made. His figures fit this reading: its own "
    "constraints, 1 for the objective, 4 with a successor (a link row and three places for cuts) "
    "and 2 with a predecessor, on splits of 3+4 and 2+3+2 days. This study adds work up solve by "
    "solve, with the rows held at that moment: the subproblem's own constraints, its cuts, one "
    "for the objective, one for each sum that it hands on, and, with a predecessor, one more than "
    "the numbers that it receives. Its rows columns give the most that were held."
)


def tables(sample: Sample, runs: pd.DataFrame, label: str) -> list[Table]:
    by_n = by(runs[runs["processors"] == 1], "subproblems")
    by_p = by(runs[runs["subproblems"] == 7], "processors")
    work = by_p[4]["work"] if 4 in by_p else None
    ends = {} if work is None else {"least": [work.idxmin()], "most": [work.idxmax()]}
    extremes = {name: runs.loc[index] for name, index in ends.items()}
    mean = f"This study's figures ({label}) are means over seeds."
    layouts: list[tuple[str, str, str, dict, dict]] = [
        (
            "1",
            f"Work at each n, on one processor, beside Entriken's Table 5.1. {mean}",
            "n",
            TABLE_5_1,
            by_n,
        ),
        (
            "2",
            f"Work at each p, for n = 7, beside Entriken's Table 5.2. {mean}",
            "p",
            TABLE_5_2,
            by_p,
        ),
        (
            "3",
            "How much the order of solves alone changes work, at n = 7 and p = 4. The two runs of "
            "Entriken's Table 5.3 stand beside this study's with the least and the most "
            f"({label}).",
            "Run",
            dict(zip(("least", "most"), TABLE_5_3, strict=True)),
            extremes,
        ),
    ]
    tables = []
    for number, caption, key, published, ours in layouts:
        header = [key, "Subproblem", "Entriken's rows", "Entriken's iterations", "Entriken's work"]
        header += ["Rows here", "Iterations here", "Work here", "Its range over seeds"]
        rows = [
            row
            for level, theirs in published.items()
            for row in _side_by_side(sample, str(level), theirs, ours.get(level))
        ]
        if number != "2":  # on one processor, or in one run, nothing varies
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
            row.append(words.span(map(str, sorted(totals["work"]))))
        if count > 1 or label == "1":
            rows.append(row + [NOTHING] * (9 - len(row)))
    return rows
