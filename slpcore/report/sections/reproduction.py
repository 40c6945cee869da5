"""Entriken's experiments on DIET7: on his own values of n and p, on all, and over every split."""

import math
from dataclasses import replace

import pandas as pd

from slpcore.report import style, words
from slpcore.report.document import NOTHING, Plot, Section, Table, listing
from slpcore.report.sample import Groups, Sample, by, finished
from slpcore.report.sections import claims, published
from slpcore.report.sections.machines import temper
from slpcore.report.sections.published import TABLE_5_1, TABLE_5_2
from slpcore.study.design import even_split
from slpcore.study.problem import Problem

_DAYS = 7


def is_diet7(problem: Problem) -> bool:
    plain = not any(value for key, value in problem.parameters.items() if key != "seed")
    return plain and (problem.generator, problem.periods) == ("diet", _DAYS)


def reproduction(sample: Sample) -> Section | None:
    problem = next(filter(is_diet7, sample.results.study.problems), None)
    if problem is None or sample.baseline.order != "fifo":
        return None
    diet = sample.all_splits[sample.all_splits["instance"] == problem.name]
    variants = {s: replace(sample.baseline, simplex=s) for s in ("dual", "primal")}
    every = {s: group for s, v in variants.items() if len(group := sample.of(v, diet))}
    usual = {simplex: runs[runs["split"] == ""] for simplex, runs in every.items()}
    usual = {s: runs for s, runs in usual.items() if {1, 2, 3} <= set(claims.serial_work(runs))}
    if not usual:
        return None
    section = Section("Entriken's experiments, repeated", measured=sample.measured, topic="claims")
    simplex, runs = next(iter(usual.items()))
    splits = by_split(every[simplex])
    section.findings.append(_finding(usual, splits, problem.name))
    rows = [
        [claim, name, str(test(_his_grid(own))), str(test(own))]
        for claim, test in claims.CLAIMS.items()
        for name, own in usual.items()
    ]
    caption = (
        f"Entriken's claims, judged on this study's {sample.clock} runs. His grid is n = 1, 2, 3 "
        f"and 7 on one processor, and p = 2 and 4 at n = 7.{_left_out(sample, problem)} "
        f"{claims.KEY}"
    )
    header = ["Entriken's claim", "Simplex method", "On his grid", "On every n and p run here"]
    section.parts.append(Table("claims", caption, header, rows))
    section.parts.append(_figure_5_1(usual, every, sample.clock))
    section.parts.append(_splits_table(problem, runs, splits, simplex))
    section.parts.append(published.COUNTING)
    section.parts += published.tables(sample, runs[runs["solved"]], f"{simplex} simplex")
    return section


def _left_out(sample: Sample, problem: Problem) -> str:
    runs = sample.all_machines
    others = runs[(runs["instance"] == problem.name) & (runs["machine"] != sample.machine)]
    if others.empty:
        return ""
    tempers = {temper(sample.results.records[index].setting.costs) for index in others.index}
    return (
        f" Only runs on the machine {sample.machine} count here, and not those on other machines"
        f"{', such as the ones with erratic processor speeds' * ('erratic' in tempers)}."
    )


def _his_grid(runs: pd.DataFrame) -> pd.DataFrame:
    n, p = runs["subproblems"], runs["processors"]
    return runs[(n.isin(TABLE_5_1) & (p == 1)) | ((n == _DAYS) & p.isin(TABLE_5_2))]


def by_split(runs: pd.DataFrame) -> dict[int, "pd.Series[float]"]:
    """For each n, the work of each way to split the days, on one processor."""
    groups: Groups = finished(by(runs[runs["processors"] == 1], "subproblems"))
    return {n: group.groupby("split")["work"].mean() for n, group in groups.items()}


def over_splits(splits: dict[int, "pd.Series[float]"], using: str = "") -> str:
    """What must follow a best n that was found with the usual split, if others were run."""
    if all(len(work) == 1 for work in splits.values()):
        return ""
    best = min(splits, key=lambda n: splits[n].min())
    median = min(splits, key=lambda n: splits[n].median())
    place = "too" if median == best else f"at n = {median}"
    return (
        f" That is with the usual split of the periods. With all the splits that were run{using}, "
        f"the least work is at n = {best}, and the least median work {place}."
    )


