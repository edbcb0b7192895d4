"""What a reader guessed, left out or doubts, on its way to the command's answer.

A reader calls `report` with a sentence that names the file and the fix. `load_scenario` keeps
those of its own files in `Scenario.findings`.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_found: ContextVar[list[str] | None] = ContextVar("found", default=None)


def report(finding: str) -> None:
    """Hand a finding, once, to whoever is `collecting`."""
    found = _found.get()
    if found is not None and finding not in found:
        found.append(finding)


@contextmanager
def collecting(*, pass_on: bool = True) -> Iterator[list[str]]:
    """Collect the findings reported within. Unless it fails, they are then passed on outward."""
    found: list[str] = []
    token = _found.set(found)
    try:
        yield found
    finally:
        _found.reset(token)
    for finding in found if pass_on else ():
        report(finding)


def so_far() -> tuple[str, ...]:
    """What the innermost `collecting` holds."""
    return tuple(_found.get() or ())
