"""Blocks as SimPy resources, and the route that one train holds through them.

A train asks for blocks strictly in the order of travel, so trains cannot wait for one another in a
circle. The number it holds beyond a signal is that signal's aspect. Where trains merge, each also
waits for the one planned before it, but not for ever.
"""

from collections.abc import Sequence

import simpy
from simpy.resources.resource import Request

from railsim.simulation.plan import TrainPlan
from railsim.track.layout import Layout
from railsim.track.passing import turns


class Interlocking:
    """The blocks of one direction, with a `Route` for each of its trains."""

    def __init__(self, env: simpy.Environment, layout: Layout, trains: Sequence[TrainPlan]) -> None:
        self.env, self.signals = env, layout.scenario.signals
        main = [simpy.Resource(env) for _ in range(len(layout))]
        second = {block: simpy.Resource(env) for section in layout.passing for block in section}
        self.routes = [
            Route(
                self,
                train.path.first,
                [
                    second[block] if track else main[block]
                    for block, track in zip(train.path.blocks, train.path.track, strict=True)
                ],
            )
            for train in trains
        ]
        midway = [train for train in trains if train.stops[0] > 0]
        merges = {section.stop for section in layout.passing} | {t.path.first for t in midway}
        for block in merges:
            for leader, follower in turns(block, [train.path for train in trains]):
                entry = self.routes[leader].awaited[block] = env.event()
                self.routes[follower].gives_way[block] = entry
        self.junctions = merges.union(
            *(range(t.path.first, t.legs[0].first_entered + self.signals.lookahead) for t in midway)
        )
        """The blocks that a train may ask for from the side: where tracks join and trains start."""


class Route:
    """A train holds the blocks from `tail` up to, but not including, `held`.

    `pending` fires when it is granted one more, or when a train it gives way to has gone by.
    """

    def __init__(
        self, interlocking: Interlocking, first: int, blocks: list[simpy.Resource]
    ) -> None:
        self.env, self.signals = interlocking.env, interlocking.signals
        self.blocks = dict(enumerate(blocks, first))
        self.tail = self.held = self._wanted = first
        self.end = first + len(blocks)
        self.pending: simpy.Event | None = None
        self.gives_way: dict[int, simpy.Event] = {}
        self.awaited: dict[int, simpy.Event] = {}
        self.next_stop = first
        """The first block beyond the train's next call. It gives way only short of this."""
        self._requests: dict[int, Request] = {}

    def free_blocks(self, signal: int) -> int:
        """The aspect of `signal`. Nothing beyond the train's last block counts against it."""
        lookahead = self.signals.lookahead
        return lookahead if self.held == self.end else min(self.held - signal, lookahead)

    def ask(self, signal: int) -> None:
        """Ask for the blocks that a Clear at `signal` needs."""
        self._wanted = max(self._wanted, min(signal + self.signals.lookahead, self.end))
        self._extend()

    def enter(self, block: int) -> None:
        if block in self.awaited:
            self.awaited[block].succeed()

    def clear_tail(self) -> None:
        """The tail has left its block, which is free again after the release time."""
        request = self._requests.pop(self.tail)
        self.tail += 1
        self.env.timeout(self.signals.release_time, request).callbacks.append(_release)

    def ahead(self, signal: int) -> range:
        """The blocks beyond `signal` that are held or asked for."""
        return range(signal, self._wanted)

    def give_up(self, signal: int) -> None:
        """Free the blocks beyond `signal`, and stop asking for more."""
        self._stop_waiting()
        for block in self.ahead(signal):
            if request := self._requests.pop(block, None):
                request.cancel()
                request.resource.release(request)
        self.held = self._wanted = signal

    @property
    def giving_way(self) -> bool:
        return self.pending is not None and self.held not in self._requests

    def stop_giving_way(self) -> None:
        self._stop_waiting()
        del self.gives_way[self.held]
        self._extend()

    def _extend(self) -> None:
        while self.pending is None and self.held < self._wanted:
            block = self.held
            if block not in self._requests:
                turn = self.gives_way.get(block)
                if turn is not None and not turn.triggered and block < self.next_stop:
                    self._wait(turn)
                    return
                self._requests[block] = self.blocks[block].request()
            if self._requests[block].triggered:
                self.held += 1
            else:
                self._wait(self._requests[block])

    def _wait(self, event: simpy.Event) -> None:
        self.pending = event
        event.callbacks.append(self._resume)

    def _resume(self, _: simpy.Event) -> None:
        self.pending = None
        self._extend()

    def _stop_waiting(self) -> None:
        if self.pending is not None:
            self.pending.callbacks.remove(self._resume)
            self.pending = None


def _release(timer: simpy.Event) -> None:
    request = timer.value
    assert isinstance(request, Request)
    request.resource.release(request)
