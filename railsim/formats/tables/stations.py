"""Finding the station that a table means."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from railsim.formats.tables.cells import key, tidy
from railsim.formats.wording import quoted
from railsim.model.errors import InputError, did_you_mean
from railsim.model.line import Line

SKIP_HINT = "To leave out stations that are not on the line, set skip_unknown = true."

_SHORT = {
    word: short
    for short, words in {
        "st": "street saint",
        "ave": "avenue av",
        "rd": "road",
        "blvd": "boulevard",
        "mt": "mount mountain mtn",
        "ft": "fort",
        "jct": "junction jn",
        "ctr": "center centre",
        "n": "north",
        "s": "south so",
        "e": "east",
        "w": "west",
    }.items()
    for word in words.split()
}


def _words(text: str) -> list[str]:
    """Words without accents, abbreviated one way, and less the zeros that a spreadsheet drops."""
    letters = unicodedata.normalize("NFD", key(text))
    bare = "".join(each for each in letters if not "\u0300" <= each <= "\u036f")
    return [_SHORT.get(word, word.lstrip("0") or "0") for word in bare.split()]


def _loose(fillers: set[str], text: str) -> str:
    words = _words(text)
    return " ".join([word for word in words if word not in fillers] or words)


def _fillers(names: Sequence[str]) -> set[str]:
    """Words that tell no station from another: "station", and any that nearly all names have."""
    counts = Counter(word for name in names for word in set(_words(name)) if len(word) > 3)
    common = max(3, 0.8 * len(names))
    return {"station", *(word for word, count in counts.items() if count >= common)}


class StationFinder:
    """Looks a station up by name, by code, or through `codes`, an agency's own names for them.

    An exact match comes first, then one without case and punctuation, then a looser one. A text
    that fits two stations equally names neither.
    """

    def __init__(self, line: Line, codes: Mapping[str, str] | None = None) -> None:
        self.line = line
        self._codes = {key(str(code)): name for code, name in (codes or {}).items()}
        self._found: dict[str, int | None] = {}
        self._indices: list[tuple[Callable[[str], str], dict[str, list[int]]]] = []
        for form in (tidy, key, partial(_loose, _fillers(line.names))):
            for labels in (line.names, [station.code for station in line.stations]):
                index: dict[str, list[int]] = {}
                for row, label in enumerate(labels):
                    if label:
                        index.setdefault(form(label), []).append(row)
                self._indices.append((form, index))

    def find(self, text: str) -> int | None:
        """The row of the one station that `text` names, if there is one."""
        if text not in self._found:
            rows = self._matches(text)
            self._found[text] = rows[0] if len(rows) == 1 else None
        return self._found[text]

    def index(self, text: str) -> int:
        """The row of the station that `text` names."""
        row = self.find(text)
        if row is None:
            raise InputError(self.complaint(text))
        return row

    def complaint(self, text: str) -> str:
        """Why `text` names no station, and the fix."""
        if rows := self._matches(text):
            names = " or ".join(quoted(self.line.names[row]) for row in rows[:3])
            return f"{quoted(text)} could be {names}. Write the name in full."
        mapped = self._codes.get(key(text))
        name = quoted(text) if mapped is None else f"{quoted(text)}, mapped to {quoted(mapped)},"
        hint = self.hint(text) or " Correct it, or map it to one with station_codes."
        return f"{name} is not a station of the line.{hint}"

    def hint(self, text: str) -> str:
        """A sentence that offers the nearest name, or nothing."""
        text = self._codes.get(key(text), text)[:100]
        holding = [name for name in self.line.names if f" {key(text)} " in f" {key(name)} "]
        if len(holding) == 1:
            return f' Did you mean "{holding[0]}"?'
        return did_you_mean(text, self.line.names)

    def _matches(self, text: str) -> list[int]:
        if not text:
            return []
        text = self._codes.get(key(text), text)
        return next((index[form(text)] for form, index in self._indices if form(text) in index), [])
