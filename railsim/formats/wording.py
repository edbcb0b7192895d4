"""Users' text and names, as messages show them."""

from collections.abc import Sequence

from railsim.analysis.wording import listed

_MOST_NAMED = 8
_LONGEST = 60


def quoted(text: str) -> str:
    """A user's text for a message: in quotes, on one line, and cut if it is long."""
    shown = "".join(each if each.isprintable() else " " for each in text[:_LONGEST])
    return f'"{shown}…"' if len(text) > _LONGEST else f'"{shown}"'


def some(names: Sequence[str]) -> str:
    """The first few of `names`, and how many more there are."""
    return listed(names, _MOST_NAMED)