def _finding(
    usual: dict[str, pd.DataFrame], splits: dict[int, "pd.Series[float]"], name: str
) -> str:
    (simplex, runs), *others = usual.items()
    his, whole = claims.serial_work(_his_grid(runs)), claims.serial_work(runs)
    best, overall = (min(work, key=work.__getitem__) for work in (his, whole))
    text = f"Entriken found that {name} needs the least work at n = 2. "
    tried = f"Among his n = {listing(list(map(str, his)))}"
    text += (
        f"{tried}, this study finds the same" if best == 2 else f"{tried}, it is n = {best} here"
    )
    every = "every n from 1 to 7" if len(whole) == _DAYS else "every n that was run"
    if overall != best:
        text += f", but over {every} the least is at n = {overall}"
    elif len(whole) > len(his):
        text += f", and that stands over {every}"
    for other, own in others:
        work = claims.serial_work(own)
        if (least := min(work, key=work.__getitem__)) != overall:
            text += f" with the {simplex} simplex, and at n = {least} with the {other}"
    text += f".{over_splits(splits, f' and the {simplex} simplex' * bool(others))}"
    n, widest = max(splits.items(), key=lambda item: item[1].max() / item[1].min())
    if widest.max() > widest.min():
        text += (
            f" Where the days are cut matters too: at n = {n}, the worst split needs "
            f"{words.amount(widest.max() / widest.min(), 'work')} "
            f"{'of' if widest.max() / widest.min() >= words.DOUBLE else 'than'} the best."
        )
    return text


def _splits_table(
    problem: Problem, runs: pd.DataFrame, splits: dict[int, "pd.Series[float]"], simplex: str
) -> Table:
    varied = any(len(work) > 1 for work in splits.values())
    rows = []
    for n, work in claims.serial_work(runs).items():
        days = "+".join(map(str, problem.split(n) or even_split(_DAYS, n)))
        his = str(sum(TABLE_5_1[n].works)) if n in TABLE_5_1 else NOTHING
        rows.append([str(n), his, days, f"{work:.0f}"])
        if varied:
            own = splits.get(n, pd.Series({"": work}))
            rows[-1] += [f"{len(own)} of {math.comb(_DAYS - 1, n - 1)}", f"{own.median():.0f}"]
            rows[-1] += [words.span(f"{v:.0f}" for v in sorted(own)), str(own.idxmin()) or days]
    header = ["n", "Entriken's work", "Days in each subproblem", "Work here"]
    header += ["Splits run", "Their median work", "Their range", "Best split"] * varied
    caption = f"Work on one processor at each n, with the {simplex} simplex."
    caption += " The last four columns cover the other ways to split the days as well." * varied
    return Table("splits", caption, header, rows)


def _figure_5_1(usual: dict[str, pd.DataFrame], every: dict[str, pd.DataFrame], clock: str) -> Plot:
    figure, axes = style.new_figure(2.4)
    his = {n: sum(run.works) for n, run in TABLE_5_1.items()}
    lines = axes.plot(list(his), list(his.values()), color=style.GREY, marker="D", ls="--")
    data = [("Entriken", n, "", float(work)) for n, work in his.items()]
    varied = False
    for index, (simplex, runs) in enumerate(usual.items()):
        work, look = claims.serial_work(runs), style.series(index)
        shift = 0.2 * (index - (len(usual) - 1) / 2)
        lines += axes.plot([n + shift for n in work], list(work.values()), **look)
        best = min(work, key=work.__getitem__)
        axes.plot(best + shift, work[best], "o", ms=8, mfc="none", color=look["color"], mew=0.7)
        for n, own in by_split(every[simplex]).items():
            data += [(f"{simplex} simplex", n, str(split), value) for split, value in own.items()]
            axes.vlines(n + shift, own.min(), own.max(), look["color"], lw=4, alpha=0.3)
            varied |= len(own) > 1
    axes.set(xlabel="Subproblems, n", ylabel="Work", xticks=range(1, _DAYS + 1))
    style.log_axis(axes, "y")
    style.legend_below(figure, lines, ["Entriken (1988)", *(f"{s} simplex" for s in usual)])
    caption = (
        f"Work on DIET7 on one processor: Entriken's Table 5.1, and this study's {clock} runs with "
        "each simplex method. A ring marks the least."
    )
    caption += " A bar spans the ways to split the days into that many subproblems." * varied
    columns = ["source", "n", "split", "work"]
    return Plot("figure_5_1", caption, figure, pd.DataFrame(data, columns=columns))
