"""Graphs of kernel calls, which several threads work through without taking the GIL.

A worker takes the first task on its own list that is ready and that nobody has taken. So a slow
or absent worker holds up nothing but the task in its hands. Between programs the workers spin for
a moment, since waking a thread can take longer than a whole phase of a small LP.
"""

import ctypes
import sys
import threading
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import NamedTuple, Self

import numpy as np
from threadpoolctl import ThreadpoolController

from slpcore.arrays import Floats, Int64s
from slpcore.compiled.kernels import Call, inner, is_interpreted, kernel
from slpcore.compiled.primitives import call_entry, observe, raise_to

SCRATCH: Floats = np.empty(0)  # as a call's last argument, stands for its worker's own space
_SPINS = 4000  # a few milliseconds
_POSTED, _FAILED = 0, 1


@dataclass(frozen=True, eq=False)
class Task:
    calls: Sequence[Call[None]]
    after: Sequence["Task"] = ()  # of the same program


Program = Sequence[Sequence[Task]]  # for each worker, all the tasks in the order that it prefers


class _Table(NamedTuple):
    """A *ticket* stands for one run of one program. Tickets rise."""

    board: Int64s
    programs: Int64s  # where each one's tasks start
    first_call: Int64s  # by task
    first_wait: Int64s
    waits: Int64s
    taken: Int64s  # by task: the last ticket for which it was
    done: Int64s
    entries: Int64s  # by call; negative if it takes the scratch space
    first_word: Int64s
    words: Int64s


class _Worker(NamedTuple):
    order: Int64s
    words: Int64s  # room for one call's
    words_address: int
    scratch_address: int
    scratch_size: int
    give_way: int  # the address of the system's function for that


class Runner:
    """The caller is the first worker."""

    def __init__(self, programs: Sequence[Program], scratch: int) -> None:
        self._programs, self._runs = programs, 0  # the calls keep their arrays alive
        self.workers, self.resting = len(programs[0]), 0  # `resting` workers are not woken
        self._scratch = [np.empty(scratch) for _ in programs[0]]
        self._threads: list[tuple[threading.Thread, threading.Event]] = []
        self._table = None if is_interpreted() else self._start()

    def run(self, program: int) -> None:
        if self._table is None:
            return self._interpret(self._programs[program][0])
        self._runs += 1
        for _, bell in self._threads[self.resting :]:
            bell.set()
        self._lead.words[-1] = self._runs * len(self._programs) + program
        self._lead()
        if self._table.board[_FAILED]:
            raise RuntimeError("a kernel raised an exception")

    def __enter__(self) -> Self:
        # BLAS's own threads would fight the workers, and change the rounding.
        self._blas = ThreadpoolController().select(user_api="blas")
        self._limit = self._blas.limit(limits=1)
        for thread, _ in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        threads, self._threads = self._threads, []
        for _thread, bell in threads:
            bell.set()
        for thread, _bell in threads:
            thread.join()
        self._limit.restore_original_limits()
        self._programs, self._scratch = [], []

    def _start(self) -> _Table:
        tasks = [task for program in self._programs for task in program[0]]
        number = {task: k for k, task in enumerate(tasks)}
        calls, words = [call for task in tasks for call in task.calls], array("q")
        for call in calls:
            words.extend(call.words)
        table = _Table(
            np.zeros(2, np.int64),
            _starts(program[0] for program in self._programs),
            _starts(task.calls for task in tasks),
            _starts(task.after for task in tasks),
            np.array([number[other] for task in tasks for other in task.after], np.int64),
            np.zeros(len(tasks), np.int64),
            np.zeros(len(tasks), np.int64),
            np.array(
                [c.kernel.address * (-1) ** (c.values[-1] is SCRATCH) for c in calls], np.int64
            ),
            _starts(call.words for call in calls),
            np.array(words, np.int64),
        )
        for k, scratch in enumerate(self._scratch):
            order = np.array([number[task] for p in self._programs for task in p[k]], np.int64)
            room = np.empty(np.diff(table.first_word).max(initial=0), np.int64)
            addresses = room.ctypes.data, scratch.ctypes.data
            worker = _Worker(order, room, *addresses, len(scratch), _give_way())
            if k == 0:
                self._lead = lead.bind(table, worker, 0)
            else:
                bell = threading.Event()
                work = follow.bind(table, worker), bell
                thread = threading.Thread(target=self._serve, args=work, daemon=True)
                self._threads.append((thread, bell))
        return table

    def _serve(self, work: Call[None], bell: threading.Event) -> None:
        self._blas.limit(limits=1)  # MKL and OpenMP have a limit for each thread
        while bell.wait():
            bell.clear()
            if not self._threads:
                return
            work()

    def _interpret(self, tasks: Sequence[Task]) -> None:
        for task in TopologicalSorter({task: task.after for task in tasks}).static_order():
            for call in task.calls:
                call.kernel(*(self._scratch[0] if v is SCRATCH else v for v in call.values))


def _starts(lists: Iterable[Sequence[object]]) -> Int64s:
    return np.cumsum([0, *map(len, lists)], dtype=np.int64)


def _give_way() -> int:
    if sys.platform == "win32":
        return ctypes.cast(ctypes.windll.kernel32.SwitchToThread, ctypes.c_void_p).value or 0
    return ctypes.cast(ctypes.CDLL(None).sched_yield, ctypes.c_void_p).value or 0


@kernel
def lead(table: _Table, worker: _Worker, ticket: int) -> None:
    """Post the ticket, take part, and wait for the last task to end."""
    raise_to(table.board, _POSTED, ticket)
    _work(table, worker, ticket)
    program = ticket % (len(table.programs) - 1)
    for task in range(table.programs[program], table.programs[program + 1]):
        while observe(table.done, task) < ticket:
            call_entry(worker.give_way, 0)


@kernel
def follow(table: _Table, worker: _Worker) -> None:
    """Take part in every run, until none has been posted for a while."""
    last = idle = 0
    while idle < _SPINS:
        ticket = observe(table.board, _POSTED)
        if ticket > last:
            _work(table, worker, ticket)
            last, idle = ticket, 0
        else:
            call_entry(worker.give_way, 0)
            idle += 1


@inner
def _work(table: _Table, worker: _Worker, ticket: int) -> None:
    """Until every task has been taken."""
    program = ticket % (len(table.programs) - 1)
    first = at = table.programs[program]
    end = table.programs[program + 1]
    while first < end:
        if at == end:
            call_entry(worker.give_way, 0)
            at = first
        task = worker.order[at]
        at += 1
        if observe(table.taken, task) >= ticket:
            first += at == first + 1
            continue
        wait = table.first_wait[task]
        while (
            wait < table.first_wait[task + 1] and observe(table.done, table.waits[wait]) >= ticket
        ):
            wait += 1
        if wait == table.first_wait[task + 1] and raise_to(table.taken, task, ticket) < ticket:
            _perform(table, worker, task)
            raise_to(table.done, task, ticket)
            at = first


@inner
def _perform(table: _Table, worker: _Worker, task: int) -> None:
    for call in range(table.first_call[task], table.first_call[task + 1]):
        words = table.words[table.first_word[call] : table.first_word[call + 1]]
        for k in range(len(words)):
            worker.words[k] = words[k]
        if table.entries[call] < 0:
            worker.words[len(words) - 2] = worker.scratch_address
            worker.words[len(words) - 1] = worker.scratch_size
        if call_entry(abs(table.entries[call]), worker.words_address):
            raise_to(table.board, _FAILED, 1)
