"""Reading a scenario: `scenario.toml` and the tables that it names."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal

from railsim.formats import findings
from railsim.formats.files import FilePath, blame
from railsim.formats.overrides import apply_override
from railsim.formats.sections import (
    assumed,
    demand,
    dwell,
    line,
    plausible,
    scoring,
    search,
    service,
    signals,
    stress,
    trains,
    upgrade,
)
from railsim.formats.sections.base import PlacedError, Section, placed, unknown_key
from railsim.formats.sections.context import REMARKS, Reading, exists
from railsim.formats.sections.fields import Count, Text
from railsim.formats.synonyms import respell
from railsim.formats.toml_files import read_toml
from railsim.model import InputError, Scenario, Units
from railsim.model.errors import did_you_mean, require

FORMAT = 1
SCENARIO_FILE = "scenario.toml"

SECTIONS: dict[str, Any] = {
    "line": line,
    "signals": signals,
    "trains": trains,
    "dwell": dwell,
    "demand": demand,
    "service": service,
    "search": search,
    "scoring": scoring,
    "stress": stress,
    "upgrade": upgrade,
}
"""Each section's module, in the order in which they are written."""

_LATER_SECTIONS = {
    "scoring": "scoring",
    "search": "search",
    "demand": "demand",
    "stress": "stress",
    "upgrade": "corridor",
}
"""The sections that are read once the service is known, and the fields that they fill."""


class Head(Section):
    """The keys above the first section."""

    format: Count = FORMAT
    name: Text | None = None
    description: str | None = None
    units: Literal["metric", "imperial"] | None = None


def load_scenario(
    source: FilePath, *, timetable: FilePath | None = None, overrides: Iterable[str] = ()
) -> Scenario:
    """Read a scenario from a folder, its `scenario.toml`, or the name of a bundled one.

    `timetable` is a file to use in place of the scenario's own; it is looked for in the working
    folder, then in the scenario's. Each of `overrides` is `section.key=value`, as `--set` takes.
    Input that cannot be used raises `InputError`.
    """
    with findings.collecting() as found:
        scenario = _load(find_scenario(source), timetable, overrides)
    return replace(scenario, findings=tuple(found))


def _load(file: Path, timetable: FilePath | None, overrides: Iterable[str]) -> Scenario:
    original = read_toml(file)
    with blame(file):
        respell(original)
    _name_usual_files(original, file.parent, needs_timetable=timetable is None)
    reading = Reading(file, deepcopy(original), None if timetable is None else Path(timetable))
    for setting in [overrides] if isinstance(overrides, str) else overrides:
        with blame(f"--set {setting}"):
            reading.settings[apply_override(reading.document, setting)] = setting
    _read_sections(reading, _read_head(reading))
    scenario = service.with_other(reading, reading.scenario)
    service.record_margin(reading, scenario)
    plausible.report(reading, scenario)
    with _within(reading, "assumed"):
        marked = assumed.read(reading, original)
    # A list that is cut short must still show remarks on the files, and made-up trips.
    first = {*REMARKS, "demand.trips"}
    notes = sorted((*marked, *reading.assumptions), key=lambda each: each.key not in first)
    return replace(scenario, assumptions=tuple(notes))


def bundled_scenarios() -> dict[str, Path]:
    """The folders of the scenarios that ship with the package, by name."""
    root = Path(str(files("railsim.scenarios")))
    return {file.parent.name: file.parent for file in sorted(root.glob(f"*/{SCENARIO_FILE}"))}


def find_scenario(source: FilePath) -> Path:
    """The TOML file that `source` means. One on disk comes before a bundled one of that name."""
    path = Path(source)
    file = path / SCENARIO_FILE if os.path.isdir(path) else path
    if os.path.exists(file):
        tabular = file.suffix.lower() in (".csv", ".tsv", ".xlsx", ".zip", ".yaml", ".yml")
        require(not tabular, f"{file} is not a scenario. Name a {SCENARIO_FILE} or its folder.")
        return file
    bundled = bundled_scenarios()
    if str(source) in bundled:
        return bundled[str(source)] / SCENARIO_FILE
    if os.path.isdir(path):
        raise InputError(f'{path} has no {SCENARIO_FILE}. Start one with "railsim init {path}".')
    raise InputError(
        f'There is no scenario "{source}".{did_you_mean(str(source), bundled)} '
        f"Name a folder, its {SCENARIO_FILE}, or a bundled one: {', '.join(bundled)}."
    )


def _name_usual_files(document: dict[str, Any], folder: Path, *, needs_timetable: bool) -> None:
    """stations.csv need not be named, nor timetable.csv if no section says what is to run."""
    usual = [("line", "stations")] if "line" in document else []
    if needs_timetable and not document.keys() & {"service", "search", "upgrade"}:
        usual.append(("service", "timetable"))
    for section, key in usual:
        if exists(folder / f"{key}.csv") and isinstance(document.setdefault(section, {}), dict):
            document[section].setdefault(key, f"{key}.csv")


def _read_head(reading: Reading) -> Head:
    """The format is checked first, since a newer one may have keys that are unknown here."""
    document, known = reading.document, [*Head.keys(), *SECTIONS, "assumed"]
    with placed(reading.place()):
        version = Head.parse({"format": document.get("format", FORMAT)}).format
        require(version >= 1, f"format must be {FORMAT}.")
        require(
            version <= FORMAT,
            f"this scenario has format {version}, and this railsim reads up to format {FORMAT}. "
            "Install a newer railsim.",
        )
        for key in document:
            if key not in known:
                raise unknown_key(key, known)
        return Head.parse({key: document[key] for key in Head.model_fields if key in document})


def _read_sections(reading: Reading, head: Head) -> None:
    file = reading.file.absolute()
    name = head.name or (file.parent.name if file.name == SCENARIO_FILE else file.stem)
    with _within(reading, "line"):
        track = line.read(reading, head.units and Units(head.units == "imperial"))
    with _within(reading, "trains"):
        reading.scenario = Scenario(name, track, trains.read(reading), units=reading.units)
    _read_into(reading, "signals", "signals")
    _read_into(reading, "dwell", "dwell")
    with _within(reading, "service"):
        reading.scenario = service.read(reading)
    for section, attribute in _LATER_SECTIONS.items():
        _read_into(reading, section, attribute)


def _read_into(reading: Reading, section: str, attribute: str) -> None:
    with _within(reading, section):
        reading.scenario = replace(reading.scenario, **{attribute: SECTIONS[section].read(reading)})


@contextmanager
def _within(reading: Reading, section: str) -> Iterator[None]:
    """Name the scenario and the section in an error, unless it is about a table's contents."""
    try:
        yield
    except PlacedError as error:
        raise InputError(str(error)) from None
    except InputError as error:
        if any(str(error).startswith(str(path)) and exists(path) for path in reading.opened):
            raise
        raise InputError(f"{reading.place(section)}, [{section}]: {error}") from None
