"""Measured times, and how well the simulator predicts them."""

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from slpcore.options import SimulatedCosts
from slpcore.report import style
from slpcore.report.document import NOTHING, Plot, Section, Table, counted, listing
from slpcore.report.sample import CELL, Sample, by, by_problem
from slpcore.report.sections import curves

_MARK = "†"
_SETUP = ["problem", "method", "solver", "backend", "subproblems", "processors", "variant"]


def timings(sample: Sample) -> Section | None:
    runs = sample.every[(sample.every["backend"] != "simulated") & sample.every["seconds"].notna()]
    resumed, runs = int(runs["resumed"].sum()), runs[~runs["resumed"]]
    if runs.empty:
        return None
    setups = runs.groupby(_SETUP, sort=False, dropna=False, as_index=False).agg(
        runs=("solved", "size"),
        solved=("solved", "sum"),
        median=("seconds", "median"),
        least=("seconds", "min"),
        most=("seconds", "max"),
        work=("work", "median"),
        oversubscribed=("oversubscribed", "any"),
    )
    setups["label"] = [_label(row) for _, row in setups.iterrows()]
    rows = [
        [
            row["problem"],
            row["label"],
            NOTHING if pd.isna(row["subproblems"]) else str(row["subproblems"]),
            f"{row['processors']}{_mark(row)}",
            f"{row['solved']}/{row['runs']}",
            f"{row['median']:.3g}",
            f"{row['least']:.3g} to {row['most']:.3g}",
            f"{row['work']:,.0f}" if row["method"] == "benders" else NOTHING,
        ]
        for _, row in setups.iterrows()
    ]
    caption = "Measured seconds from the model in memory to the checked answer, or to the limit."
    if setups["oversubscribed"].any():
        caption += f" {_MARK} More workers than cores: the time says nothing about speedup."
    header = ["Problem", "Method", "n", "p", "Solved", "Median", "Range", "Median work"]
    section = Section("Measured times", [Table("timings", caption, header, rows)], measured=True)
    if resumed:
        section.parts.append(f"Left out for resuming from a checkpoint: {counted(resumed, 'run')}.")
    contests = {k: own for k, own in by_problem(setups).items() if own["method"].nunique() > 1}
    if contests:
        best = {name: _best_of_each_method(own) for name, own in curves.few(contests).items()}
        section.parts.insert(0, _methods_plot(pd.concat(best.values())))
        section.findings += [_race(name, own) for name, own in list(best.items())[:3]]
        if len(contests) > 3:
            section.findings[-1] += f" The table has {counted(len(contests) - 3, 'more problem')}."
    return section


def calibration(sample: Sample) -> Section | None:
    runs = sample.every
    runs = runs[(runs["method"] == "benders") & runs["solved"] & (runs["queue_seconds"] > 0)]
    timed = runs[(runs["backend"] == "threads") & ~runs["oversubscribed"] & ~runs["resumed"]]
    simulated = runs[(runs["backend"] == "simulated") & (runs["machine"] == sample.machine)]
    keys = [*CELL, "variant"]
    pairs = pd.merge(
        timed.groupby(keys, sort=False, as_index=False).agg(measured=("queue_seconds", "median")),
        simulated.groupby(keys, as_index=False).agg(simulated=("queue_seconds", "median")),
    )
    if pairs.empty:
        return None
    rows, errors = [], []
    for p, own in by(pairs, "processors").items():
        ratio = own["simulated"] / own["measured"]
        error = f"{(ratio - 1).abs().median():.0%}"
        spread = f"{ratio.min():.2f} to {ratio.max():.2f}"
        rows.append([str(p), str(len(own)), error, f"{ratio.median():.2f}", spread])
        errors.append(f"{error} at p = {p}")
    header = ["p", "Cases", "Median error", "Simulated over measured", "Range"]
    caption = "Simulated against threaded time, from the first step to the last; medians of seeds."
    section = Section("The simulator's error", measured=True)
    section.parts += [_calibration_plot(pairs), Table("calibration", caption, header, rows)]
    section.findings.append(
        f"Against threads here, the simulator's median error is {listing(errors)}."
    )
    if fitted := fit_costs(timed[timed["processors"] == 1]):
        used = sample.results.records[simulated.index[0]].setting.costs
        section.parts.append(
            f"The runs at p = 1 fit per_step: {fitted.per_step:.2g} and per_work: "
            f"{fitted.per_work:.2g}, in seconds. The simulated runs used {used.per_step:.2g} and "
            f"{used.per_work:.2g}, which stay fixed so that they repeat. To use the fit, put it "
            "under machines in the configuration. The simulator leaves out Python's global lock, "
            "which threads contend for when steps are short."
        )
    return section


