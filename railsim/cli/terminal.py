"""What a command prints: answers on standard output, progress and errors on standard error."""

import math
import os
import shutil
import sys
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import accumulate, zip_longest
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any, Protocol

import typer

from railsim.analysis.wording import listed
from railsim.report.document import as_json as json_text
from railsim.report.document import document
from railsim.report.text import by_reason, plain, table_text, width

if TYPE_CHECKING:
    from railsim.model import Assumption
    from railsim.model.result import KeyFigure, Table
    from railsim.report.answer import Answer

MOST_ROWS = 20
MOST_FINDINGS = 12
MOST_REASONS = 16
MOST_ALIKE = 8
MOST_FILES = 16
LOG_INTERVAL = 5.0
"""Seconds between lines of progress where standard error is not a terminal."""


@dataclass(frozen=True)
class Written:
    """What a command that only writes files has to say. `summary` goes into its JSON."""

    verdict: str
    files: Sequence[Path]
    summary: Mapping[str, Any] = field(default_factory=dict)
    findings: Sequence[str] = ()
    assumptions: Sequence["Assumption"] = ()


class Advance(Protocol):
    def __call__(self, done: float, total: float = 1.0, note: str = "") -> None: ...


def note(message: str) -> None:
    print(plain(message), file=sys.stderr, flush=True)


def complain(message: str) -> None:
    lines = "\n".join(plain(line) for line in message.split("\n"))
    print(f"Error: {lines}", file=sys.stderr, flush=True)


def say_compiling() -> None:
    note("Compiling for this computer. This happens once, and later runs start at once.")


@contextmanager
def progress(label: str) -> Iterator[Advance]:
    """A bar on a terminal; elsewhere a line now and then."""
    if not sys.stderr.isatty():
        yield _logged_progress(label)
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        *(BarColumn(), TaskProgressColumn(), TimeElapsedColumn()),
        TextColumn("{task.fields[note]}", markup=False),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(plain(label), total=None, note="")

        def advance(done: float, total: float = 1.0, note: str = "") -> None:
            bar.update(task, completed=done, total=total, note=plain(note))

        yield advance


def _logged_progress(label: str) -> Advance:
    due = monotonic() + 1

    def advance(done: float, total: float = 1.0, note: str = "") -> None:
        nonlocal due
        if monotonic() >= due and total > 0:
            due = monotonic() + LOG_INTERVAL
            line = f"{label}: {min(done / total, 1):.0%} {note}"
            print(plain(line).rstrip(), file=sys.stderr, flush=True)

    return advance


def show_answer(answer: "Answer", files: Sequence[Path], *, as_json: bool) -> None:
    """The verdict, key figures, tables, findings, assumptions and files; or all that as JSON."""
    if as_json:
        print(json_text(answer.document(files)))
        return
    result = answer.result
    _heading(result.verdict, "green" if result.ok else "red")
    _key_figures(result.key_figures(), result.figure_headings)
    for table in answer.tables:
        if table.rows and table.name in answer.contents.printed:
            _table(table)
    _details(answer.findings, answer.about_input, result.assumptions(), files)


def show_written(
    written: Written, from_readers: Sequence[str], command: str, *, as_json: bool
) -> None:
    about_input = [each for each in from_readers if each not in written.findings]
    if as_json:
        summary = {"command": command, "ok": True, "verdict": written.verdict, **written.summary}
        summary["findings"] = [*about_input, *written.findings]
        print(json_text(document(summary, written.assumptions, written.files)))
        return
    _heading(written.verdict, "green")
    _details(written.findings, about_input, written.assumptions, written.files)


def _heading(verdict: str, colour: str) -> None:
    coloured = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    print(typer.style(_wrapped(verdict), fg=colour, bold=True) if coloured else _wrapped(verdict))


def _key_figures(figures: Sequence["KeyFigure"], headings: tuple[str, str]) -> None:
    if any(each.baseline for each in figures):
        rows = [(each.label, each.value, each.baseline) for each in figures]
        _columns([("", *headings), *rows])
    elif figures:
        _columns([(each.label, each.value) for each in figures])


def _table(table: "Table") -> None:
    """As many rows as are easy to read, and as many columns as a terminal has room for."""
    heads, numeric, rows = table_text(table, MOST_ROWS)
    widths = (max(map(width, column)) + 3 for column in zip(heads, *rows, strict=True))
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else math.inf
    fitting = max(sum(edge <= room for edge in accumulate(widths)), 1)
    _columns([row[:fitting] for row in (heads, *rows)], numeric[:fitting])
    if len(rows) < len(table.rows) or fitting < len(heads):
        print(f"  The whole table is in {table.name}.csv.")


def _columns(rows: Sequence[Sequence[object]], to_the_right: Sequence[bool] = ()) -> None:
    texts = [[plain("" if cell is None else str(cell)) for cell in row] for row in rows]
    widths = [max(map(width, column)) for column in zip(*texts, strict=True)]
    print()
    for row in texts:
        cells = []
        for text, room, right in zip_longest(row, widths, to_the_right):
            padding = " " * (room - width(text))
            cells.append(padding + text if right else text + padding)
        print("  " + "   ".join(cells).rstrip())


def _details(
    findings: Sequence[str],
    about_input: Sequence[str],
    assumptions: Sequence["Assumption"],
    files: Sequence[Path],
) -> None:
    """The assumptions take a line for each reason, so that the findings stay on the screen."""
    _bullets("Findings", findings, MOST_FINDINGS)
    _bullets("About the input", about_input, MOST_FINDINGS)
    assumed = [
        f"{reason}: " + "; ".join(_at_most([f"{e.key} = {e.value}" for e in group], MOST_ALIKE))
        for reason, group in by_reason(assumptions).items()
    ]
    _bullets("Assumed", assumed, MOST_REASONS)
    if files:
        folder = os.path.commonpath([file.parent for file in files])
        names = [os.path.relpath(file, folder or ".") for file in files]
        print(f"\nWritten to {plain(folder or '.')}")
        print(_wrapped(listed(names, MOST_FILES), "  ", "  "))


def _bullets(title: str, lines: Sequence[str], most: int) -> None:
    if lines:
        print(f"\n{title}")
    for number, line in enumerate(_at_most(lines, most)):
        print(_wrapped(line, "  - " if number < most else "  ", "    "))


def _at_most(items: Sequence[str], most: int) -> list[str]:
    rest = [f"and {len(items) - most:,} more, under --json"] if len(items) > most else []
    return [*items[:most], *rest]


def _wrapped(text: str, first: str = "", rest: str = "") -> str:
    """Wrapped for a terminal. In a pipe a sentence stays on one line, so that grep finds it."""
    if not sys.stdout.isatty():
        return first + plain(text)
    room = min(shutil.get_terminal_size().columns, 110) - 1
    return textwrap.fill(
        plain(text),
        max(room, 30),
        initial_indent=first,
        subsequent_indent=rest,
        break_long_words=False,
        break_on_hyphens=False,
    )
