"""The words that the findings share. Each says no more than its numbers bear out."""

from collections.abc import Iterable, Mapping, Sequence

from slpcore.report.statistics import Estimate

DOUBLE = 1.995  # from this ratio on, a difference is given as a factor
UNDIVIDED = "the fastest undivided solve"
METHODS = {
    "benders": "Benders",
    "windows": "the windows method",
    "barrier": "the barrier method",
    "auto": "auto",
    "direct": "HiGHS",
}
ORDERS = {
    "fifo": "fifo, Entriken's order, takes the subproblem that has waited longest",
    "lifo": "lifo takes the one that began to wait last",
    "random": "random takes any",
    "forward": "forward takes the earliest in the horizon",
    "backward": "backward takes the latest in the horizon",
    "sweep": "sweep goes forward and back along the horizon, one solve at a time",
    "priority": "priority takes those with news first, from the end of the horizon",
}
ORDERS_IN_BRIEF = {
    "fifo": "first in, first out",
    "lifo": "last in, first out",
    "forward": "earliest period first",
    "backward": "latest period first",
    "sweep": "to and fro, one solve at a time",
    "priority": "important news first",
}


def capital(text: str) -> str:
    """For a sentence that begins with our own words; a user's name keeps its case."""
    return text[:1].upper() + text[1:]


def times(factor: float) -> str:
    return (
        f"{factor:,.0f}"
        if factor >= 9.95
        else f"{factor:.1f}"
        if factor >= 1.1
        else f"{factor:.2f}"
    )


def amount(ratio: float, noun: str) -> str:
    """`10% more work`, `7% less time` or `2.5 times the work`."""
    if ratio >= DOUBLE:
        return f"{times(ratio)} times the {noun}"
    if ratio < 0.005:
        return f"1/{1 / ratio:,.0f} of the {noun}"
    return f"{abs(ratio - 1):.0%} {'more' if ratio > 1 else 'less'} {noun}"


def effect(work: Estimate, time: Estimate, clock: str) -> str:
    """What follows a subject, as in `needs 10% more work but 7% less simulated time`."""
    pairs = ((work, "work"), (time, f"{clock} time"))
    clear = [amount(ratio.value, noun) for ratio, noun in pairs if ratio.direction]
    unclear = [noun for ratio, noun in pairs if not ratio.direction]
    if not clear:
        return f"shows no clear difference in work or {clock} time"
    if unclear:
        return f"needs {clear[0]}, with no clear difference in {unclear[0]}"
    return f"needs {clear[0]} {'and' if work.direction == time.direction else 'but'} {clear[1]}"


def sentences(lead: str, clauses: Sequence[str]) -> str:
    """The lead with the first clause, and then each other clause as a sentence of its own."""
    return " ".join([f"{lead}, {clauses[0]}.", *(f"{capital(text)}." for text in clauses[1:])])


def percent(share: float) -> str:
    """Only none reads as 0%, and only all as 100%."""
    return "under 1%" if 0 < share < 0.01 else "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def problems(names: Sequence[str]) -> str:
    return " and ".join(names) if len(names) < 3 else f"{len(names)} problems"


def simplex(name: str) -> str:
    return f"the {name} simplex" + ", which Entriken used" * (name == "primal")


def verdict(subject: str, speedups: Mapping[str, Estimate | None], place: str = "") -> str:
    """Wins, losses, draws and failures, by problem. `place` says where the best win was."""
    known = {name: speedup for name, speedup in speedups.items() if speedup}
    clauses = []
    for way, word in ((1, "fast"), (-1, "slow")):
        own = {name: s.value**way for name, s in known.items() if s.direction == way}
        if names := sorted(own, key=own.__getitem__):
            clauses.append(f"is {span(times(own[k]) for k in names)} times as {word} on ")
            clauses[-1] += problems(names) + f" ({place})" * (way == 1 and bool(place))
    for names, text in (
        (
            [name for name, s in known.items() if not s.direction],
            "is not clearly faster or slower on",
        ),
        ([name for name in speedups if name not in known], "hits a limit or gives up on"),
    ):
        clauses += [f"{text} {problems(names)}"] * bool(names)
    return f"{subject} {', and '.join(filter(None, [', '.join(clauses[:-1]), clauses[-1]]))}"


def span(texts: Iterable[str]) -> str:
    """`a to z`, from texts in rising order, or just `a`."""
    ends = list(texts)
    return " to ".join(dict.fromkeys([ends[0], ends[-1]]))


def base(n: int) -> str:
    """What a ratio of work is taken against."""
    return "the undivided LP" if n == 1 else f"n = {n}"
