"""The tables of a printed timetable: which bands are stations, and which are headings or notes."""

import re
from bisect import bisect
from dataclasses import dataclass, field

from railsim.formats.tables.cells import is_error, is_note, is_total, key
from railsim.formats.tables.unread import report_notes
from railsim.formats.timetables.calls import Written, call_in, is_no_call
from railsim.formats.timetables.layout import DEPARTURE, PASSING, Label, Layout, mark_of, read_label
from railsim.formats.wording import quoted
from railsim.model.errors import InputError
from railsim.model.units import HOUR

TYPE, VEHICLE, DIRECTION = "type", "vehicle", "direction"

_TRAINS = re.compile(r"(train|trip|run|service)s?( (name|number|no|nr|id)s?)?( stations?)?")
_STATIONS = re.compile(r"(station|stop)s?( name| trains?)?")
_FACTS = {"type": TYPE, "train type": TYPE, "vehicle": VEHICLE, "direction": DIRECTION}
_SUMMARY = re.compile(r"(total )?(running|run|journey|travel|trip) time.*|duration|headway")
_STAMP = re.compile(r"(generated|exported|printed) ", re.IGNORECASE)
_STRAY_MARK = re.compile(r"[#*]\S|\* ")
_NUMBERS = re.compile(r"[0-9 /()\[\]H]+")
_NEAR = 2 * HOUR


@dataclass
class Block:
    """One table of the file: its stations' bands, and the other bands, its `headings`."""

    headings: list[int]
    stations: dict[int, Label] = field(default_factory=dict)


def is_timed(cell: str) -> bool:
    """Whether a cell is surely a call or a pass. 0605 and 601/603 may be trains' numbers."""
    return not _NUMBERS.fullmatch(cell) and call_in(cell) is not None


def find_blocks(layout: Layout) -> list[Block]:
    """The grid's tables. No band that holds times is passed over unsaid."""
    blocks: list[Block] = []
    headings: list[int] = []
    others: list[int] = []
    for band, cells in enumerate(layout.bands):
        filled = list(filter(None, (*cells[: layout.side], *cells[layout.side + 1 :])))
        label = _label(layout, band, blocks[-1].stations.get(band - 1) if blocks else None)
        if not filled and (label.station is None or not blocks):
            continue
        first = not (blocks or headings)
        if label.station is None or _is_heading(cells[layout.side], filled, first):
            _check_heading(layout, band, filled)
            headings.append(band)
            others.append(band)
            continue
        if not blocks or _starts_table(layout, headings, label, blocks[-1]):
            blocks.append(Block(headings))
        else:
            blocks[-1].headings += facts_of(layout, headings).values()
        blocks[-1].stations[band] = label
        headings = []
    if blocks:
        blocks[-1].headings += facts_of(layout, headings).values()
        _check_bare_digits(layout, blocks, others)
    return blocks


def _is_heading(text: str, cells: list[str], first: bool) -> bool:
    """Whether a band labelled `Train` or `Type` is that, even if a station has the same name."""
    reserved = _names_trains(text) or key(text) in _FACTS
    return reserved and (first or not all(is_no_call(cell) or call_in(cell) for cell in cells))


def _names_trains(text: str) -> bool:
    return bool(_TRAINS.fullmatch(key(text)) or _STATIONS.fullmatch(key(text)))


def facts_of(layout: Layout, bands: list[int]) -> dict[str, int]:
    """Those of `bands` that give the trains' types or directions."""
    labels = ((key(layout.bands[band][layout.side]), band) for band in bands)
    return {_FACTS[label]: band for label, band in labels if label in _FACTS}


def _starts_table(layout: Layout, headings: list[int], label: Label, above: Block) -> bool:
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
    slots = range(max(layout.side - 1, 0), min(layout.side + 2, len(cells)))
    beside = (_mark_at(layout, band, slot) for slot in slots)
    mark = label.mark or next((each for each in beside if each and each != mark_of(text)), None)
    if label.station is None and mark and (label.mark or not text) and above:
        return Label(above.station, mark)
    return Label(label.station, mark)


def _mark_at(layout: Layout, band: int, slot: int) -> str | None:
    """`pass` marks a whole band only from a slot of marks. In a train's slot, it is the train's."""
    mark = mark_of(layout.bands[band][slot])
    if mark == PASSING:
        others = set(layout.slots[slot])
        timed = any(cell[:1].isdigit() for cell in others)
        return None if timed and DEPARTURE not in map(mark_of, others) else mark
    return mark


def _check_heading(layout: Layout, band: int, cells: list[str]) -> None:
    """A band that names no station may be passed over, unless it bears on the times."""
    if all(key(cell).replace(" ", "") in ("am", "pm") for cell in cells):
        place = layout.place(band, layout.side)
        raise InputError(f"{place}: AM and PM stand apart. Write them with each time: 6:05 PM.")
    if not _is_known_heading(layout.bands[band][layout.side]) and any(map(is_timed, cells)):
        _refuse_or_report(layout, band)


def _is_known_heading(text: str) -> bool:
    about_trains = _names_trains(text) or key(text) in _FACTS or _SUMMARY.fullmatch(key(text))
    return bool(about_trains or is_total(text) or _STAMP.match(text))


def _refuse_or_report(layout: Layout, band: int) -> None:
    """A band has times but no station. Only a clear note, such as `# Old Halt`, is left out."""
    text, place = layout.bands[band][layout.side], layout.place(band, layout.side)
    if is_error(text):
        raise InputError(f"{place}: {quoted(text)} is a failed formula. Put the station there.")
    if not is_note(text) or _STRAY_MARK.match(text):
        complaint = layout.grid.stations.complaint(text)
        raise InputError(f"{place}: {complaint if text else 'These times have no station.'}")
    report_notes(place, text)


def _check_bare_digits(layout: Layout, blocks: list[Block], others: list[int]) -> None:
    """Under a misspelt station, 0610 is a time if the station next to it has 0605."""
    names = {layout.bands[names_band(layout, block)] for block in blocks}
    stations = [band for block in blocks for band in block.stations]
    for band in others:
        cells = layout.bands[band]
        if cells in names or _is_known_heading(cells[layout.side]):
            continue
        at = bisect(stations, band)
        beside = [layout.bands[each] for each in stations[max(at - 2, 0) : at + 2]]
        digits = [slot for slot, cell in enumerate(cells) if call_in(cell) and not is_timed(cell)]
        near = sum(any(_is_near(cells[slot], row[slot]) for row in beside) for slot in digits)
        if near > len(digits) / 2:
            _refuse_or_report(layout, band)


def _is_near(digits: str, cell: str) -> bool:
    one, other = call_in(digits), None if ":" in cell else call_in(cell)
    return bool(one and other) and abs(_time(one) - _time(other)) < _NEAR


def _time(call: Written | None) -> float:
    return (call and (call[1] or call[0])) or 0.0


def names_band(layout: Layout, block: Block) -> int:
    """The heading that names the trains: one labelled so, else the fullest."""
    facts = facts_of(layout, block.headings)
    headings = [band for band in block.headings if band not in facts.values()]
    if not headings and VEHICLE in facts:
        return facts[VEHICLE]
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
