"""The constraints and the manual's promises, read off a finished timetable.

This is a second statement of them on purpose. It works on trains and station names, and uses
nothing of the search's inequalities, genes or penalties, so that a fault there cannot hide here.
Each function yields the promises that are broken, in a planner's words.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, combinations, pairwise

from railsim.model import Search, StopRule, Train
from railsim.model.units import TIME_TOLERANCE, clock, counted, duration
from railsim.planning.optimize.task import Task

WRITTEN_TO = 1.0
"""Times are written in whole seconds, so today's may move by less than this."""


@dataclass(frozen=True)
class Service:
    """The `planned` trains of a task's direction and the `others`, all with their times.

    `holds` gives, by train, the departures that are put off for another train to go by.
    """

    task: Task
    planned: Sequence[Train]
    others: Sequence[Train]
    holds: Mapping[str, Sequence[float]] = field(default_factory=dict)

    @property
    def search(self) -> Search:
        return self.task.scenario.search

    @cached_property
    def stations(self) -> list[str]:
        return [each.name for each in self.task.scenario.line.along(self.task.direction)]

    @cached_property
    def in_order(self) -> list[Train]:
        return sorted(self.planned, key=self.slot)

    @cached_property
    def counting(self) -> list[Train]:
        """The trains that count toward the least calls and starts."""
        if self.search.block:
            return self.in_order[: len(self.task.trains)]
        return [*self.planned, *self.task.counted]

    def model(self, train: Train) -> Train | None:
        """The train from which `train` was planned."""
        name = train.name.rpartition("-")[0] if self.search.block else train.name
        return next((each for each in self.task.trains if each.name == name), None)

    def slot(self, train: Train) -> float:
        """When an all-stop train in its place would have left the head of the line."""
        return train.start - float(self.task.offset[self.stations.index(train.stops[0])])

    def route(self, train: Train) -> list[str]:
        """The stations from its first call to its last."""
        first, last = (self.stations.index(train.stops[end]) for end in (0, -1))
        return self.stations[first : last + 1]

    def marked(self, rule: StopRule) -> list[str]:
        named = self.search.always if rule is StopRule.ALWAYS else self.search.never
        stations = self.task.scenario.line.along(self.task.direction)
        return [each.name for each in stations if each.stop is rule or each.name in named]

    @cached_property
    def further_starts(self) -> list[str]:
        return [*self.search.starts, *(name for name, least in self.search.min_starts if least)]

    def by_station(self, setting: Iterable[tuple[str, float]]) -> dict[str, float]:
        """A setting at each station. `*` is for all at which some planned train may call."""
        given, reached = dict(setting), set()
        for train in self.task.trains:
            first = min(map(self.stations.index, (train.stops[0], *self.further_starts)))
            last = max(map(self.stations.index, (train.stops[-1], *self.search.ends)))
            reached.update(self.stations[first : last + 1])
        reached.difference_update(self.marked(StopRule.NEVER))
        return {
            name: given[name] if name in given else given["*"]
            for name in self.stations
            if name in given or ("*" in given and name in reached)
        }

    @property
    def changed_stops(self) -> int:
        """The calls added to or taken from today's trains; in a block, those of one block."""
        trains = self.counting if self.search.block else self.planned
        pairs = ((train, self.model(train)) for train in trains)
        return sum(len({*new.stops} ^ {*old.stops}) for new, old in pairs if old)


def broken_promises(service: Service) -> list[str]:
    """What the trains do not keep of the constraints, of their own traits and of their times."""
    return _broken(service, (_trains, _traits, _window, _blocks, _grid, *_CONSTRAINTS))


def broken_constraints(service: Service) -> list[str]:
    """What the trains do not keep of the planner's constraints and the family's rules."""
    return _broken(service, _CONSTRAINTS)


def _broken(service: Service, rules: Iterable[Callable[[Service], Iterator[str]]]) -> list[str]:
    return list(dict.fromkeys(label for rule in rules for label in rule(service)))


def _trains(service: Service) -> Iterator[str]:
    task = service.task
    wanted = len(task.trains) * task.repeats
    if len(service.planned) != wanted or not all(map(service.model, service.planned)):
        yield f"{counted(wanted, 'train')} {task.scenario.line.heading(task.direction)}"


def _traits(service: Service) -> Iterator[str]:
    for train in service.planned:
        if (model := service.model(train)) is None:
            continue
        starts = model.stops[0], *service.further_starts
        ends = model.stops[-1], *service.search.ends
        if train.stops[0] not in starts or train.stops[-1] not in ends:
            yield f"{train.name} keeps its ends"
        if train.type != model.type:
            yield f"{train.name} keeps its type"
        if train.vehicle != model.vehicle and not service.search.block:
            yield f"{train.name} keeps its vehicle"
        today = {call.station: call for call in model.calls}
        no_pickup = (c for c in train.calls[:-1] if not today.get(c.station, c).pickup)
        no_drop_off = (c for c in train.calls[1:] if not today.get(c.station, c).drop_off)
        if any(call.pickup for call in no_pickup) or any(call.drop_off for call in no_drop_off):
            yield f"{train.name} keeps its bans on picking up and setting down"


def _window(service: Service) -> Iterator[str]:
    """A train that starts elsewhere than today is judged as if it had come from today's start.

    Patterns that a formula chose may run past the window's end, and the result then says so.
    """
    task, search = service.task, service.search
    first, last, most = search.first_departure, search.last_departure, search.max_shift
    stretches = task.objective != "simulated" and most is None
    for train in () if search.block else service.planned:
        if (model := service.model(train)) is None:
            continue
        shift = service.slot(train) - service.slot(model)
        if most is not None and abs(shift) >= most + WRITTEN_TO:
            yield f"no departure moved by more than {duration(most)}"
        if first is not None and model.start + shift <= first - WRITTEN_TO:
            yield f"no departure before {clock(first)}"
        if last is not None and model.start + shift >= last + WRITTEN_TO and not stretches:
            yield f"no departure after {clock(last)}"


