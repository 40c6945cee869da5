"""The event log that a result carries."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Event:
    """One line of the event log. Times are seconds from the start, simulated or measured.

    A `solve` event is one step of `job` on `worker`, which waited in pend from `queued`, and
    had taken `from_previous` and `from_next` messages for it. A `message` event goes from
    `job` to `receiver`, sent at `start` and delivered at `end`. `run` counts from 0 the times
    that one solve has set its jobs going; the clock goes on from one run to the next.
    """

    type: str
    job: int
    start: float
    end: float
    detail: str = ""  # the step's outcome or the message's kind
    queued: float | None = None
    worker: int | None = None
    receiver: int | None = None
    from_previous: int = 0
    from_next: int = 0
    rows: int = 0
    iterations: int = 0
    work: int = 0
    lower_bound: float | None = None
    upper_bound: float | None = None
    run: int = 0
