"""The `railsim` program: its commands, and how a run ends."""

import atexit
import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from railsim.version import __version__

COMMANDS = {
    "verify": "verify",
    "replay": "replay",
    "optimize": "optimize",
    "score": "score",
    "frontier": "frontier",
    "headway": "headway",
    "stress": "stress",
    "calibrate": "calibrate",
    "repair": "repair",
    "runtime": "runtime",
    "upgrade": "upgrade",
    "import-gtfs": "gtfs",
    "export-gtfs": "gtfs",
    "init": "init",
}
"""Each command, with the module of `railsim.cli` that holds a function of its name."""


def _show_version(asked: bool) -> None:
    if asked:
        print(f"railsim {__version__}")
        raise typer.Exit


def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate, check and improve the timetable of a railway line.

    Try `railsim verify up-north`. Exit status: 0 fine, 1 the timetable or the search fails its
    check, 2 bad input.
    """


def build(only: str | None = None) -> typer.Typer:
    """The program, ready to run the command `only`.

    Without one it can only list the commands, which spares `--help` building all their options.
    """
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_program)
    for name in [only] if only in COMMANDS else COMMANDS:
        module = import_module(f"railsim.cli.{COMMANDS[name]}")
        function = getattr(module, name.replace("-", "_"))
        app.command(name, help=function.__doc__)(function if name == only else lambda: None)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run one command, by default that of this process, and exit with its status."""
    if arguments is None:
        arguments = sys.argv[1:]
        _prepare_process()
    named = next((word for word in arguments if not word.startswith("-")), None)
    build(named)(arguments, prog_name="railsim", obj=arguments)


def _prepare_process() -> None:
    # Importing the libraries makes a great many objects and no garbage, so looking for garbage as
    # often as Python does, and once more on leaving, only slows a short command.
    gc.set_threshold(200_000, 20, 20)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Work is shared out by process instead.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