def _blocks(service: Service) -> Iterator[str]:
    if block := service.search.block:
        for model in service.task.trains:
            runs = (train for train in service.in_order if service.model(train) is model)
            for one, other in pairwise(runs):
                if one.stops != other.stops or other.start - one.start != block:
                    yield f"the same trains every {duration(block)}"


def _stop_rules(service: Service) -> Iterator[str]:
    for name in service.marked(StopRule.ALWAYS):
        if any(name in service.route(t) and name not in t.stops for t in service.planned):
            yield f"always call at {name}"
    for name in service.marked(StopRule.NEVER):
        if any(name in train.stops for train in service.planned):
            yield f"never call at {name}"
    for here, there in service.search.implies:
        if any(here in train.stops and there not in train.stops for train in service.planned):
            yield f"a call at {here} implies one at {there}"


def _counts(service: Service) -> Iterator[str]:
    search = service.search
    for name, least in service.by_station(search.min_calls).items():
        if sum(name in train.stops for train in service.counting) < least:
            yield f"at least {counted(least, 'call')} at {name}"
    for name, least in search.min_starts:
        starting = sum(train.stops[0] == name for train in service.counting)
        if starting < least and name != service.stations[-1]:
            yield f"at least {counted(least, 'train')} starting at {name}"
    if search.max_changes is not None and service.changed_stops > search.max_changes:
        yield f"at most {counted(search.max_changes, 'stop')} changed"
    if search.max_patterns and len({t.stops for t in service.planned}) > search.max_patterns:
        yield f"at most {counted(search.max_patterns, 'stopping pattern')}"


def _gaps(service: Service) -> Iterator[str]:
    """Over the window, which moves down the line, and out to any planned call beyond it."""
    task = service.task

    def times(trains: Iterable[Train], name: str) -> list[float]:
        calls = ((train, call) for train in trains for call in train.calls if call.station == name)
        if not task.scenario.line.measured:
            return [train.start for train, _ in calls]
        return [call.time for _, call in calls if call.time is not None]

    for name, longest in service.by_station(service.search.max_gap).items():
        planned, lead = times(service.planned, name), task.offset[service.stations.index(name)]
        opens, closes = (float(edge + lead) for edge in task.window)
        opens, closes = min([opens, *planned]), max([closes, *planned])
        others = (time for time in times(service.others, name) if opens < time < closes)
        calls = sorted([opens, *planned, *others, closes])
        if any(later - earlier > longest + TIME_TOLERANCE for earlier, later in pairwise(calls)):
            yield f"at most {duration(longest)} between calls at {name}"


def _turnarounds(service: Service) -> Iterator[str]:
    least, planned = service.search.turnaround, {train.name for train in service.planned}
    for name in service.stations[1:] if least else ():
        here = (train for train in (*service.planned, *service.others) if train.stops[0] == name)
        for one, other in combinations(here, 2):
            if abs(other.start - one.start) < least and planned & {one.name, other.name}:
                yield f"at least {duration(least)} between trains starting at {name}"


def _grid(service: Service) -> Iterator[str]:
    def off(times: Iterable[float], step: float) -> bool:
        return any(abs(math.remainder(time, step)) > TIME_TOLERANCE for time in times)

    if step := service.search.grid:
        if off((train.start for train in service.planned), step):
            yield f"departures on a grid of {duration(step)}"
        if any(off(service.holds.get(train.name, ()), step) for train in service.planned):
            yield f"holds that end on a grid of {duration(step)}"


def _zones(service: Service) -> Iterator[str]:
    ruled = {*service.marked(StopRule.ALWAYS), *service.marked(StopRule.NEVER)}
    for train in service.planned if service.task.family == "zonal" else ():
        free = (name for name in service.route(train)[1:-1] if name not in ruled)
        marks = "".join("x" if name in train.stops else " " for name in free)
        if len(marks.split()) > 1:
            yield "the family zonal"


def _turns(service: Service) -> Iterator[str]:
    """Every second train calls alike, and no station that is open is left to neither."""
    if service.task.family != "ab":
        return
    never, index = service.marked(StopRule.NEVER), []
    for name in service.stations:
        a, b = (
            {name in t.stops for t in service.in_order[turn::2] if name in service.route(t)}
            for turn in (0, 1)
        )
        if len(a) > 1 or len(b) > 1 or (a == b == {False} and name not in never):
            yield "the family ab"
        index.append((True in a) - (True in b) if a and b else 0)
    if not _keeps_collision_rule(service, index):
        yield f"collision rule {service.search.collision_rule}"


def _keeps_collision_rule(service: Service, steps: Sequence[int]) -> bool:
    """`steps` has +1 at each A station, -1 at each B station, and else 0."""
    rule, saving = service.search.collision_rule, service.task.scenario.scoring.skip_saving
    spare = max(service.task.headway - service.search.safety, 0.0) + TIME_TOLERANCE
    index = [0, *accumulate(steps)]
    widest, furthest = max(index) - min(index), max(map(abs, index))
    if rule == "IV":
        return widest * saving <= 2 * spare
    twins = any(one == other != 0 for one, other in pairwise(steps))
    return furthest * saving <= spare and {"I": widest <= 1, "II": not twins, "III": True}[rule]


_CONSTRAINTS = _stop_rules, _counts, _gaps, _turnarounds, _zones, _turns
