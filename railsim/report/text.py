"""Users' text, made safe to show."""

import re
import unicodedata

_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def plain(text: str) -> str:
    """`text` on one line, with each control character spelt out, as in `\\x1b`."""

    def spelt(match: re.Match[str]) -> str:
        return " " if match[0] in "\t\n\r" else match[0].encode("unicode_escape").decode()

    return _CONTROLS.sub(spelt, text)


def width(text: str) -> int:
    """The columns that `text` takes in a terminal."""
    return sum(
        2 if unicodedata.east_asian_width(letter) in "WF" else 1
        for letter in text
        if unicodedata.category(letter) not in ("Mn", "Me", "Cf")
    )
