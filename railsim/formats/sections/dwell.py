"""`[dwell]`: how long a call lasts."""

from typing import Any

from railsim.formats.sections.base import Section
from railsim.formats.sections.context import Reading, Writing
from railsim.formats.sections.fields import Duration
from railsim.model import Dwell, Scenario


class DwellSection(Section):
    minimum: Duration | None = None
    per_boarding: Duration | None = None
    per_alighting: Duration | None = None


def read(reading: Reading) -> Dwell:
    dwell = Dwell(**reading.section("dwell", DwellSection).given())
    if any(station.min_dwell is None for station in reading.line.stations):
        reading.defaults("dwell", DwellSection, dwell, "minimum")
    if reading.has("demand"):
        reading.defaults("dwell", DwellSection, dwell, "per_boarding", "per_alighting")
    return dwell


def write(scenario: Scenario, writing: Writing) -> dict[str, Any]:
    return writing.values(DwellSection, scenario.dwell)
