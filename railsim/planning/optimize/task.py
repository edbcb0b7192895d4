"""The trains of one direction that a search plans, and the freedom that it has with them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsim.analysis.directions import trains_of, turned
from railsim.analysis.score.objectives.patterns import Mask, first_calls, headway_of, last_calls
from railsim.model import Call, Direction, Scenario, Search, StopRule, Timetable, Train
from railsim.passengers.rules import CALL, NO_DROP_OFF, NO_PICKUP
from railsim.passengers.services import Calls, encode_calls
from railsim.physics.compiled import inlined
from railsim.physics.forces import Floats, Ints
from railsim.track.railway import Railway
from railsim.track.zones import Tracks


class Draft(NamedTuple):
    """A plan for the trains of a task, before its times are filled in."""

    pattern: Mask  # [train, station] where it calls
    slots: Ints  # [train]
    holds: Ints  # [train, station] it leaves no sooner than so many seconds after its slot; or 0

    @classmethod
    def unheld(cls, pattern: Mask, slots: Ints) -> "Draft":
        return cls(pattern, slots, np.zeros(pattern.shape, dtype=np.int64))


@dataclass(frozen=True, eq=False)
class Task:
    """Tables are `[train, station]`, with stations in the order of travel.

    `trains` are where the search starts. They are today's if `known`, and else all-stop trains
    made up for it. `kept` trains of the direction stay as they are; those in `counted` count
    toward the least calls and starts. The trains run `repeats` times, a block apart.

    A train's *slot* is its departure less the `offset` of its first stop: the time at which an
    all-stop train in its place would have left the head of the line. So a train keeps its place
    among the others when it starts somewhere else. Slots go from `earliest` to `latest`.

    If `frozen`, each train keeps today's stops, whatever the stations' rules say. `repaired` is
    today's plan once its conflicts are cleared.
    """

    scenario: Scenario
    objective: str
    family: str
    direction: Direction
    trains: tuple[Train, ...]
    known: bool
    kept: tuple[Train, ...]
    counted: tuple[Train, ...]
    offset: Ints
    earliest: Ints
    latest: Ints
    repeats: int = 1
    frozen: bool = False
    repaired: Draft | None = None

    @property
    def search(self) -> Search:
        return self.scenario.search

    @property
    def block(self) -> int:
        return int(self.search.block or 0)

    @property
    def grid(self) -> int:
        return int(self.search.grid or 1)

    @property
    def few_patterns(self) -> bool:
        """Whether `search.max_patterns` can bind."""
        return (self.search.max_patterns or len(self.trains)) < len(self.trains)

    @property
    def opening(self) -> Draft:
        """The plan from which a search sets out."""
        return self.repaired or Draft.unheld(self.today, self.slots)

    @cached_property
    def hold_places(self) -> Ints:
        """The stations at which a train may be held: to be overtaken, or before single track."""
        if self.family == "ab" or not self.scenario.line.measured:
            return np.zeros(0, dtype=np.int64)
        layout = Railway(self.scenario).layout(self.direction)
        blocks = [layout.head_block(at) for at in layout.stations.tolist()]
        places = {n for n, b in enumerate(blocks) if self.search.overtakes and layout.doubled_at(b)}
        singles = (each.zone for each in layout.places if each.zone.kind is Tracks.SINGLE)
        places |= {int(layout.stations.searchsorted(zone.start, "right")) - 1 for zone in singles}
        return np.array(sorted(n for n in places if 0 < n < len(blocks) - 1), dtype=np.int64)

    @cached_property
    def names(self) -> list[str]:
        """The stations' names."""
        return [station.name for station in self.scenario.line.along(self.direction)]

    @cached_property
    def trips(self) -> Floats:
        """This direction's passengers, by origin and destination."""
        return np.triu(turned(self.scenario.demand.trips(len(self.names)), self.direction))

    def encode(self, trains: Sequence[Train]) -> Calls:
        """The calls of `trains`, in the flags of the rule book."""
        return encode_calls(Railway(self.scenario), self.direction, trains)

    @cached_property
    def today(self) -> Mask:
        return self.encode(self.trains) > 0

    @cached_property
    def flags(self) -> Calls:
        """What a call would be: a train keeps today's bans on picking up and setting down."""
        return self.encode(self.trains) | np.uint8(CALL)

    @cached_property
    def slots(self) -> Ints:
        """Those of `trains` on the grid, moved into the window in proportion if any is outside."""
        starts = np.array([round(train.start) for train in self.trains])
        slots = starts - self.offset[self.today.argmax(axis=1)]
        if ((slots < self.earliest) | (slots > self.latest)).any() and np.ptp(slots):
            window = self.earliest.min(), self.latest.max()
            slots = np.interp(slots, (slots.min(), slots.max()), window).astype(np.int64)
        return self.on_grid(np.clip(slots, self.earliest, self.latest))

    def on_grid(self, slots: Ints) -> Ints:
        """The nearest from which the trains leave today's first stops on the grid."""
        leads = self.offset[self.today.argmax(axis=1)]
        rows = zip(slots, leads, self.earliest, self.latest, strict=True)
        return np.array([nearest_slot(slot, lead, self.grid, *ends) for slot, lead, *ends in rows])

    @property
    def window(self) -> tuple[int, int]:
        """The slots between which gaps in the service count."""
        first = int(self.earliest.min())
        return first, first + (self.repeats - 1) * self.block if self.block else self.latest.max()

    @cached_property
    def always(self) -> Mask:
        """By station. It binds only the trains that run past."""
        return self._marked(StopRule.ALWAYS) | self._named(self.search.always)

    @cached_property
    def never(self) -> Mask:
        return self._marked(StopRule.NEVER) | self._named(self.search.never)

    @cached_property
    def may_start(self) -> Mask:
        wanted = [name for name, count in self.search.min_starts if count]
        return first_calls(self.today) | self._named([*self.search.starts, *wanted]) & self._unbound

    @cached_property
    def may_end(self) -> Mask:
        return last_calls(self.today) | self._named(self.search.ends) & self._unbound

    @property
    def _unbound(self) -> Mask:
        """A train with a vehicle must take it up, and leave it, where it does today."""
        return np.array([[train.vehicle is None] for train in self.trains])

    @cached_property
    def choice_of_ends(self) -> Mask:
        """By train."""
        return self.may_start.sum(axis=1) + self.may_end.sum(axis=1) > 2

    @cached_property
    def reach(self) -> Mask:
        """Where a train can be, given its choice of ends."""
        return _between(self.may_start, self.may_end)

    @cached_property
    def optional(self) -> Mask:
        """Where the search decides whether a train calls, on a run between today's ends."""
        ends = first_calls(self.today) | last_calls(self.today)
        return self.reach & ~ends & ~self.always & ~self.never

    @cached_property
    def groups(self) -> Ints:
        """By train: the first of those that could trade places with it unnoticed."""
        if self.search.max_changes is not None or self.frozen:
            return np.arange(len(self.trains))
        kinds = [(self.scenario.train_type(t.type).name, t.vehicle) for t in self.trains]
        tables = self.may_start, self.may_end, self.flags, self.earliest, self.latest
        keys = [(kind, *(table[n].tobytes() for table in tables)) for n, kind in enumerate(kinds)]
        return np.array([keys.index(key) for key in keys])

    @property
    def headway(self) -> float:
        """The mean interval between A and B trains."""
        if self.block:
            return self.block / len(self.trains)
        if self.scenario.scoring.headway or self.objective == "ab":
            return headway_of(self.scenario, self.direction)
        return float(np.ptp(self.slots)) / (len(self.trains) - 1)

    @cached_property
    def collision_limits(self) -> tuple[int, int]:
        """The most that the collision index may be from zero, and the most that it may range."""
        rule, saving = self.search.collision_rule, self.scenario.scoring.skip_saving
        stations = len(self.names)
        skips = max(self.headway - self.search.safety, 0) / saving + 1e-9 if saving else stations
        if rule == "IV":
            return (int(min(2 * skips, stations)),) * 2
        most = int(min(skips, 1 if rule == "I" else stations))
        return most, most if rule == "I" else 2 * most

    def by_station(self, setting: Sequence[tuple[str, float]]) -> dict[int, float]:
        """A setting's value at each station, `*` standing for all at which a train may call."""
        given = dict(setting)
        open_to_trains = self.reach.any(axis=0) & ~self.never
        return {
            station: given[name] if name in given else given["*"]
            for station, name in enumerate(self.names)
            if name in given or ("*" in given and open_to_trains[station])
        }

    def build(self, pattern: NDArray[np.generic], slots: Ints) -> list[Train]:
        """Trains timed only at their first stops, block after block."""
        trains = []
        for train, calls, flags, slot in zip(self.trains, pattern, self.flags, slots, strict=True):
            stops = np.flatnonzero(calls).tolist()
            start = float(slot + self.offset[stops[0]])
            made = (
                Call(
                    self.names[stop],
                    departure=start if stop == stops[0] else None,
                    pickup=not flags[stop] & NO_PICKUP,
                    drop_off=not flags[stop] & NO_DROP_OFF,
                )
                for stop in stops
            )
            trains.append(Train(train.name, tuple(made), train.type, train.vehicle))
        if not self.block:
            return trains
        return [
            Train(f"{train.name}-{n + 1}", train.shifted(n * self.block).calls, train.type)
            for n in range(self.repeats)
            for train in trains
        ]

    def within(self, scenario: Scenario) -> "Task":
        """The task in a scenario whose other trains may have other times."""
        trains = {t.name: t for t in scenario.timetable.trains} if scenario.timetable else {}
        kept, counted = (tuple(trains[t.name] for t in each) for each in (self.kept, self.counted))
        return replace(self, scenario=scenario, kept=kept, counted=counted)

    def merged(self, timetable: Timetable | None, trains: Sequence[Train]) -> Timetable:
        """`timetable` with `trains` in place of those of the task, each direction in order."""
        ours = sorted([*self.kept, *trains], key=lambda train: train.start)
        others = trains_of(timetable, self.scenario.line, self.direction.opposite)
        return Timetable(
            (*ours, *others) if self.direction is Direction.FORWARD else (*others, *ours)
        )

    def _marked(self, rule: StopRule) -> Mask:
        stations = self.scenario.line.along(self.direction)
        return np.array([station.stop is rule and not self.frozen for station in stations])

    def _named(self, names: Sequence[str]) -> Mask:
        return np.array([name in names for name in self.names])


@inlined
def nearest_slot(slot: int, lead: int, grid: int, earliest: int, latest: int) -> int:
    """The nearest from which a train leaves on the grid, `lead` later; `slot` if there is none."""
    near = (slot + lead + grid // 2) // grid * grid - lead
    near += grid if near < earliest else -grid if near > latest else 0
    return near if earliest <= near <= latest else slot


def _between(starts: Mask, ends: Mask) -> Mask:
    return (starts.cumsum(axis=1) > 0) & (ends[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