def fit_costs(serial: pd.DataFrame) -> SimulatedCosts | None:
    """Fit seconds = per_step * steps + per_work * work, for the least relative error."""
    cases = serial.groupby([*CELL, "variant"])[["steps", "work", "queue_seconds"]].median()
    terms = cases[["steps", "work"]].to_numpy(float) / cases[["queue_seconds"]].to_numpy(float)
    if len(cases) < 3 or not terms.any(axis=0).all():
        return None
    scale = terms.max(axis=0)
    per_step, per_work = nnls(terms / scale, np.ones(len(cases)))[0] / scale
    return SimulatedCosts(per_step=float(per_step), per_work=float(per_work))


def _mark(row: "pd.Series[str]") -> str:
    return _MARK if row["oversubscribed"] else ""


def _label(row: "pd.Series[str]") -> str:
    details = [row["solver"]] if row["method"] == "direct" else []
    details += [row["backend"]] if row["backend"] != "threads" else []
    variant = row["variant"] if row["method"] == "benders" else row["variant"].partition(" + ")[2]
    details += [variant] if variant not in ("", "fifo") else []
    return row["method"] + (f" ({', '.join(details)})" if details else "")


def _best_of_each_method(setups: pd.DataFrame) -> pd.DataFrame:
    setups = setups.assign(failed=setups["solved"] < setups["runs"])
    return setups.sort_values(["failed", "median"], kind="stable").drop_duplicates("method")


def _race(name: str, setups: pd.DataFrame) -> str:
    times = [
        f"{row['label']} {'had not finished in' if row['failed'] else 'took'} {row['median']:.3g} s"
        + (" with more workers than cores" if row["oversubscribed"] else "")
        for _, row in setups.iterrows()
    ]
    return f"Measured on {name}, {listing(times)}."


def _methods_plot(setups: pd.DataFrame) -> Plot:
    figure, axes = style.new_figure(0.7 + 0.3 * len(setups))
    labels = []
    for place, (_, row) in enumerate(setups.iterrows()):
        look = style.series(("auto", "direct", "benders").index(row["method"]))
        look |= {"marker": ">", "mfc": "white"} if row["failed"] else {}
        error = [[row["median"] - row["least"]], [row["most"] - row["median"]]]
        axes.errorbar(row["median"], place, xerr=error, ms=5, **look)
        mark = _mark(row)
        labels.append(
            f"{style.shorten(row['problem'], 16)}\n{style.shorten(row['label'], 20)}{mark}"
        )
    axes.set_yticks(range(len(labels)), labels)
    axes.set(xlabel="Measured seconds", ylim=(len(labels) - 0.5, -0.5))
    style.log_axis(axes, "x")
    caption = (
        "Each method at its best setting: median and range. An open triangle marks one that did "
        "not always finish."
    )
    return Plot("methods", caption, figure, setups.drop(columns=["variant", "solver"]))


def _calibration_plot(pairs: pd.DataFrame) -> Plot:
    figure, axes = style.new_figure(2.6)
    times = 1000 * pairs[["measured", "simulated"]].to_numpy()
    ends = [times.min() / 1.3, times.max() * 1.3]
    handles, labels = axes.plot(ends, ends, ":", color=style.GREY), ["exact"]
    for index, (p, own) in enumerate(by(pairs, "processors").items()):
        x, y = 1000 * own["measured"], 1000 * own["simulated"]
        handles += axes.plot(x, y, ls="", mfc="none", **style.series(index))
        labels.append(f"p = {p}")
    axes.set(xlabel="Measured on threads (ms)", ylabel="Simulated (ms)")
    style.log_axis(axes, "x")
    style.log_axis(axes, "y")
    style.legend_below(figure, handles, labels)
    caption = "Simulated against measured time, for each problem, n and p that was run both ways."
    return Plot("calibration", caption, figure, pairs)
