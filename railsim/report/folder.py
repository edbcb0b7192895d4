"""The folder of results: what an earlier run left there, and what must not be replaced."""

import json
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path, PurePosixPath
from typing import Any

from railsim.formats.files import check_folder, write_files
from railsim.model import InputError

RESULT_FILE = "result.json"
OTHERS_FILE = ".railsim-results.json"
"""In a folder that commands share: the command behind each file that result.json leaves out."""


class ResultFolder:
    """Where one `command` writes. `inputs` are the files from which its result was made."""

    def __init__(self, path: Path, command: str, inputs: Collection[Path] = ()) -> None:
        self.path, self.command, self.inputs = path, command, inputs
        last = self._read_writers(RESULT_FILE, lambda r: dict.fromkeys(r["files"], r["command"]))
        self._writers = self._read_writers(OTHERS_FILE, dict) | last

    def check(self, names: Iterable[str]) -> None:
        """Refuse to go on if the folder cannot be written, or one of `names` is the user's."""
        check_folder(self.path)
        for name in names:
            if self._is_users(name):
                raise InputError(
                    f"The results would replace {self.path / name}, which is an input. "
                    "Choose another folder with --out."
                )

    def write(self, files: Mapping[str, str | bytes]) -> list[Path]:
        """Write `files`, and remove the command's older results, which would mislead."""
        self.check(files)
        earlier = {name: by for name, by in self._writers.items() if name not in files}
        others = {name: by for name, by in earlier.items() if by != self.command}
        stale = [name for name in earlier if name not in others and not self._is_users(name)]
        record = {OTHERS_FILE: json.dumps(others, indent=2) + "\n"} if others else {}
        write_files(self.path, {**files, **record}, stale=[*stale, OTHERS_FILE])
        return [self.path / name for name in files]

    def _is_users(self, name: str) -> bool:
        """True of the inputs, and of all that no run wrote in a scenario's own folder."""
        target = self.path / name
        if not os.path.exists(target):
            return False
        if any(os.path.exists(each) and target.samefile(each) for each in self.inputs):
            return True
        return name not in self._writers and (self.path / "scenario.toml").exists()

    def _read_writers(self, file: str, writers: Callable[[Any], dict[str, str]]) -> dict[str, str]:
        """The command that wrote each file, by a record that may be missing or damaged."""
        try:
            found = writers(json.loads((self.path / file).read_bytes()))
            return {name: command for name, command in found.items() if self._holds(name)}
        except (OSError, ValueError, TypeError, KeyError, RecursionError):
            return {}

    def _holds(self, name: str) -> bool:
        within = (self.path / PurePosixPath(name)).resolve()
        return within.is_relative_to(self.path.resolve()) and within.is_file()
