"""The long shape: `train,station,arrival,departure`, a row per call or per time."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from operator import attrgetter, gt, itemgetter, lt

from railsim.formats import findings
from railsim.formats.tables.cells import key
from railsim.formats.tables.grids import Grid
from railsim.formats.tables.headers import Header, find_header
from railsim.formats.tables.unread import report_unused_times
from railsim.formats.timetables.long_rows import LongRows
from railsim.formats.timetables.runs import Entry, Run, joined
from railsim.formats.wording import quoted

_TRAIN = "train|train name|train number|train no|train id|trip|trip id"
_STATION = "station|station name|stop|stop name|stop id"
_ARRIVAL = "arrival|arrival time|arrive|arrives|arr"
_DEPARTURE = "departure|departure time|depart|departs|dep|time"
_PASS = "pass|pass time|passing|passing time|passes"
_REQUIRED = (_TRAIN, _STATION)
_OPTIONAL = (_ARRIVAL, _DEPARTURE, _PASS, "type|train type", "vehicle", "pickup", "drop_off")
_LIKE_VEHICLE = re.compile(
    r"(vehicle|block|unit|(train ?)?set|consist|diagram|roster|working|rake|stock|umlauf)"
    r"( ?(id|no|nr|number|name))?"
)


def long_header(grid: Grid) -> Header | None:
    """The header, if the grid has the long shape."""
    header = find_header(grid, _REQUIRED)
    return header if header and (header.matches(_ARRIVAL) or header.matches(_DEPARTURE)) else None


def long_runs(header: Header, lenient: bool) -> list[Run]:
    """The trains, in the order of their first rows. A row with no train continues the one above.

    If `lenient`, a train with two vehicles is reported and not refused.
    """
    rows = LongRows(header, header.columns(_REQUIRED, _OPTIONAL))
    trains = rows.trains()
    entries = rows.entries()
    runs = []
    for name, spans in trains.items():
        run = Run(
            name,
            rows.locate(spans[0].start),
            list(chain.from_iterable(entries[span] for span in spans)),
            rows.fact("type", name, spans, lenient=False),
            rows.fact("vehicle", name, spans, lenient),
            rows.locate,
        )
        runs.append(_in_order(run))
    report_unused_times(header, rows.columns, rows.records)
    if "vehicle" not in rows.columns:
        _report_unused_vehicles(header, rows)
    return runs


def _report_unused_vehicles(header: Header, rows: LongRows) -> None:
    """Such headings have other meanings too, so the column is not taken unasked."""
    for column in header.unused(dict(rows.columns)):
        if _LIKE_VEHICLE.fullmatch(key(column.heading)):
            findings.report(
                f"{header.grid.place}: the column {quoted(column.heading)} is not used. If it "
                'names the units, call it "vehicle" to have their turnarounds checked.'
            )


def _in_order(run: Run) -> Run:
    """Calls listed along the line are taken in that order, and any others by their times."""
    if not _is_along_line(run.entries):
        run = replace(run, entries=_merged(run.entries, run))
    elif not any(map(attrgetter("passes"), run.entries)):
        return run
    run = run.with_entries(run.entries)
    twice = len({entry.station for entry in run.entries}) < len(run.entries)
    return run if twice or _is_along_line(run.entries) else run.oriented()


def _is_along_line(entries: Sequence[Entry]) -> bool:
    stations = list(map(itemgetter(0), entries))
    return all(map(lt, stations, stations[1:])) or all(map(gt, stations, stations[1:]))


def _merged(entries: Sequence[Entry], run: Run) -> list[Entry]:
    """One entry for each call. Its two rows follow each other, or hold one kind of time each."""
    calls: list[list[Entry]] = []
    latest: dict[int, list[Entry]] = {}
    for number, entry in enumerate(entries):
        call = latest.get(entry.station)
        if call and (call[-1] is entries[number - 1] or _complete_each_other(call, entry)):
            call.append(entry)
        else:
            calls.append([entry])
            latest[entry.station] = calls[-1]
    return [joined(call, run.locate) for call in calls]


def _complete_each_other(call: Sequence[Entry], entry: Entry) -> bool:
    arrives, departs = sorted((call[0], entry), key=lambda each: each.arrival is None)
    if len(call) > 1 or arrives.departure is not None or departs.arrival is not None:
        return False
    return None not in (arrives.arrival, departs.departure) and (
        (arrives.arrival or 0) <= (departs.departure or 0)
    )
