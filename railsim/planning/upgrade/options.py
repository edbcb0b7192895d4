"""What can be done to a segment, a curve or the site of a planner's project, and at what price."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

from railsim.model import Curve
from railsim.model.units import INCH, MPH
from railsim.model.upgrade import Corridor, Part, Project, Segment, TrackClass, Work

SAME_SPEED = 1.5 * MPH
"""Limits this close are one step: 79 mph is the limit of class 4, not a step below it."""

CANT_STEP = INCH / 4


class Item(NamedTuple):
    """A line of an estimate. `maintenance` is what it adds every year."""

    work: str
    quantity: float
    unit: str
    capital: float
    maintenance: float


@dataclass(frozen=True)
class Option:
    """`speed` is the limit that it brings about, and `built` the segment or curve afterwards."""

    speed: float
    built: Segment | Curve | None
    items: tuple[Item, ...] = ()
    works: tuple[Work, ...] = ()

    @property
    def capital(self) -> float:
        return sum(item.capital for item in self.items)

    @property
    def maintenance(self) -> float:
        return sum(item.maintenance for item in self.items)


def segment_options(corridor: Corridor, segment: Segment, speed: float, top: float) -> list[Option]:
    """Leaving a segment at today's `speed`, then each class up to the first that allows `top`."""
    running = next(
        (each for each in reversed(corridor.classes) if each.speed <= speed + SAME_SPEED),
        corridor.classes[0],
    )
    present = next((c for c in corridor.classes if c.number == segment.track_class), running)
    if segment.signalling is None:
        signals = _needed(corridor, running, Part.SIGNALS)
        segment = replace(segment, signalling=tuple(work.name for work in signals))
    options = [Option(speed, None)]
    for target in corridor.classes:
        limit = min(target.speed, segment.max_speed or math.inf)
        priced = target.number <= present.number or _needed(corridor, target, Part.TRACK)
        if priced and min(limit, top) > options[-1].speed + SAME_SPEED:
            options.append(_raised(corridor, segment, present, target, limit))
    return options


def _needed(corridor: Corridor, target: TrackClass, *parts: Part) -> list[Work]:
    return [w for w in corridor.works if w.part in parts and target.number in w.classes]


def _raised(
    corridor: Corridor, segment: Segment, present: TrackClass, target: TrackClass, speed: float
) -> Option:
    """Track works are owed only for a higher class; the others wherever they are missing."""
    length, higher = segment.high - segment.low, target.number > present.number
    there = {*(segment.signalling or ()), *segment.in_place}
    parts = (Part.SIGNALS, Part.CROSSINGS, *([Part.TRACK] if higher else []))
    works = [
        work
        for work in _needed(corridor, target, *parts)
        if work.name not in there and work.quantity(length, segment.crossings)
    ]
    items = [_item(work, work.quantity(length, segment.crossings)) for work in works]
    if higher and (upkeep := (target.maintenance - present.maintenance) * length):
        name = f"upkeep of class {target.number} over class {present.number}"
        items.append(Item(name, 1, "segment", 0.0, upkeep))
    signals = [work.name for work in works if work.part is Part.SIGNALS]
    built = replace(
        segment,
        track_class=max(target.number, present.number),
        signalling=(*(segment.signalling or ()), *signals),
        in_place=(*segment.in_place, *(w.name for w in works if w.part is not Part.SIGNALS)),
    )
    return Option(speed, built, tuple(items), tuple(works))


def _item(work: Work, quantity: float) -> Item:
    return Item(work.name, quantity, work.per, work.capital * quantity, work.maintenance * quantity)


def curve_options(corridor: Corridor, curve: Curve, unbalance: float, top: float) -> list[Option]:
    """Leaving a curve alone, superelevating it, easing it, and both, as far as `top` needs."""
    options = [Option(curve.max_speed(unbalance), None)]
    if options[0].speed >= top:
        return options
    for built, works in _reshaped(corridor, curve, unbalance, top):
        items = tuple(_item(work, work.quantity(curve.high - curve.low)) for work in works)
        options.append(Option(built.max_speed(unbalance), built, items, tuple(works)))
    return sorted(options, key=lambda option: option.speed)


def _reshaped(
    corridor: Corridor, curve: Curve, unbalance: float, top: float
) -> Iterator[tuple[Curve, list[Work]]]:
    easing = [work for work in corridor.works if work.part is Part.EASING]
    canting = [work for work in corridor.works if work.part is Part.SUPERELEVATION]
    eased = replace(curve, radius=curve.radius / (1 - corridor.max_easing))
    shapes = [(curve, []), *([(eased, easing)] if easing and eased != curve else [])]
    for (shape, works), canted in product(shapes, (False, True)):
        built = superelevated(corridor, shape, unbalance, top) if canted else shape
        if canted and canting and built != shape:
            yield built, works + canting
        elif works and not canted:
            yield built, works


def superelevated(corridor: Corridor, curve: Curve, unbalance: float, speed: float) -> Curve:
    """`curve` with the superelevation that `speed` needs, as far as is allowed; never with less."""
    balanced = (curve.superelevation + unbalance) * (speed / curve.max_speed(unbalance)) ** 2
    needed = math.ceil((balanced - unbalance) / CANT_STEP) * CANT_STEP
    allowed = min(needed, corridor.max_superelevation)
    return replace(curve, superelevation=max(allowed, curve.superelevation))


def project_options(project: Project) -> list[Option]:
    item = Item(project.name, 1, "project", project.capital, project.maintenance)
    return [Option(0.0, None), Option(project.speed, None, (item,))]
