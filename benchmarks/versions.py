"""The first release and today's code side by side, each run in processes of its own.

Nothing here imports railsim: a child's peak memory is never below its parent's.
"""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Self

RELEASE = "399c6e8"
ROOT = Path(__file__).resolve().parents[1]
FOLDER = ROOT / "build" / "bench"
NO_RELEASE = f"""\
The benchmarks measure against commit {RELEASE}, which git did not find in {ROOT}.
In a shallow clone, run `git fetch --unshallow`. Otherwise, in a full clone, run
`git archive -o release.tar {RELEASE}`, and unpack that into {FOLDER / RELEASE}."""


class Usage(NamedTuple):
    """Of a whole process: CPU seconds, and the peak of its resident memory."""

    seconds: float
    megabytes: float


class Version(NamedTuple):
    """`source` holds the package. Compiled kernels go in `kernels`, or else in the usual place."""

    source: Path
    kernels: Path | None = None

    def start(self, arguments: Sequence[str], **streams: Any) -> subprocess.Popen:
        environment = os.environ | {"PYTHONPATH": str(self.source)}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        if self.kernels:
            environment["NUMBA_CACHE_DIR"] = str(self.kernels)
        command = [sys.executable, *arguments]
        return subprocess.Popen(command, cwd=FOLDER, env=environment, text=True, **streams)

    def command(self, *arguments: str) -> Usage:
        """Run `railsim` as a user would, with no report. Exit status 1 is a verdict."""
        with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile("w+") as said:
            whole = ["-m", "railsim", *arguments, "--no-report", "--out", out]
            process = self.start(whole, stdout=said, stderr=said)
            _, status, used = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode not in (0, 1) or not Path(out, "result.json").exists():
                said.seek(0)
                sys.exit(f"railsim {' '.join(arguments)} failed in {self.source}:\n{said.read()}")
        unit = 1 if sys.platform == "darwin" else 1024
        return Usage(used.ru_utime + used.ru_stime, used.ru_maxrss * unit / 1e6)


class Worker:
    """A process that has set up one of `jobs`, and does it whenever it is called."""

    def __init__(self, version: Version, job: str, *arguments: str) -> None:
        script = str(Path(__file__).with_name("jobs.py"))
        self.job, self.last = job, {}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.process = version.start([script, job, *arguments], **pipes)
        imported = Path(self._answer())
        if not imported.is_relative_to(version.source):
            sys.exit(f"Python imported {imported}, and not the railsim in {version.source}.")

    def __call__(self) -> float:
        """The job's seconds. Its other figures are kept in `last`."""
        self.last = self.ask("run")
        return self.last["seconds"]

    def profile(self) -> str:
        return self.ask("profile")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.communicate()

    def ask(self, request: str) -> Any:
        print(request, file=self.process.stdin, flush=True)
        return self._answer()

    def _answer(self) -> Any:
        return json.loads(self.process.stdout.readline() or sys.exit(f"{self.job} failed."))


TODAY = Version(ROOT)


@cache
def release() -> Version:
    """The release, taken from the repository's history the first time."""
    source = FOLDER / RELEASE
    if not source.exists():
        with tarfile.open(fileobj=io.BytesIO(_archive())) as files:
            files.extractall(unpacked := tempfile.mkdtemp(dir=FOLDER), filter="data")
        Path(unpacked).rename(source)
    shutil.copytree(source / "scenarios", source / "railsim" / "scenarios", dirs_exist_ok=True)
    return Version(source, FOLDER / f"{RELEASE}-kernels")


def _archive() -> bytes:
    FOLDER.mkdir(parents=True, exist_ok=True)
    command = ["git", "archive", RELEASE, "railsim", "scenarios"]
    try:
        return subprocess.run(command, cwd=ROOT, check=True, capture_output=True).stdout
    except (OSError, subprocess.CalledProcessError):
        sys.exit(NO_RELEASE)
