"""The result of importing a feed."""

import datetime
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, ClassVar

from railsim.formats.files import FilePath, csv_text, write_files
from railsim.formats.gtfs.corridor.selection import LeftOut
from railsim.formats.gtfs.scenario.annotating import annotated_files
from railsim.formats.wording import some
from railsim.model import Direction, Scenario
from railsim.model.result import KeyFigure, Result, Table
from railsim.model.units import counted

LEFT_OUT_FILE = "left_out.csv"


@dataclass(frozen=True, eq=False, repr=False)
class GtfsImport(Result):
    """The `scenario` made from the `routes` (by id) of the `feed` (by file name) on one `date`."""

    command: ClassVar[str] = "import-gtfs"
    scenario: Scenario
    feed: str
    date: datetime.date
    routes: tuple[str, ...]
    left_out: tuple[LeftOut, ...]
    notes: tuple[str, ...]

    @property
    def trains_by_direction(self) -> dict[str, int]:
        line, trains = self.scenario.line, self.scenario.required_timetable().trains
        ways = Counter(train.direction(line) for train in trains)
        return {str(way): ways[way] for way in Direction}

    @property
    def verdict(self) -> str:
        line, counts = self.scenario.line, self.trains_by_direction
        ways = [f"{counts[way]:,} {line.heading(way)}" for way in Direction if counts[way]]
        return (
            f"Imported {counted(sum(counts.values()), 'train')} ({', '.join(ways)}) and "
            f"{len(line.stations)} stations over {self.scenario.units.distance(line.length)}."
        )

    def summary(self) -> dict[str, Any]:
        return {
            "trains": len(self.scenario.required_timetable().trains),
            "trains_by_direction": self.trains_by_direction,
            "stations": len(self.scenario.line.stations),
            "length_m": round(self.scenario.line.length, 1),
            "date": self.date.isoformat(),
            "routes": list(self.routes),
            "left_out": [asdict(each) for each in self.left_out],
            "findings": self.findings(),
        }

    def key_figures(self) -> list[KeyFigure]:
        line = self.scenario.line
        return [
            KeyFigure("Trains", f"{sum(self.trains_by_direction.values()):,}"),
            KeyFigure("Stations", str(len(line.stations))),
            KeyFigure("Length", self.scenario.units.distance(line.length)),
        ]

    def findings(self) -> list[str]:
        sentences = {
            "station": "Left out {} off the corridor: {}. --from and --to choose another.",
            "trip": "Left out {} with fewer than two calls on the corridor: {}.",
            "part of a trip": "Cut {} to the corridor: {}.",
        }
        found = []
        for kind, sentence in sentences.items():
            if names := [each.name for each in self.left_out if each.kind == kind]:
                found.append(sentence.format(counted(len(names), kind.split()[-1]), some(names)))
        return [*found, *self.notes]

    def tables(self) -> list[Table]:
        rows = [(each.kind, each.id, each.name, each.reason) for each in self.left_out]
        return [Table("left_out", "Left out", ("kind", "id", "name", "reason"), rows)]

    def save(self, folder: FilePath, *, force: bool = False) -> list[Path]:
        """Write the commented scenario, and the list of what was left out if anything was.

        If any of the files exists, nothing is written unless `force` is set.
        """
        origin = (
            f"Imported from {self.feed} for {self.date:%A} {self.date}: route {some(self.routes)}."
        )
        files = annotated_files(self.scenario, origin, self.findings())
        if self.left_out:
            (table,) = self.tables()
            files[LEFT_OUT_FILE] = csv_text([table.columns, *table.rows])
        return write_files(folder, files, overwrite=force, stale=[LEFT_OUT_FILE] * force)
