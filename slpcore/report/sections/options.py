"""What each option does to work and time."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from slpcore.report.document import Section, Table
from slpcore.report.sample import CASE, Comparison, Sample, Variant, compare
from slpcore.report.sections import comparisons

_MEANINGS = {
    "time_slice": "With slices, a solve gives up its processor after that many iterations.",
    "early_cuts": "Early cuts are sent from points that a solve passes before it is optimal.",
    "drop_cuts": "Dropping cuts discards those that have long been slack, to save memory.",
    "stabilize": "With stabilizing, a subproblem takes the best mixture of the offers it holds.",
    "crossover": "Crossover moves from the barrier method's interior point to a basic solution.",
    "simplex": "The subproblems are solved by the dual simplex, unless the primal is asked for.",
    "gap": "The gap is the relative distance between the bounds at which a run ends.",
    "mip_gap": "The integer gap is the gap at which a run ends if the model has integers.",
}


def options(
    samples: Sequence[Sample], shown: set[tuple[str, str]], reproduced: Sequence[str] = ()
) -> Section | None:
    """Each option against the runs that differ in nothing else, unless it is `shown` already.

    Another section compares the simplex methods on the problems that are `reproduced`.
    """
    found = [(sample, *entry) for sample in samples for entry in _effects(sample, reproduced)]
    found = [entry for entry in found if (entry[0].method, entry[2]) not in shown]
    shown |= {(sample.method, name) for sample, _, name, _ in found}
    if not found:
        return None
    clock = samples[0].clock
    sentences = [
        f"With {name}, {sample.name} {comparisons.outcome(c, clock)}."
        for sample, _, name, c in found
    ]
    rows = [[sample.label, name, *comparisons.row(c)] for sample, _, name, c in found]
    caption = f"Each option against runs without it. {comparisons.key('the usual setting')}"
    table = Table("options", caption, ["Method", "Option", *comparisons.header(clock)], rows)
    meanings = " ".join(dict.fromkeys(_MEANINGS[key] for _, key, _, _ in found))
    section = Section(
        "Do the options help?", [meanings], [" ".join(sentences)], samples[0].measured
    )
    section.appendix = [table.trimmed(), *(text for s in samples for text in _cuts_held(s.runs))]
    return section


def _effects(sample: Sample, reproduced: Sequence[str]) -> list[tuple[str, str, Comparison]]:
    runs = sample.runs
    if sample.method == "benders":  # undivided, it is HiGHS alone
        runs = runs[runs["subproblems"] > 1]
    variants = [sample.variants[label] for label in runs["variant"].unique()]
    found = []
    for key in _MEANINGS:
        usual = getattr(sample.baseline, key)
        for value in dict.fromkeys(getattr(variant, key) for variant in variants):
            twins = {
                str(variant): str(replace(variant, **{key: usual}))
                for variant in variants
                if getattr(variant, key) == value != usual
            }
            changed = runs[runs["variant"].isin(twins)]
            changed = changed[~changed["problem"].isin(reproduced) | (key != "simplex")]
            changed = changed.assign(variant=changed["variant"].map(twins))
            if twins and (comparison := compare(changed, runs, [*CASE, "variant"])):
                names = replace(Variant(), **{key: value}).changes() or [f"{key} {value}"]
                found.append((key, "the " * (key == "simplex") + names[0], comparison))
    return found


def _cuts_held(runs: pd.DataFrame) -> list[str]:
    keys = [*CASE, "order", *(key for key in _MEANINGS if key != "drop_cuts")]
    pairs = runs[runs["drop_cuts"]].merge(runs[~runs["drop_cuts"]], on=keys, suffixes=("", "_kept"))
    if pairs.empty:
        return []
    return [
        f"The most cuts that any subproblem held was {pairs['most_cuts'].max()} with dropping, "
        f"and {pairs['most_cuts_kept'].max()} without."
    ]
