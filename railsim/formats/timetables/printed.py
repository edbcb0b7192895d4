"""The printed shape: a grid of stations and trains."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from railsim.formats.tables.cells import is_blank, is_note, is_total, key
from railsim.formats.timetables.calls import is_call, is_no_call, read_call
from railsim.formats.timetables.layout import ARRIVAL, Label, Layout, mark_of, read_label
from railsim.formats.timetables.runs import Entry, Run, likeliest
from railsim.model.errors import InputError
from railsim.model.line import Direction
from railsim.model.units import DAY

TYPE, VEHICLE, DIRECTION = "type", "vehicle", "direction"

_TRAINS = re.compile(r"(train|trip|run|service)s?( (name|number|no|nr|id)s?)?( stations?)?")
_STATIONS = re.compile(r"(station|stop)s?( name| trains?)?")
_FACTS = {"type": TYPE, "train type": TYPE, "vehicle": VEHICLE, "direction": DIRECTION}
_SUMMARY = re.compile(r"(total )?(running|run|journey|travel|trip) time.*|duration|headway")
_ABOUT_STATIONS = re.compile(
    r"(km|mi|miles?|mileposts?|mp|position|distance|(fare )?zone|(station )?code|platform|track"
    r"|notes?|remarks?|comments?|index|unnamed)( .*)?"
)


@dataclass
class _Block:
    """One table of the file: its stations' bands, and the other bands, its `headings`."""

    headings: list[int]
    stations: dict[int, Label] = field(default_factory=dict)


def printed_runs(layout: Layout) -> list[Run]:
    """The trains of every table in the grid, in the order listed."""
    if layout.grid.options.where:
        raise InputError(f"{layout.grid.place} is a printed timetable. Remove the where setting.")
    return [run for block in _blocks(layout) for run in _runs(layout, block)]


def _blocks(layout: Layout) -> list[_Block]:
    blocks: list[_Block] = []
    headings: list[int] = []
    for band, cells in enumerate(layout.bands):
        others = [cell for slot, cell in enumerate(cells) if cell and slot != layout.side]
        label = _label(layout, band, blocks[-1].stations.get(band - 1) if blocks else None)
        if not others and (label.station is None or not blocks):
            continue
        first = not (blocks or headings)
        if label.station is None or _is_heading(cells[layout.side], others, first):
            _check_heading(layout, band, others)
            headings.append(band)
            continue
        if not blocks or _starts_table(layout, headings, label, blocks[-1]):
            blocks.append(_Block(headings))
        else:
            blocks[-1].headings += _facts(layout, headings).values()
        blocks[-1].stations[band] = label
        headings = []
    if blocks:
        blocks[-1].headings += _facts(layout, headings).values()
    return blocks


def _is_heading(text: str, cells: list[str], first: bool) -> bool:
    """Whether a band labelled `Train` or `Type` is that, even if a station has the same name."""
    reserved = _names_trains(text) or key(text) in _FACTS
    return reserved and (first or not all(is_no_call(cell) or is_call(cell) for cell in cells))


def _names_trains(text: str) -> bool:
    return bool(_TRAINS.fullmatch(key(text)) or _STATIONS.fullmatch(key(text)))


def _facts(layout: Layout, bands: list[int]) -> dict[str, int]:
    """Those of `bands` that give the trains' types or directions."""
    labels = ((key(layout.bands[band][layout.side]), band) for band in bands)
    return {_FACTS[label]: band for label, band in labels if label in _FACTS}


def _starts_table(layout: Layout, headings: list[int], label: Label, above: _Block) -> bool:
    """New headings start a table if they name trains, or if the stations then start over."""
    known = [layout.bands[band] for band in above.headings]
    new = [layout.bands[band] for band in headings if layout.bands[band] not in known]
    if any(_names_trains(cells[layout.side]) for cells in new):
        return True
    return bool(new) and any(each.station == label.station for each in above.stations.values())


def _label(layout: Layout, band: int, above: Label | None) -> Label:
    """The band's label. `arr` or `dep` may stand beside it, and the second of a pair alone."""
    cells = layout.bands[band]
    text = cells[layout.side]
    label = read_label(text, layout.grid.stations)
    beside = map(mark_of, cells[max(layout.side - 1, 0) : layout.side + 2])
    mark = label.mark or next((each for each in beside if each and each != mark_of(text)), None)
    if label.station is None and mark and (label.mark or not text) and above:
        return Label(above.station, mark)
    return Label(label.station, mark)


def _check_heading(layout: Layout, band: int, cells: list[str]) -> None:
    """A band that names no station may be passed over, unless it bears on the times."""
    text, place = layout.bands[band][layout.side], layout.place(band, layout.side)
    if all(key(cell).replace(" ", "") in ("am", "pm") for cell in cells):
        raise InputError(f"{place}: AM and PM stand apart. Write them with each time: 6:05 PM.")
    if is_total(text) or is_note(text) or _names_trains(text) or _SUMMARY.fullmatch(key(text)):
        return
    if any(map(is_call, cells)):
        complaint = layout.grid.stations.complaint(text)
        raise InputError(f"{place}: {complaint if text else 'These times have no station.'}")


