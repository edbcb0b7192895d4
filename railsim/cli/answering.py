"""The steps of a command that gives a result: check the options, work, write, print."""

import os
import sys
import warnings
import webbrowser
from collections.abc import Callable, Collection
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from railsim.cli import terminal
from railsim.cli.job import Job
from railsim.formats import findings
from railsim.formats.files import recording_reads
from railsim.model import Scenario
from railsim.model.errors import require
from railsim.model.result import Result
from railsim.model.units import HOUR, clock
from railsim.physics.compiled import on_first_compile
from railsim.report.answer import Answer
from railsim.report.contents import View, read_view
from railsim.report.folder import ResultFolder
from railsim.report.publishing import PAGE_FILE, TIMETABLE_FILES, publish

LONGEST_RUN = 12 * HOUR
"""How long a train whose last call has no time is taken to be able to run."""


def answer(
    job: Job, function: Callable[..., Result], arguments: dict[str, Any], typed: str
) -> Result:
    """Run a command's `function`. `typed` is the command line, for the page to repeat."""
    require(not (job.open_report and job.no_report), "--open needs the report. Drop --no-report.")
    view = read_view(job.window, job.stairways)
    with (
        recording_reads() as inputs,
        findings.collecting() as from_readers,
        on_first_compile(terminal.say_compiling),
        redirect_stdout(sys.stderr),
    ):
        job.checks += [lambda _: _check_folder(job, inputs), lambda s: _check_window(s, view)]
        result = function(job, **arguments)
        image_format = None if job.no_report else str(job.image_format)
        given = Answer(result, tuple(from_readers), typed, arguments.get("seed"))
        with warnings.catch_warnings(record=True) as raised:
            files = publish(given, job.folder, image_format, view, inputs)
    for message in dict.fromkeys(str(each.message) for each in raised):
        terminal.note(message)
    terminal.show_answer(given, files, as_json=job.as_json)
    if job.open_report:
        _open(job.folder / PAGE_FILE)
    return result


def _check_folder(job: Job, inputs: Collection[Path]) -> None:
    names = (*(TIMETABLE_FILES if job.writes_timetable else ()), *job.writes)
    ResultFolder(job.folder, job.command, inputs).check(names)


def _check_window(scenario: Scenario, view: View) -> None:
    if view.window and scenario.timetable:
        trains = scenario.timetable.trains
        first, last = min(each.start for each in trains), max(each.start for each in trains)
        end = max(each.calls[-1].time or each.start + LONGEST_RUN for each in trains)
        require(
            view.window[0] < end and view.window[1] > first,
            f"No train runs in that window. Trains start from {clock(first)} to {clock(last)}.",
        )


def _open(page: Path) -> None:
    """A browser inherits standard error as its output, so that it cannot spoil the JSON."""
    sys.stdout.flush()
    output = os.dup(1)
    try:
        os.dup2(2, 1)
        opened = webbrowser.open(page.resolve().as_uri())
    finally:
        os.dup2(output, 1)
        os.close(output)
    if not opened:
        terminal.note(f"No browser was found. Open {page} yourself.")
