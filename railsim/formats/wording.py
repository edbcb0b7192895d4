"""Users' text and names, as messages show them."""

from collections.abc import Sequence

_LONGEST = 60


def quoted(text: str) -> str:
    """A user's text for a message: in quotes, on one line, and cut if it is long."""
    shown = "".join(each if each.isprintable() else " " for each in text[:_LONGEST])
    return f'"{shown}…"' if len(text) > _LONGEST else f'"{shown}"'


def some(names: Sequence[str], most: int = 8) -> str:
    """The first few of `names`, and how many more there are."""
    more = len(names) - most
    return ", ".join(names[:most]) + (f" and {more:,} more" if more > 0 else "")
