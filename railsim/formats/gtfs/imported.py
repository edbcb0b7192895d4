"""The result of importing a feed."""

import datetime
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, ClassVar

from railsim.formats.files import FilePath, csv_text, write_files
from railsim.formats.gtfs.corridor.selection import BUS, LeftOut, Legs
from railsim.formats.gtfs.scenario.annotating import Hints, annotated_files
from railsim.formats.gtfs.scenario.notes import on_meets
from railsim.formats.gtfs.trains.journeys import Joined
from railsim.formats.gtfs.trains.portions import DUPLICATES, PORTIONS
from railsim.formats.gtfs.trains.through import THROUGH
from railsim.formats.wording import some
from railsim.model import Direction, Scenario
from railsim.model.result import KeyFigure, Result, Table
from railsim.model.units import counted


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
    joined: tuple[Joined, ...]
    legs: Legs
    hints: Hints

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
            "joined": [each._asdict() | {"trips": list(each.trips)} for each in self.joined],
            "legs": self.legs._asdict(),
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
        return [*self._on_the_feed(), *on_meets(self.scenario, self.hints.quiet)]

    def _on_the_feed(self) -> list[str]:
        sentences = {
            "station": "Left out {} off the corridor: {}. --from and --to choose another.",
            "trip": "Left out {} with fewer than two calls on the corridor: {}.",
            BUS: "Left out {} that the feed marks as a bus, or otherwise not on rails: {}.",
            "part of a trip": "Cut {} to the corridor: {}.",
        }
        found = []
        for key, sentence in sentences.items():
            if some_of := [e for e in self.left_out if key == (BUS if e.reason == BUS else e.kind)]:
                count = counted(len(some_of), some_of[0].kind.split()[-1])
                found.append(sentence.format(count, some([each.name for each in some_of])))
        return [*found, *self._joins(), *self.notes]

    def _joins(self) -> Iterator[str]:
        sentences = {
            THROUGH: "Joined trips that one vehicle works straight through, as one train: {}.",
            PORTIONS: "Trips that keep the same times are taken for coupled portions, and run as "
            "one train there, which is one unit of the fleet: {}. If they are not coupled, add "
            "the other to the timetable.",
            DUPLICATES: "Kept one of each two trips that are duplicates, or run coupled: {}. The "
            "fleet counts the two as one unit.",
        }
        for kind, sentence in sentences.items():
            own = (each for each in self.joined if each.kind == kind)
            if pairs := [f"{' with '.join(each.trips)} {each.where}" for each in own]:
                yield sentence.format(some(pairs))

    def tables(self) -> list[Table]:
        left = [(each.kind, each.id, each.name, each.reason) for each in self.left_out]
        joined = [(each.kind, *each.trips, each.where, each.reason) for each in self.joined]
        return [
            Table("left_out", "Left out", ("kind", "id", "name", "reason"), left),
            Table("joined", "Joined", ("kind", "trip", "with", "where", "reason"), joined),
        ]

    def save(self, folder: FilePath, *, force: bool = False) -> list[Path]:
        """Write the commented scenario, and the lists of what was left out and joined, if any.

        If any of the files exists, nothing is written unless `force` is set.
        """
        origin = (
            f"Imported from {self.feed} for {self.date:%A} {self.date}: route {some(self.routes)}."
        )
        files = annotated_files(self.scenario, origin, self._on_the_feed(), self.hints)
        lists = {f"{table.name}.csv": table for table in self.tables()}
        files |= {name: csv_text([t.columns, *t.rows]) for name, t in lists.items() if t.rows}
        return write_files(folder, files, overwrite=force, stale=[*lists] * force)
