"""Text whose cells are separated by commas, semicolons, tabs or bars."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import islice, repeat

from railsim.formats import limits
from railsim.formats.tables.cells import are_tidy, tidy
from railsim.model.errors import InputError

_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 300_000

# Commas also turn up in names and numbers, so another delimiter wins when the two come close.
_WEIGHTS = {",": 1.0, ";": 1.4, "\t": 1.5, "|": 0.9}


def split_cells(text: str, place: str) -> tuple[list[list[str]], str]:
    """The tidied cells of every row, empty rows included, and the delimiter."""
    limits.ROWS.check(max(text.count("\n"), text.count("\r")), place)
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        sample = text[:_SAMPLE_CHARACTERS]
        delimiter = max(_WEIGHTS, key=lambda each: _WEIGHTS[each] * _regularity(sample, each))
    limits.CELLS.check(text.count(delimiter), place)
    tidied = cache(tidy)
    if '"' not in text and delimiter != " ":
        lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        if max(map(len, lines)) <= csv.field_size_limit():  # as the loop below, but quicker
            split = map(str.split, lines, repeat(delimiter))
            if are_tidy("|".join(lines).replace(delimiter, "|")):
                return list(split), delimiter
            return list(map(list, map(map, repeat(tidied), split))), delimiter
    open_quote = text.count('"') % 2
    rows: list[list[str]] = []
    try:
        for cells in _reader(text, delimiter):
            if open_quote and any(delimiter in cell.partition("\n")[2] for cell in cells):
                raise csv.Error  # the cell has swallowed the rows after it
            rows.append([*map(tidied, cells)])
    except (csv.Error, ValueError):
        raise InputError(
            f'{place}, row {len(rows) + 1}: a quotation mark (") is not closed, or a cell is '
            "far too long. Correct the row."
        ) from None
    return rows, delimiter


def _reader(text: str, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)


def _regularity(sample: str, delimiter: str) -> float:
    """How well `delimiter` cuts the sample into rows of one width."""
    if delimiter not in sample:
        return 0
    try:
        rows = list(islice(_reader(sample, delimiter), _SAMPLE_ROWS))
    except csv.Error:
        return 0
    widths = Counter(len(row) for row in rows if sum(bool(cell.strip()) for cell in row) > 1)
    usual = max((count * width for width, count in widths.items()), default=0)
    return usual + sum(width * count for width, count in widths.items())
