"""Findings on what a table holds but a reader does not use."""

import re
from collections.abc import Iterable, Mapping, Sequence

from railsim.formats import findings
from railsim.formats.numbers import leading_number
from railsim.formats.tables.cells import is_blank, is_note, key
from railsim.formats.tables.grids import Grid, Record
from railsim.formats.tables.headers import Column, Header
from railsim.formats.wording import quoted, some

_CLOCK = re.compile(r"(\S+[ T])?\(?[0-9]{1,2}[:h][0-5][0-9].{0,12}")
_BARE_CLOCK = re.compile(r"[0-2]?[0-9][ ./]?[0-5][0-9][½H]?")
_ABOUT_TIME = re.compile(r"\b(times?|pass(ing)?|arr(ival)?|dep(arture)?|wtt)\b")
_SAMPLE = 200


def report_unused_times(
    header: Header, used: Mapping[str, Column], records: Sequence[Record]
) -> None:
    """Report the columns that hold times of day, and are neither `used` nor select the rows."""
    where = header.grid.options.where
    selecting = {each.position for name in where for each in header.matches(name)}
    unused = (each for each in header.unused(dict(used)) if each.position not in selecting)
    if names := [quoted(each.heading) for each in unused if _holds_times(each, records)]:
        findings.report(
            f"{header.grid.place}: the times under {some(names)} are not used. If they should be, "
            'rename the column, or map it with columns = { ours = "its heading" }.'
        )


def _holds_times(column: Column, records: Sequence[Record]) -> bool:
    cells: set[str] = set()
    for _, row in records:
        if column.position < len(row) and row[column.position]:
            cells.add(row[column.position])
            if len(cells) >= _SAMPLE:
                break
    filled = [cell for cell in cells if not is_blank(cell)]
    forms = (_CLOCK, _BARE_CLOCK) if _ABOUT_TIME.search(key(column.heading)) else (_CLOCK,)
    timed = sum(any(form.fullmatch(cell) for form in forms) for cell in filled)
    return timed > 0 and timed >= len(filled) / 2


def report_skipped(grid: Grid, asides: Iterable[Record]) -> None:
    """Report the rows that were passed over as notes, though they hold values."""
    noted = (each for each in asides if is_note(each.label))
    if rows := [each for each in noted if any(map(leading_number, each.cells[1:]))]:
        report_notes(grid.at(rows[0]), rows[0].label, len(rows) - 1)


def report_notes(place: str, label: str, more: int = 0) -> None:
    others = f" So are {more:,} more like it." if more > 1 else " So is one more." * more
    findings.report(
        f"{place}: {quoted(label)} holds values, but is left out as a note.{others} "
        "Remove the mark before it to have it read, or delete it."
    )
