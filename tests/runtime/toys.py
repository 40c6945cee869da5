"""Jobs with known answers. They are importable by name, so that they pickle to other ranks."""

import os
import threading
import time

from slpcore.runtime.jobs import Message, Step


class Toy:
    def __init__(self, index, count):
        self.index, self.count, self.steps = index, count, 0

    def send(self, body, *offsets, change=0.0):
        receivers = [self.index + offset for offset in offsets]
        return tuple(
            Message(self.index, to, "toy", body, size=1, change=change)
            for to in receivers
            if 0 <= to < self.count
        )

    def report(self):
        return self.steps


class Gossip(Toy):
    """Spreads the greatest value. Its history shows exactly which inboxes it was given."""

    def __init__(self, index, count, pause=0.0):
        super().__init__(index, count)
        self.value, self.pause, self.history = (index * 7919) % 101, pause, []
        self.sent, self.received, self.busy = 0, 0, False

    def step(self, inbox, monitor):
        assert not self.busy, "one job on two workers"
        self.busy = True
        if self.pause:
            time.sleep(self.pause * (hash((self.index, self.steps)) % 5))
        self.history.append(tuple((message.sender, message.body) for message in inbox))
        best = max([self.value, *(message.body for message in inbox)])
        news = self.send(best, -1, 1, change=best) if best > self.value or not self.steps else ()
        self.value, self.steps, self.busy = best, self.steps + 1, False
        self.sent, self.received = self.sent + len(news), self.received + len(inbox)
        return Step(news, "told", solves=1, iterations=len(inbox), work=best, lower_bound=best)

    def report(self):
        assert not self.busy, "a report in the middle of a step"
        return self.value, tuple(self.history), self.sent, self.received


class Relay(Toy):
    """One ball goes to and fro `hops` times, so all jobs sleep whenever it is in flight."""

    def __init__(self, index, count, hops):
        super().__init__(index, count)
        self.hops, self.seen = hops, []

    def step(self, inbox, monitor):
        self.steps += 1
        balls = [(message.body, self.index - message.sender) for message in inbox]
        if self.steps == 1 and self.index == 0:
            balls.append((0, 1))
        for hop, way in balls:
            self.seen.append(hop)
            if hop < self.hops:
                return Step(self.send(hop + 1, way) or self.send(hop + 1, -way), solves=1)
        return Step()

    def report(self):
        return list(self.seen)


class Endless(Toy):
    """Never at rest. At its step `at` it does what `then` says."""

    def __init__(self, index, count, then=None, at=3):
        super().__init__(index, count)
        self.then, self.at = then, at

    def step(self, inbox, monitor):
        self.steps += 1
        action = self.then if self.steps == self.at else None
        if action == "raise":
            raise ArithmeticError(f"job {self.index} broke")
        if action == "die":
            os._exit(9)
        if action == "block":
            released = threading.Event()
            with monitor.interruptible(released.set):
                assert released.wait(30), "the step was never interrupted"
        time.sleep(0.001)
        return Step(self.send(0, -1, 1), solves=1, again=True, halt=action == "halt")


def line(kind, count, **settings):
    return [kind(index, count, **settings) for index in range(count)]
