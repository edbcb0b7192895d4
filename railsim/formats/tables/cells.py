"""The text of a cell: tidied, compared, and told apart from dashes, totals and notes."""

import re
import unicodedata
from functools import lru_cache

from railsim.formats.files import unguarded

_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"))
_CONTROL = dict.fromkeys((*range(0x20), *range(0x7F, 0xA0)), " ")
_TIDY = {**_INVISIBLE, **_CONTROL}
_TOTAL = re.compile(
    r"((grand|sub|line|system|daily|weekday) ?)?(totals?|totale|totaal|sum|summe|gesamt)"
    r"( (of )?(all|trips|passengers|riders|ridership|boardings|alightings|ons?|offs?|entries|exits"
    r"|length|distance|stations|trains|rows|general))*|all stations|.+ (sub)?total"
)
_NOTE = re.compile(r"#|\*|©|//|(sources?|notes?|key|legend) ?:|(generated|exported|printed) ", re.I)
_ERROR = re.compile(r"#(N/A|NV|[A-ZÄÖÜ¡¿/0]{3,12}[!?])|#{3,}|Err:[0-9]+")


class SheetNumber(str):
    """A workbook cell that holds a number, so that its point is surely a decimal one."""


def tidy(text: str) -> str:
    """Text in one Unicode form, with single plain spaces and none at the ends."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text.translate(_TIDY))
    elif " " not in text and "'" not in text:
        return text
    return " ".join(unguarded(text.strip()).split())


def are_tidy(cells: str) -> bool:
    """Whether it is sure that `tidy` would change none of some cells, which are joined by bars."""
    cells = f"|{cells}|"
    plain = cells.isprintable() and unicodedata.is_normalized("NFC", cells)
    return plain and not any(each in cells for each in ("| ", " |", "  ", "|'"))


@lru_cache(maxsize=1 << 14)
def key(text: str) -> str:
    """What is compared of a name: its words, without letter case or punctuation."""
    folded = unicodedata.normalize("NFKC", tidy(text)).casefold()
    kept = (c if unicodedata.category(c)[0] in "LNM" else " " for c in folded)
    return " ".join("".join(kept).split()) or folded


def is_blank(cell: str) -> bool:
    """Whether a cell is empty or holds only dashes, of any kind."""
    if cell[:1].isalnum() and cell[0] != "ー":
        return False
    return all(unicodedata.category(each) == "Pd" or each in "−─━ー " for each in cell)


def is_total(cell: str) -> bool:
    return _TOTAL.fullmatch(key(cell)) is not None


@lru_cache(maxsize=1 << 14)
def may_head_aside(cell: str) -> bool:
    """Whether a row that starts with this cell could be a total, a note or a rule."""
    if cell[:1].isdigit() and "total" not in cell.lower():
        return False
    return is_blank(cell) or is_note(cell) or is_total(cell)


def is_error(cell: str) -> bool:
    """Whether a cell shows that a spreadsheet's formula failed."""
    return _ERROR.fullmatch(cell) is not None


def is_note(cell: str) -> bool:
    return _NOTE.match(cell) is not None
