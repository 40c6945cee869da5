"""What an order is: a sort key over the jobs that wait for a processor."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Pending:
    """What an order may know of a job in pend."""

    job: int
    jobs: int  # how many there are in all
    arrival: int  # rises with each entry into pend, so the least is first in
    steps: int  # how often it has run
    messages: int  # how many wait for it
    change: float  # the sum of their `change`


Order = Callable[[Pending], Any]  # a sort key: the job with the least key runs next
