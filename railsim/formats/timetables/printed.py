"""The printed shape: a grid of stations and trains."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby
from operator import itemgetter

from railsim.formats import limits
from railsim.formats.tables.cells import is_blank, is_total, key
from railsim.formats.timetables.blocks import (
    DIRECTION,
    TYPE,
    VEHICLE,
    Block,
    facts_of,
    find_blocks,
    is_timed,
    names_band,
)
from railsim.formats.timetables.calls import Calls, call_in, is_no_call
from railsim.formats.timetables.clocks import has_lost_zeros
from railsim.formats.timetables.layout import ARRIVAL, PASSING, Layout, mark_of
from railsim.formats.timetables.runs import Entry, Run, joined, likeliest
from railsim.model.errors import InputError
from railsim.model.line import Direction

_ABOUT_STATIONS = re.compile(
    r"(km|mi|miles?|mileposts?|mp|position|distance|(fare )?zone|(station )?code|platform|track"
    r"|notes?|remarks?|comments?|index|unnamed)( .*)?"
)


def printed_runs(layout: Layout) -> list[Run]:
    """The trains of every table in the grid, in the order listed."""
    if layout.grid.options.where:
        raise InputError(f"{layout.grid.place} is a printed timetable. Remove the where setting.")
    blocks = find_blocks(layout)
    bare = _has_bare_times(layout, blocks)
    slots = [_train_slots(layout, block, bare) for block in blocks]
    limits.TRAINS.check(sum(map(len, slots)), layout.grid.place)
    calls = Calls(layout.grid.place, lost_zeros=bare)
    tables = zip(blocks, slots, strict=True)
    return [run for block, trains in tables for run in _runs(layout, block, trains, calls)]


def _has_bare_times(layout: Layout, blocks: Sequence[Block]) -> bool:
    rows = (layout.bands[band] for block in blocks for band in block.stations)
    return has_lost_zeros(cell for row in rows for cell in row[layout.side + 1 :])


def _train_slots(layout: Layout, block: Block, bare: bool) -> list[int]:
    names = enumerate(layout.bands[names_band(layout, block)])
    others = ((slot, name) for slot, name in names if slot != layout.side)
    return [slot for slot, name in others if _is_train(layout, block, slot, name, bare)]


def _is_train(layout: Layout, block: Block, slot: int, name: str, bare: bool) -> bool:
    """False for a slot of mileposts, zones, notes, `arr` and `dep`, or the stations again."""
    column = layout.slots[slot]
    if any(":" in column[band] and is_timed(column[band]) for band in block.stations):
        return True
    cells = {band: column[band] for band in block.stations}
    filled = {band: cell for band, cell in cells.items() if not is_no_call(cell)}
    if _ABOUT_STATIONS.fullmatch(key(name)) or is_total(name) or not any(cells.values()):
        return False
    repeats = (
        mark_of(cell) or layout.grid.stations.find(cell) == block.stations[band].station
        for band, cell in filled.items()
    )
    if filled and all(repeats):
        return False
    return bool(name) or any(map(call_in if bare else is_timed, filled.values()))


def _runs(layout: Layout, block: Block, slots: Sequence[int], calls: Calls) -> Iterator[Run]:
    names = names_band(layout, block)
    fact_bands = facts_of(layout, block.headings)
    rows = [label.station or 0 for label in block.stations.values()]
    listed = Direction.FORWARD if rows[0] <= rows[-1] else Direction.REVERSE
    twice = len(set(rows)) < len(rows)
    for slot in slots:
        name = layout.bands[names][slot]
        place = layout.place(names, slot, name)
        if not name:
            raise InputError(f"{place} has times but no train name. Add one.")
        facts = {
            fact: layout.bands[band][slot] for fact, band in fact_bands.items() if band != names
        }
        kind, vehicle = (
            None if is_blank(facts.get(fact, "")) else str(facts[fact]) for fact in (TYPE, VEHICLE)
        )
        locate = partial(layout.place, slot=slot, train=name)
        written = Run(
            str(name), place, _cells(layout, block, slot, name, calls), kind, vehicle, locate
        )
        stated = [way for way in Direction if way == key(facts.get(DIRECTION, ""))]
        run = likeliest(
            written.with_entries(
                _paired(written, way is not listed) if twice else written.entries
            ).running(way)
            for way in stated or (listed, listed.opposite)
        )
        if not stated and run.may_lack_pm():
            raise InputError(
                f"{place}: the times seem to pass noon on a 12-hour clock. Write 1:10 PM or 13:10; "
                'or, if the train does take so long, add a "direction" row: forward or reverse.'
            )
        yield run


def _cells(layout: Layout, block: Block, slot: int, name: str, calls: Calls) -> list[Entry]:
    """An entry for each cell of a train that holds a call or a pass, from the top down."""
    entries = []
    column, read = layout.slots[slot], calls.read
    for band, (station, mark) in block.stations.items():
        try:
            call = read(column[band])
        except InputError as error:
            raise InputError(f"{layout.place(band, slot, name)}: {error}") from None
        if call is None:
            continue
        entry = tuple.__new__(Entry, (station, band, *call))  # quicker than calling `Entry`
        if mark == ARRIVAL and entry.arrival is None and not entry.passes:
            entry = entry._replace(arrival=entry.departure, departure=None)
        elif mark == PASSING and entry.arrival is None:
            entry = entry._replace(passes=True)
        entries.append(entry)
    return entries


def _paired(run: Run, upward: bool) -> list[Entry]:
    """One entry for each call, where a station has two bands.

    `arr` and `dep` are printed for trains that read down, so others go by their times.
    """
    calls = groupby(run.entries, key=itemgetter(0))
    return [joined(list(each), run.locate, upward) for _, each in calls]
