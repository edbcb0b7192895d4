"""What turns a few lines over the public API into a command.

A command is a function whose first parameter is a `Job`. The decorators here add the shared
options to its own, write and print what it returns, and set the exit status.
"""

import inspect
import os
import shlex
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

import railsim
from railsim.cli import options, terminal

if TYPE_CHECKING:
    from railsim.model import Assumption, Scenario
    from railsim.model.result import Result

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


@dataclass
class Job:
    """One run of a command: the shared options as given, and the services it may need."""

    command: str
    as_json: bool = False
    out: Path | None = None
    settings: list[str] | None = None
    timetable: Path | None = None
    no_report: bool = False
    open_report: bool = False
    image_format: str = "png"
    window: str | None = None
    stairways: bool = False
    writes_timetable: bool = False
    name: str = "scenario"
    """The `<scenario>` of the default folder. `load` sets it."""
    checks: list[Callable[["Scenario"], None]] = field(default_factory=list)
    """Run by `load`, so that a mistake in the options is found before the work, not after it."""

    @property
    def folder(self) -> Path:
        return self.out or Path("outputs", self.name, self.command)

    def load(self, scenario: str) -> "Scenario":
        """The scenario that the user named, with `--set` and `--timetable` applied."""
        path = Path(os.path.abspath(scenario))
        if path.is_file():
            path = path.parent if path.stem == "scenario" else path.with_suffix("")
        self.name = path.name or self.name
        loaded: Scenario = railsim.load_scenario(
            scenario, overrides=self.settings or (), timetable=self.timetable
        )
        for check in self.checks:
            check(loaded)
        return loaded

    def progress(self, label: str) -> AbstractContextManager[terminal.Advance]:
        """A bar on standard error. Call what it yields as `advance(done, total=1, note="")`."""
        return terminal.progress(label)


@dataclass(frozen=True)
class Written:
    """What a command that only writes files has to say. `summary` goes into its JSON."""

    verdict: str
    files: Sequence[Path]
    summary: Mapping[str, Any] = field(default_factory=dict)
    findings: Sequence[str] = ()
    assumptions: Sequence["Assumption"] = ()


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
        with redirect_stdout(sys.stderr):
            written = function(job, **arguments)
        terminal.show_written(written, job.command, as_json=job.as_json)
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
