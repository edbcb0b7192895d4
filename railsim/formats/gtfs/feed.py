"""The files of a feed, in a zip or a folder, read a piece at a time."""

import csv
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from railsim.formats import limits
from railsim.formats.encodings import decode, guess_encoding
from railsim.formats.files import blame
from railsim.formats.gtfs.rows import Header, Row
from railsim.model.errors import InputError, did_you_mean, require

KEY_FILE = "stop_times.txt"
PIECE = 16_000_000  # bytes read at a time
LONGEST_LINE = 1_000_000
_NO_HEADER = re.compile(r"[\s,;]*$|sep=.\s*$")
DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError),
    *(NotImplementedError, RuntimeError, ValueError),
)
"""What `zipfile` raises for an archive that is damaged, locked or packed in an unknown way."""

Test = Callable[[str], bool]


class _File(NamedTuple):
    size: int
    open: Callable[[], IO[bytes]]


class Feed:
    """`files` holds a feed's files by their names in lower case.

    `doubts` gathers a sentence, by topic, on whatever was read in a way the planner should check.
    """

    def __init__(self, name: str, files: Mapping[str, _File]) -> None:
        self.name, self._files = name, files
        self.doubts: dict[str, str] = {}
        limits.UNPACKED_BYTES.check(sum(file.size for file in files.values()), name)

    def has(self, file: str) -> bool:
        return file in self._files

    def rows(self, file: str, *columns: str, only: Test | None = None) -> Iterator[Row]:
        """The rows of `file`, which must have `columns`.

        With `only`, rows whose value in the first of those columns fails that test are skipped.
        """
        require(self.has(file), f"{self.name} has no {file}. A GTFS feed needs one.")
        return self.optional_rows(file, *columns, only=only)

    def optional_rows(self, file: str, *columns: str, only: Test | None = None) -> Iterator[Row]:
        """As `rows`, for a file that may be missing."""
        if self.has(file):
            place = f"{self.name}/{file}"
            lines = chain.from_iterable(self._pieces(file, place))
            yield from _rows(lines, place, columns, only)

    def _pieces(self, file: str, place: str) -> Iterator[io.StringIO]:
        """The file's text in whole lines."""
        with blame(place):
            for data in _whole_lines(self._files[file]):
                try:
                    encoding = guess_encoding(data)
                except InputError:
                    raise InputError("the text is not UTF-8. Save it as UTF-8.") from None
                if not encoding.startswith("utf"):
                    self.doubts["encoding"] = (
                        f"{file} is not UTF-8 and was read as {encoding}. Check the names."
                    )
                yield io.StringIO(decode(data, encoding), newline="")


@contextmanager
def open_feed(path: Path) -> Iterator[Feed]:
    """The feed at `path`. Its files may be in a folder within the zip or folder."""
    require(path.exists(), f"{path} does not exist. Name a GTFS zip file or folder.")
    if path.is_dir():
        found = [*path.glob("*")]
        if KEY_FILE not in (file.name.lower() for file in found):
            found = [*path.glob("*/*")]
        files = {
            file.relative_to(path).as_posix(): _File(file.stat().st_size, partial(_open, file))
            for file in found
            if file.is_file()
        }
        yield Feed(str(path), _feed_files(path, files))
        return
    try:
        archive = zipfile.ZipFile(path)
    except DAMAGE:
        raise InputError(
            f"{path} is not a zip file, or is damaged. Name a GTFS zip file or its folder."
        ) from None
    with archive:
        files = {
            entry.filename.replace("\\", "/"): _File(entry.file_size, partial(archive.open, entry))
            for entry in archive.infolist()
        }
        yield Feed(str(path), _feed_files(path, files))


def _open(path: Path) -> IO[bytes]:
    return path.open("rb")


def _feed_files(path: Path, files: Mapping[str, _File]) -> dict[str, _File]:
    """The text files beside the one stop_times.txt that is nearest the top."""
    named = {PurePosixPath(name.lower()): file for name, file in files.items()}
    folders = [name.parent for name in named if name.name == KEY_FILE]
    zips = [name for name in files if name.lower().endswith(".zip")]
    advice = f"Unpack or name the zip within it: {zips[0]}." if zips else "Name a GTFS feed."
    require(folders, f"{path} has no {KEY_FILE}. {advice}")
    depth = min(len(folder.parts) for folder in folders)
    top = sorted(str(folder) for folder in folders if len(folder.parts) == depth)
    require(len(top) == 1, f"{path} holds several feeds: {', '.join(top[:5])}. Name one folder.")
    return {
        name.name: file
        for name, file in named.items()
        if str(name.parent) == top[0] and name.suffix == ".txt"
    }


def _whole_lines(file: _File) -> Iterator[bytes]:
    rest = b""
    try:
        with file.open() as stream:
            while data := stream.read(PIECE):
                if len(rest := stream.readline(LONGEST_LINE)) == LONGEST_LINE:
                    break
                yield data + rest
    except DAMAGE as error:
        raise InputError(f"it cannot be read: {error}. Get the feed again.") from None
    require(len(rest) < LONGEST_LINE, "a line is too long. Check that this is GTFS.")


def _rows(
    lines: Iterator[str], place: str, wanted: tuple[str, ...], only: Test | None
) -> Iterator[Row]:
    numbered = (
        (number, text) for number, text in enumerate(lines, 1) if not _NO_HEADER.match(text)
    )
    top, first = next(numbered, (0, ""))
    if not first:
        return
    delimiter = max(",;\t", key=first.count)
    reader = csv.reader(chain([first], lines), delimiter=delimiter, skipinitialspace=True)
    line = top
    try:
        header = _header(next(reader), place, wanted)
        key = header.columns[wanted[0]] if wanted else 0
        for fields in reader:
            start, line = line + 1, top + reader.line_num - 1
            if line > start and any(f.count(delimiter) >= header.width - 1 for f in fields):
                raise InputError(f'{place}, line {start}: a " is not closed. Close or remove it.')
            if only is None:
                if any(field.strip() for field in fields):
                    yield Row(header, start, fields)
            elif len(fields) > key and only(fields[key].strip()):
                yield Row(header, start, fields)
    except csv.Error as error:
        raise InputError(f'{place}, line {line + 1}: {error}. Look for an unclosed ".') from None


def _header(fields: list[str], place: str, wanted: tuple[str, ...]) -> Header:
    names = ["_".join(field.lower().split()) for field in fields]
    for column in wanted:
        if column not in names:
            hint = did_you_mean(column, set(names) - set(wanted)).replace("Did you mean", "Is it")
            raise InputError(f"{place} needs the {column} column in its first line.{hint}")
    return Header(place, {name: names.index(name) for name in names}, len(names))
