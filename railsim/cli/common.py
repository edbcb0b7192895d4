"""What turns a few lines over the public API into a command.

A command is a function whose first parameter is a `Job`. The decorators here add the shared
options to its own, write and print what it returns, and set the exit status.
"""

import inspect
import os
import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import wraps
from typing import TYPE_CHECKING, Any

import typer

import railsim
from railsim.cli import options, terminal
from railsim.cli.job import Job
from railsim.cli.terminal import Written
from railsim.formats import findings

if TYPE_CHECKING:
    from railsim.model.result import Result

__all__ = ["Job", "Written", "file_command", "result_command"]

FAILED_CHECK, BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 1, 2, 130, 141

Shared = dict[str, tuple[Any, Any]]
"""Options by the `Job` field that each fills, as (annotation, default)."""

EVERY_COMMAND: Shared = {
    "as_json": (options.AsJson, False),
    "out": (options.OutFolder, None),
    "settings": (options.Settings, None),
}
REPORT: Shared = {
    "no_report": (options.NoReport, False),
    "open_report": (options.OpenReport, False),
    "image_format": (options.FigureFormat, options.ImageFormat.PNG),
}
DIAGRAM: Shared = {"window": (options.Window, None), "stairways": (options.Stairways, False)}
TIMETABLE: Shared = {"timetable": (options.TimetableFile, None)}


Command = Callable[..., None]


def result_command(
    *, timetable: bool = True, diagram: bool = True, writes_timetable: bool = False
) -> Callable[[Callable[..., "Result"]], Command]:
    """Make a command of a function that returns a `Result`.

    `timetable` adds `--timetable`, and `diagram` adds `--window` and `--stairways`. With
    `writes_timetable`, a folder in which timetable.csv is an input is refused before the work.
    """
    shared = (TIMETABLE if timetable else {}) | EVERY_COMMAND | REPORT
    shared |= DIAGRAM if diagram else {}

    def decorate(function: Callable[..., "Result"]) -> Command:
        def run(job: Job, arguments: dict[str, Any], typed: str) -> int:
            from railsim.cli.answering import answer

            job.writes_timetable = writes_timetable
            return 0 if answer(job, function, arguments, typed).ok else FAILED_CHECK

        return _command(function, shared, run)

    return decorate


def file_command(function: Callable[..., Written]) -> Command:
    """Make a command of a function that writes its own files and returns `Written`."""

    def run(job: Job, arguments: dict[str, Any], _: str) -> int:
        with findings.collecting() as from_readers, redirect_stdout(sys.stderr):
            written = function(job, **arguments)
        terminal.show_written(written, from_readers, job.command, as_json=job.as_json)
        return 0

    return _command(function, EVERY_COMMAND, run)


def _command(
    function: Callable[..., Any], shared: Shared, run: Callable[[Job, dict[str, Any], str], int]
) -> Command:
    """`function` as Typer should see it: without its `Job`, and with the `shared` options."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    own = list(inspect.signature(function).parameters.values())[1:]
    added = [
        inspect.Parameter(name, keyword, annotation=annotation, default=default)
        for name, (annotation, default) in shared.items()
    ]
    parameters = [*own, *added, inspect.Parameter("context", keyword, annotation=typer.Context)]

    @wraps(function)
    def command(context: typer.Context, **arguments: Any) -> None:
        name = function.__name__.replace("_", "-")
        job = Job(name, **{key: arguments.pop(key) for key in shared})
        with _short_errors():
            status = run(job, arguments, shlex.join(["railsim", *(context.obj or [name])]))
            sys.stdout.flush()
        raise typer.Exit(status)

    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command


@contextmanager
def _short_errors() -> Iterator[None]:
    """End in a sentence and an exit status where the fault is not the program's."""
    try:
        yield
    except railsim.InputError as error:
        terminal.complain(str(error))
        raise typer.Exit(BAD_INPUT) from None
    except BrokenPipeError:
        # Python flushes standard output again as it exits, which must not fail twice.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise typer.Exit(BROKEN_PIPE) from None
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        terminal.complain(f"{place}{error.strerror or error}.")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        terminal.note("Interrupted.")
        raise typer.Exit(INTERRUPTED) from None
