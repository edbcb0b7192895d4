"""What a command is handed to work with."""

import os
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import railsim
from railsim.cli import terminal

if TYPE_CHECKING:
    from railsim.model import Scenario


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
    writes: Sequence[str] = ()
    """Further files that the command writes. Set before `load`, which refuses to replace inputs."""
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
