"""Blocking messages between ranks that work in lockstep."""

import os
import pickle
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from slpcore.runtime.mpi import link as links
from slpcore.runtime.mpi.link import LONGEST_NAP, Link

_EAGER = 0.02  # seconds of waiting in which a rank gives way to others, but does not sleep
_give_way = getattr(os, "sched_yield", partial(time.sleep, 0))  # which does the same on Windows


class Channel:
    """Arrays go in pieces, so no message depends on an MPI that can count past 2 GiB."""

    def __init__(self, link: Link) -> None:
        self._link, self._comm = link, link.lockstep_comm
        self.rank, self.size, self.on_host = link.rank, link.size, link.on_host

    def send(self, rank: int, values: np.ndarray) -> None:
        self._move(partial(self._comm.Isend, dest=rank), values)

    def receive(self, rank: int, values: np.ndarray) -> None:
        self._move(partial(self._comm.Irecv, source=rank), values)

    def broadcast(self, values: np.ndarray) -> None:
        """From rank 0. Every rank must call it."""
        self._move(self._comm.Ibcast, values)

    def send_object(self, rank: int, content: Any) -> None:
        pickled = np.frombuffer(pickle.dumps(content, pickle.HIGHEST_PROTOCOL), np.uint8)
        self.send(rank, np.array([len(pickled)], np.int64))
        self.send(rank, pickled)

    def receive_object(self, rank: int) -> Any:
        size = np.zeros(1, np.int64)
        self.receive(rank, size)
        pickled = np.empty(size[0], np.uint8)
        self.receive(rank, pickled)
        return pickle.loads(pickled.data)

    def _move(self, begin: Callable[[np.ndarray], Any], values: np.ndarray) -> None:
        step = links.PIECE // values.itemsize
        for at in range(0, len(values), step):
            request, started = self._link.call(begin, values[at : at + step]), time.perf_counter()
            # MPI's own waiting would hold on to a core that another rank may need.
            while not self._link.call(request.Test):
                waited = time.perf_counter() - started
                if waited < _EAGER:
                    _give_way()
                else:
                    time.sleep(min(waited / 100, LONGEST_NAP))
                    self._link.collect()  # it raises if rank 0's program has ended
