"""What an order is: a sort key over the jobs that wait for a processor."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Pending:
    """What an order may know of a job that waits. It is asked again when a message comes."""

    job: int  # the subproblem's place along the horizon, from 0
    jobs: int  # how many there are in all
    arrival: int  # rises each time that any job begins to wait, so the least has waited longest
    steps: int  # how often it has run
    messages: int  # how many wait for it
    change: float  # the sum of the relative changes that they bring, each from 0 to 1


Order = Callable[[Pending], Any]  # a sort key: the job with the least key runs next
