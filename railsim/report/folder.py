"""The folder of results: what an earlier run left there, and what must not be replaced."""

import json
import os
from collections.abc import Collection, Iterable
from pathlib import Path, PurePosixPath

from railsim.formats.files import check_folder
from railsim.model import InputError

RESULT_FILE = "result.json"


class ResultFolder:
    """Where one `command` writes. `inputs` are the files from which its result was made."""

    def __init__(self, path: Path, command: str, inputs: Collection[Path] = ()) -> None:
        self.path, self.command, self.inputs = path, command, inputs
        self.earlier_command, self.earlier_files = self._read_earlier()

    def check(self, names: Iterable[str]) -> None:
        """Refuse to go on if the folder cannot be written, or one of `names` is the user's."""
        check_folder(self.path)
        for name in names:
            if self._is_users(name):
                raise InputError(
                    f"The results would replace {self.path / name}, which is an input. "
                    "Choose another folder with --out."
                )

    def stale(self) -> list[str]:
        """The results of the command's last run here, which would mislead beside newer ones."""
        ours = self.earlier_files if self.earlier_command == self.command else []
        return [name for name in ours if not self._is_users(name)]

    def _is_users(self, name: str) -> bool:
        """True of the inputs, and of all that no run wrote in a scenario's own folder."""
        target = self.path / name
        if not os.path.exists(target):
            return False
        if any(os.path.exists(each) and target.samefile(each) for each in self.inputs):
            return True
        return name not in self.earlier_files and (self.path / "scenario.toml").exists()

    def _read_earlier(self) -> tuple[str | None, list[str]]:
        try:
            earlier = json.loads((self.path / RESULT_FILE).read_bytes())
            return earlier["command"], [name for name in earlier["files"] if self._holds(name)]
        except (OSError, ValueError, TypeError, KeyError, RecursionError):
            return None, []

    def _holds(self, name: str) -> bool:
        within = (self.path / PurePosixPath(name)).resolve()
        return within.is_relative_to(self.path.resolve())
