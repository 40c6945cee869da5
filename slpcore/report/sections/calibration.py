"""How well the simulator predicts the time and the work of runs on threads."""

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from slpcore.options import SimulatedCosts
from slpcore.report import style, words
from slpcore.report.document import Plot, Section, Table, listing
from slpcore.report.sample import Runs, Sample
from slpcore.report.statistics import Estimate
from slpcore.terminal import counted

_CASE = ["instance", "subproblems", "processors", "variant"]
_QUANTITIES = {"queue_seconds": "time", "work": "work"}


def calibration(study: Runs) -> Section | None:
    couples = [
        (simulated, threads)
        for simulated in study.on_clock(measured=False)
        if (threads := study.sample(simulated.method, "threads"))
    ]
    found = [own for couple in couples if len(own := _pairs(*couple))]
    if not found:
        return None
    pairs = pd.concat(found, ignore_index=True)
    rows = [
        [*map(str, key), str(len(own)), *_cells(own["time"]), *_cells(own["work"])]
        for key, own in pairs.groupby(["method", "processors"], sort=False)
    ]
    header = ["Method", "p", "Cases", "Simulated over measured time", "Its range"]
    header += ["Simulated over measured work", "Its range"]
    caption = (
        "The simulator against threads. A case is an instance, n and p that was run both ways, and "
        "the ratios are medians over cases. The time is that of the part which processors share, "
        "without setting up and checking."
    )
    finding = (
        f"Over {counted(len(pairs), 'case')}, the simulator gives {_cells(pairs['time'])[1]} times "
        f"the time that was measured on threads, and {_cells(pairs['work'])[1]} times the work."
    )
    section = Section("The simulator's error", [], [finding], True, "calibration")
    section.parts += [_plot(pairs), Table("calibration", caption, header, rows)]
    fits = [fit for couple in couples for fit in _fits(*couple)]
    if fits:
        section.parts.append(
            f"The runs on one thread fit, in seconds, {listing(fits)}. The simulated costs stay "
            "fixed so that runs repeat; to use the fit, put it under machines in the "
            "configuration. The simulator leaves out Python's global lock, which threads wait for "
            "when solves are short."
        )
    return section


def fit_costs(serial: pd.DataFrame) -> SimulatedCosts | None:
    """Fit seconds = per_step * steps + per_work * work, for the least relative error."""
    cases = serial.groupby(_CASE)[["steps", "work", "queue_seconds"]].median()
    terms = cases[["steps", "work"]].to_numpy(float) / cases[["queue_seconds"]].to_numpy(float)
    if len(cases) < 3 or not terms.any(axis=0).all():
        return None
    scale = terms.max(axis=0)
    per_step, per_work = nnls(terms / scale, np.ones(len(cases)))[0] / scale
    return SimulatedCosts(per_step=float(per_step), per_work=float(per_work))


def _usable(sample: Sample) -> pd.DataFrame:
    runs = sample.base
    return runs[runs["solved"] & (runs["queue_seconds"] > 0) & ~runs["oversubscribed"]]


def _pairs(simulated: Sample, threads: Sample) -> pd.DataFrame:
    medians = [_usable(s).groupby(_CASE)[list(_QUANTITIES)].median() for s in (simulated, threads)]
    ratios = (medians[0] / medians[1]).dropna().rename(columns=_QUANTITIES).reset_index()
    return ratios.assign(method=simulated.label).sort_values("processors", kind="stable")


def _fits(simulated: Sample, threads: Sample) -> list[str]:
    used = simulated.results.records[simulated.base.index[0]].setting.costs
    serial = _usable(threads).query("processors == 1")
    if threads.method == "barrier" and len(serial):
        fit = {"per_flop": (serial["queue_seconds"] / serial["work"]).median()}
    elif threads.method == "benders" and (costs := fit_costs(serial)):
        fit = {"per_step": costs.per_step, "per_work": costs.per_work}
    else:
        return []
    return [f"{key}: {v:.2g} (simulated with {getattr(used, key):.2g})" for key, v in fit.items()]


def _cells(ratios: "pd.Series[float]") -> list[str]:
    spread = words.span(Estimate(value).text() for value in sorted(ratios))
    return [Estimate(float(ratios.median())).text(), spread]


def _plot(pairs: pd.DataFrame) -> Plot:
    figure, grid = style.panels(len(_QUANTITIES), least=3.0)
    groups = {
        f"{m}, p = {p}": own for (m, p), own in pairs.groupby(["method", "processors"], sort=False)
    }
    for axes, quantity in zip(grid, _QUANTITIES.values(), strict=True):
        axes.axhline(1, color=style.GREY, lw=0.8)
        handles = [
            axes.plot(own["subproblems"], own[quantity], ls="", mfc="none", **style.series(index))[
                0
            ]
            for index, own in enumerate(groups.values())
        ]
        axes.set(xlabel="Subproblems, n", ylabel="Simulated over measured", title=quantity.title())
        style.log_axis(axes, "x", sorted(pairs["subproblems"].unique()))
        style.log_axis(axes, "y")
    style.legend_below(figure, handles, list(groups))
    caption = "The simulator's error in each case. On the grey line it is exact."
    return Plot("calibration", caption, figure, pairs)
