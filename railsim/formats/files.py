"""Reading a user's file, and writing results so that a failure leaves earlier ones whole."""

import os
import re
import shutil
import stat
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from railsim.formats import limits
from railsim.formats.encodings import decode_file
from railsim.formats.numbers import format_number
from railsim.model.errors import InputError, did_you_mean, require
from railsim.model.units import HOUR

FilePath = str | os.PathLike[str]

_STAGING = ".railsim-staging-"
_FORMULA = re.compile(r"['\s]*[=+\-@]")
_QUOTED = re.compile(r'[,"\n]')
_HARMLESS = re.compile(r"-|-[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?")

_reads: ContextVar[set[Path] | None] = ContextVar("reads", default=None)


@contextmanager
def blame(place: object) -> Iterator[None]:
    """Put `place`, such as a file and row, before the message of any `InputError` raised."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_bytes(path: FilePath) -> bytes:
    """A file's content, if it is within the size limit."""
    path = Path(path)
    require("\0" not in str(path), "A file name holds a null character. Correct it.")
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder. Name a file in it.")
        limits.FILE_BYTES.check(status.st_size, path)
        with path.open("rb") as file:
            data = file.read(status.st_size or limits.FILE_BYTES.most + 1)
    except FileNotFoundError:
        hint = did_you_mean(path.name, _neighbours(path)) or " Check the name and the folder."
        raise InputError(f"{path} does not exist.{hint}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    limits.FILE_BYTES.check(len(data), path)
    if (reads := _reads.get()) is not None:
        reads.add(path.resolve())
    return data


@contextmanager
def recording_reads() -> Iterator[set[Path]]:
    """Collect the resolved path of every file read, so that no result replaces an input."""
    reads: set[Path] = set()
    token = _reads.set(reads)
    try:
        yield reads
    finally:
        _reads.reset(token)


def _neighbours(path: Path) -> list[str]:
    try:
        return os.listdir(path.parent)
    except OSError:
        return []


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """A text file's content, however it is encoded."""
    return decode_file(read_bytes(path), path, encoding)


def check_folder(folder: FilePath) -> None:
    """Refuse a folder that results could not be written to. Nothing is created."""
    folder = Path(folder)
    nearest = next(each for each in (folder, *folder.absolute().parents) if os.path.lexists(each))
    if not os.path.isdir(nearest):
        raise InputError(f"{nearest} is a file, not a folder. Choose another place for the output.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} is not writable. Choose another place for the output.")


def write_file(path: FilePath, content: str | bytes, *, overwrite: bool = True) -> Path:
    """Write one file, whole or not at all. Text is written as UTF-8."""
    path = Path(path)
    return write_files(path.parent, {path.name: content}, overwrite=overwrite)[0]


def write_files(
    folder: FilePath,
    files: Mapping[str, str | bytes],
    *,
    overwrite: bool = True,
    stale: Iterable[str] = (),
) -> list[Path]:
    """Write `files`, by name within `folder`, and return their paths.

    All are written to a staging folder before the first is moved into place, and an error while
    moving puts the earlier files back. A kill never leaves part of a file. `stale` names results
    of an earlier run to remove if this run has none; no other file is touched.
    """
    folder = Path(folder)
    check_folder(folder)
    try:
        for name in files:
            _check_target(folder, name, overwrite)
        folder.mkdir(parents=True, exist_ok=True)
        with _staging(folder) as staging:
            for number, content in enumerate(files.values()):
                _write_through(staging / str(number), content)
            _move_in(staging, [folder / name for name in files])
        for name in set(stale) - set(files):
            if (folder / name).is_file():
                (folder / name).unlink()
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror or error}. Close any program that has "
            "a result open, or choose another place for the output."
        ) from None
    return [folder / name for name in files]


def _check_target(folder: Path, name: str, overwrite: bool) -> None:
    target = folder / name
    if Path(name).is_absolute() or ".." in Path(name).parts:
        raise InputError(f'"{name}" would be written outside {folder}. Use a plain file name.')
    if target.exists() and not target.is_file():
        raise InputError(f"{target} is a folder or a device. Choose another place for the output.")
    if not overwrite and os.path.lexists(target):
        raise InputError(f"{target} exists. Use --force to replace it, or choose another place.")


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """A scratch folder on the same disk. Those that killed runs left long ago are cleared."""
    for abandoned in folder.glob(f"{_STAGING}*"):
        with suppress(OSError):
            if time.time() - abandoned.stat().st_mtime > HOUR:
                shutil.rmtree(abandoned)
    with tempfile.TemporaryDirectory(None, _STAGING, folder, ignore_cleanup_errors=True) as name:
        yield Path(name)


def _write_through(path: Path, content: str | bytes) -> None:
    with path.open("wb") as file:
        file.write(content.encode("utf-8", "replace") if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def _move_in(staging: Path, targets: list[Path]) -> None:
    """Move staged file `n` over `targets[n]`. On an error, undo the moves made."""
    moves = [(staging / str(n), staging / f"{n}.old", target) for n, target in enumerate(targets)]
    for _, backup, target in moves:
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.exists():
            _keep(target, backup)
    try:
        for staged, _, target in moves:
            os.replace(staged, target)
    except BaseException:
        for staged, backup, target in moves:
            if staged.exists():
                continue
            if backup.exists():
                os.replace(backup, target)
            else:
                target.unlink()
        raise


def _keep(path: Path, backup: Path) -> None:
    try:
        os.link(path, backup)
    except OSError:
        shutil.copy2(path, backup)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    """Rows of text and numbers as CSV, each cell as `csv_cell` writes it."""
    cell = _Cells().__getitem__
    return "".join([",".join(map(cell, row)) + "\n" for row in rows])


class _Cells(dict[object, str]):
    """A large table has few different values, so each is written once."""

    def __missing__(self, value: object) -> str:
        text = self[value] = csv_cell(value)
        return text


def csv_cell(value: object) -> str:
    """A number in full, None as nothing, or text `guarded` and if need be quoted."""
    if value is None:
        return ""
    if isinstance(value, float):
        return format_number(value)
    text = guarded(str(value).replace("\r", " "))
    return '"' + text.replace('"', '""') + '"' if _QUOTED.search(text) else text


def guarded(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    return f"'{text}" if _FORMULA.match(text) and not _HARMLESS.fullmatch(text) else text


def unguarded(text: str) -> str:
    """Undo `guarded`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
