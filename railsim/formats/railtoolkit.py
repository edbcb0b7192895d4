"""railtoolkit rolling stock and running paths, in schemas 2022.05 and 2024.07."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

from pydantic import Field, field_validator

from railsim.formats.railtoolkit_stock import Entry, Formation, Positive, Real, RollingStock
from railsim.formats.sections.base import placed
from railsim.formats.yaml_files import read_yaml
from railsim.model import (
    Assumption,
    Grade,
    InputError,
    Line,
    Scenario,
    SpeedLimit,
    Station,
    StopRule,
    TrainType,
)
from railsim.model.errors import did_you_mean, require
from railsim.model.units import KMH

VERSIONS = ("2022.05", "2024.07")


class _Row(Entry):
    """What holds from a position to the next row's. A value left out stays as it was."""

    position: Real
    speed: Positive | None = None
    resistance: Real | None = None


class _Path(Entry):
    id: str
    characteristic_sections: list[_Row] = Field(min_length=2)

    @field_validator("characteristic_sections", mode="before")
    @classmethod
    def _name_the_columns(cls, rows: Any) -> Any:
        """Rows come as lists (2022.05), as mappings, or as a mapping keyed by position."""
        if isinstance(rows, dict):
            return [r | {"position": at} if isinstance(r, dict) else r for at, r in rows.items()]
        if not isinstance(rows, list):
            return rows
        lengths = {len(row) for row in rows if isinstance(row, list)}
        require(lengths <= {3}, "each row must be [position, speed limit, resistance].")
        columns = ("position", "speed", "resistance")
        return [dict(zip(columns, r, strict=True)) if isinstance(r, list) else r for r in rows]


class _Paths(Entry):
    paths: list[_Path] = Field(min_length=1)


Chosen = TypeVar("Chosen", Formation, _Path)


def read_train(file: str | Path, *, id: str | None = None) -> tuple[TrainType, list[str]]:
    """The train called `id` in a rolling-stock file, or its only train.

    With it come the names of the fields for which the file has no value and a default stands in.
    """
    document = _read(Path(file), "rolling-stock")
    with placed(str(file)):
        stock = RollingStock.parse(document)
        return stock.train_type(_choose(stock.trains, id, "train"))


def read_path(file: str | Path, *, id: str | None = None) -> tuple[str, Line]:
    """The id of a running path, and the path as a line with a station at each end."""
    document = _read(Path(file), "running-path")
    with placed(str(file)):
        path = _choose(_Paths.parse(document).paths, id, "path")
        return path.id, _line(path.characteristic_sections)


def load_run(train: str | Path, path: str | Path) -> Scenario:
    """A scenario of one train on one path. `FILE#ID` picks one from a file that holds several."""
    (train_file, train_id), (path_file, path_id) = split_id(train), split_id(path)
    kind, defaulted = read_train(train_file, id=train_id)
    name, line = read_path(path_file, id=path_id)
    braking = Assumption(f"trains.{kind.name}.braking", f"{kind.braking} m/s2")
    assumptions = (braking,) if "braking" in defaulted else ()
    return Scenario(f"{kind.name} on {name}", line, (kind,), assumptions=assumptions)


def split_id(source: str | Path) -> tuple[str, str | None]:
    """`stock.yaml#IC1` as its file and its id. Any other name is all file."""
    file, _, id = str(source).rpartition("#")
    return (file, id) if file.lower().endswith((".yaml", ".yml", ".json")) else (str(source), None)


def _read(file: Path, schema: str) -> dict[str, Any]:
    with placed():
        document = read_yaml(file)
    with placed(str(file)):
        stated = document.get("schema") if isinstance(document, dict) else None
        require(
            isinstance(stated, str) and stated.endswith(f"/{schema}.json"),
            f'this is not a railtoolkit {schema} file. Its "schema" must be '
            f"https://railtoolkit.org/schema/{schema}.json.",
        )
        version = str(document.get("schema_version", "missing"))
        require(version in VERSIONS, f"schema_version is {version}. Use {' or '.join(VERSIONS)}.")
    return document


def _choose(entries: Sequence[Chosen], id: str | None, noun: str) -> Chosen:
    ids = [entry.id for entry in entries]
    require(len(set(ids)) == len(ids), f"Two {noun}s have one id. Rename one.")
    if id is None and len(ids) > 1:
        raise InputError(
            f"it holds several {noun}s ({', '.join(ids[:10])}). "
            f'Choose one by adding "#{ids[0]}" to the file name.'
        )
    if id is not None and id not in ids:
        raise InputError(f'it has no {noun} "{id}".{did_you_mean(id, ids)}')
    return entries[0 if id is None else ids.index(id)]


def _line(rows: Sequence[_Row]) -> Line:
    """The train runs from the first row to the last, whether positions rise or fall."""
    rising = rows[-1].position > rows[0].position
    speed, resistance = 0.0, 0.0
    limits, grades = [], []
    for number, (row, following) in enumerate(pairwise(rows), start=1):
        place = f"characteristic_sections[{number}]"
        start, end = row.position, following.position
        require(
            start != end and (end > start) == rising,
            f"{place}: {end:g} m follows {start:g} m. Positions must only rise or only fall.",
        )
        speed = row.speed or speed
        resistance = resistance if row.resistance is None else row.resistance
        require(speed, f"{place} needs a speed.")
        limits.append(SpeedLimit(start, end, speed * KMH))
        if resistance:
            require(abs(resistance) < 1000, f"{place}: the resistance must be under 1000 ‰.")
            grades.append(Grade(start, end, resistance / 1000))
    ends = (("Start", rows[0].position), ("End", rows[-1].position))
    stations = tuple(Station(name, position, StopRule.ALWAYS) for name, position in ends)
    return Line(stations, max(limit.speed for limit in limits), tuple(limits), tuple(grades))
