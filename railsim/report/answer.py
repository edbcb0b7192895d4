"""A result as the terminal, the files and the page give it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath
from typing import Any

from railsim.model.result import Result, Table
from railsim.report.contents import Contents
from railsim.report.declarations import contents_of
from railsim.report.document import document


@dataclass(frozen=True, eq=False)
class Answer:
    """The parts of a `result`, each worked out once however many places show it.

    `from_readers` is what was found in reading files other than the scenario's. `command` and
    `seed` make the result again.
    """

    result: Result
    from_readers: Sequence[str] = ()
    command: str | None = None
    seed: int | None = None

    @cached_property
    def contents(self) -> Contents:
        return contents_of(self.result)

    @cached_property
    def about_input(self) -> list[str]:
        """What the readers guessed, left out or doubt."""
        return list(dict.fromkeys((*self.from_readers, *self.result.scenario.findings)))

    @cached_property
    def findings(self) -> list[str]:
        said = set(self.about_input)
        return [each for each in self.result.findings() if each not in said]

    @cached_property
    def tables(self) -> list[Table]:
        return self.result.tables()

    def document(self, files: Iterable[PurePath]) -> dict[str, Any]:
        """The JSON object, with `files` as those written."""
        return document(self._summary, self.result.assumptions(), files)

    @cached_property
    def _summary(self) -> dict[str, Any]:
        result = self.result
        shared = {"command": result.command, "ok": result.ok, "verdict": result.verdict}
        return shared | result.summary() | {"findings": [*self.about_input, *self.findings]}