def _names_band(layout: Layout, block: _Block) -> int:
    """The heading that names the trains: one labelled so, else the fullest."""
    facts = _facts(layout, block.headings).values()
    headings = [band for band in block.headings if band not in facts]
    if not headings:
        raise InputError(
            f"{layout.grid.place}: the trains have no names. Add a header, such as "
            "station,101,103, with a name for each train."
        )

    def promise(band: int) -> tuple[bool, bool, int]:
        text = key(layout.bands[band][layout.side])
        names = len(set(layout.bands[band]) - {""})
        return bool(_TRAINS.fullmatch(text)), bool(_STATIONS.fullmatch(text)), names

    return max(reversed(headings), key=promise)


def _runs(layout: Layout, block: _Block) -> Iterator[Run]:
    names = _names_band(layout, block)
    fact_bands = _facts(layout, block.headings)
    rows = [label.station or 0 for label in block.stations.values()]
    listed = Direction.FORWARD if rows[0] <= rows[-1] else Direction.REVERSE
    for slot, name in enumerate(layout.bands[names]):
        if slot == layout.side or not _is_train(layout, block, slot, name):
            continue
        place = layout.place(names, slot, name)
        if not name:
            raise InputError(f"{place} has times but no train name. Add one.")
        facts = {fact: layout.bands[band][slot] for fact, band in fact_bands.items()}
        kind, vehicle = (
            None if is_blank(facts.get(fact, "")) else str(facts[fact]) for fact in (TYPE, VEHICLE)
        )
        cells = _cells(layout, block, slot, name)
        stated = [way for way in Direction if way == key(facts.get(DIRECTION, ""))]
        run = likeliest(
            Run(str(name), place, _entries(cells, upward=way is not listed), kind, vehicle).running(
                way
            )
            for way in stated or sorted(Direction, key=lambda way: way is not listed)
        )
        if not stated and run.may_lack_pm():
            raise InputError(
                f"{place}: the times seem to pass noon on a 12-hour clock. Write 1:10 PM or 13:10; "
                'or, if the train does take so long, add a "direction" row: forward or reverse.'
            )
        yield run


def _is_train(layout: Layout, block: _Block, slot: int, name: str) -> bool:
    """False for a slot of mileposts, zones, notes, `arr` and `dep`, or the stations again."""
    cells = {band: layout.bands[band][slot] for band in block.stations}
    filled = {band: cell for band, cell in cells.items() if not is_no_call(cell)}
    if any(":" in cell and is_call(cell) for cell in filled.values()):
        return True
    if _ABOUT_STATIONS.fullmatch(key(name)) or is_total(name) or not any(cells.values()):
        return False
    repeats = (
        mark_of(cell) or layout.grid.stations.find(cell) == block.stations[band].station
        for band, cell in filled.items()
    )
    if filled and all(repeats):
        return False
    return bool(name) or any(map(is_call, filled.values()))


def _cells(layout: Layout, block: _Block, slot: int, name: str) -> list[Entry]:
    """An entry for each cell of a train that holds a call, from the top down."""
    entries = []
    for band, (station, mark) in block.stations.items():
        cell = layout.bands[band][slot]
        if station is not None and not is_no_call(cell):
            entry = read_call(cell, station, layout.place(band, slot, name))
            if mark == ARRIVAL and entry.arrival is None:
                entry = entry._replace(arrival=entry.departure, departure=None)
            entries.append(entry)
    return entries


def _entries(cells: list[Entry], upward: bool) -> tuple[Entry, ...]:
    """One entry for each call, where a station may have two bands."""
    calls = groupby(cells, key=lambda entry: entry.station)
    return tuple(_joined(list(entries), upward) for _, entries in calls)


def _joined(entries: list[Entry], upward: bool) -> Entry:
    """`arr` and `dep` are printed for trains that read down, so others go by their times."""
    if len(entries) == 1:
        return entries[0]
    timed = [entry for entry in entries if entry.times] or entries
    times = [time for entry in sorted(timed, key=lambda e: not e.arrival) for time in entry.times]
    if len(times) > 2:
        raise InputError(f"{timed[-1].place}: the call has more than two times. Remove one.")
    call = timed[-1]._replace(
        pickup=all(entry.pickup for entry in entries),
        drop_off=all(entry.drop_off for entry in entries),
    )
    if len(times) < 2:
        return call
    if upward and (times[0].seconds - times[1].seconds) % DAY < DAY / 2:
        times.reverse()
    return call._replace(arrival=times[0], departure=times[1])
