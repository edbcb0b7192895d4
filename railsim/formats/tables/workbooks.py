"""The sheets of an xlsx workbook, as text cells."""

import datetime as dt
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from decimal import Decimal
from typing import Any

from railsim.formats import limits
from railsim.formats.numbers import format_number
from railsim.formats.tables.cells import SheetNumber, key, tidy
from railsim.formats.times import format_time
from railsim.formats.wording import quoted
from railsim.model.errors import InputError, did_you_mean

_EPOCHS = {1900: dt.datetime(1899, 12, 31), 1904: dt.datetime(1904, 1, 1)}
"""The day from which a time counts, by the year it shows: workbooks have two date systems."""

Rows = list[list[str]]


def read_sheets(data: bytes, place: str, sheet: str | None) -> dict[str, Rows]:
    """The cells of the named sheet, or of every visible one, by title."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.WORKBOOK_BYTES.check(sum(each.file_size for each in archive.infolist()), place)
        with warnings.catch_warnings(action="ignore"), closing(_open(data, values=False)) as book:
            titles = _chosen(book, place, sheet)
            return {title: _rows(book[title], data, place) for title in titles}
    except InputError:
        raise
    except Exception:  # openpyxl reports a damaged file with errors of every type
        raise InputError(
            f"{place} is damaged or is not an xlsx workbook. Save it again as xlsx or CSV."
        ) from None


def _open(data: bytes, values: bool) -> Any:
    from openpyxl import load_workbook

    return load_workbook(io.BytesIO(data), read_only=True, data_only=values, keep_links=False)


def _chosen(book: Any, place: str, sheet: str | None) -> list[str]:
    if sheet is None:
        return [each.title for each in book.worksheets if each.sheet_state == "visible"]
    titles = [each.title for each in book.worksheets]
    matches = [sheet] if sheet in titles else [each for each in titles if key(each) == key(sheet)]
    if not matches:
        hint = did_you_mean(sheet, titles) or f" It has {', '.join(map(quoted, titles))}."
        raise InputError(f"{place} has no sheet {quoted(sheet)}.{hint}")
    return matches[:1]


def _cells(sheet: Any, place: str) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    count = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        count += len(row)
        limits.ROWS.check(number, place)
        limits.CELLS.check(count, place)
        yield row


def _rows(sheet: Any, data: bytes, place: str) -> Rows:
    """A formula gives its saved result. One that has none stays as text, never as a blank."""
    rows: Rows = []
    formulas: dict[int, list[int]] = {}
    for number, row in enumerate(_cells(sheet, place)):
        rows.append([_text(cell) for cell in row])
        if columns := [column for column, cell in enumerate(row) if cell.data_type == "f"]:
            formulas[number] = columns
    if formulas:
        with closing(_open(data, values=True)) as results:
            for number, row in enumerate(_cells(results[sheet.title], place)):
                for column in formulas.get(number, ()):
                    if row[column].value is not None or row[column].data_type != "n":
                        rows[number][column] = _text(row[column])
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        if "%" in cell.number_format and '"' not in cell.number_format:
            return SheetNumber(f"{(Decimal(repr(value)) * 100).normalize():f}%")
        return SheetNumber(format_number(value))
    if isinstance(value, dt.time):
        value = dt.datetime.combine(_EPOCHS[1900], value)
    if isinstance(value, dt.datetime):
        epoch = _EPOCHS.get(max(value.year, 1900))
        value = value - epoch if epoch else value + dt.timedelta(seconds=0.5)
    if isinstance(value, dt.timedelta):
        return format_time(round(value.total_seconds(), 1))
    if isinstance(value, dt.datetime):
        return value.isoformat(" ", "seconds")
    return tidy(str(value))
