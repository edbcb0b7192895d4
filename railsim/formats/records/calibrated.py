"""The result of `calibrate`."""

import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from railsim.analysis.stress.observed import Observed
from railsim.analysis.wording import rounded
from railsim.formats.files import FilePath, csv_text, write_files
from railsim.formats.scenario_writer import scenario_files
from railsim.formats.wording import some
from railsim.model import Assumption, Scenario
from railsim.model.result import OPERATING_SECTIONS, KeyFigure, Result, Table
from railsim.model.units import counted, duration
from railsim.planning.calibrate.command import Learning
from railsim.planning.calibrate.knock_on import Check, check
from railsim.planning.calibrate.stretches import Stretches

FEW_DAYS = 10
WIDTH = 96


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Result):
    """The learned `scenario`. `check` is what it gives for the recorded timetable."""

    command: ClassVar[str] = "calibrate"
    scenario: Scenario
    learning: Learning
    check: Check
    observed: Observed
    stretches: Stretches

    @classmethod
    def of(cls, learning: Learning, seed: int, workers: int | None) -> Self:
        ran = learning.scenario
        seen, stretches = Observed(learning.records, ran), Stretches(learning)
        return cls(learning.learned, learning, check(ran, seed, workers), seen, stretches)

    @property
    def verdict(self) -> str:
        records, seen, model = self.learning.records, self.observed, self.check
        return (
            f"Learned from {counted(len(records.trips), 'train')} on {records.period}. "
            f"{seen.on_time:.1%} ended within {duration(self.scenario.stress.on_time_within)}, and "
            f"mean delay was {duration(seen.delay_s)}. The scenario gives about "
            f"{model.on_time:.0%} and {duration(model.delay_s)}, of which "
            f"{duration(model.knock_on_s)} is knock-on."
        )

    @property
    def figure_headings(self) -> tuple[str, str]:
        return "Simulated", "Recorded"

    def key_figures(self) -> list[KeyFigure]:
        seen, figures = self.observed, self.check
        return [
            KeyFigure("On time", f"{figures.on_time:.1%}", f"{seen.on_time:.1%}"),
            KeyFigure("Mean delay", duration(figures.delay_s), duration(seen.delay_s)),
        ]

    def summary(self) -> dict[str, Any]:
        records, settings = self.learning.records, self.scenario.stress
        names = "on_time", "delay_s", "knock_on_s"
        return {
            "records": len(records),
            "days": settings.learned_days,
            "trips": len(records.trips),
            "trains": len(self.learning.scenario.required_timetable().trains),
            "stations": len(records.stations),
            "observed": {name: rounded(getattr(self.observed, name), 4) for name in names[:2]},
            "simulated": {name: rounded(getattr(self.check, name), 4) for name in names},
            "disturbances": {
                **{key: {"share": m.share, "mean": m.mean} for key, m in settings.mishaps.items()},
                "day_spread": settings.day_spread,
            },
            "left_out": [each._asdict() for each in records.left_out],
            "findings": self.findings(),
        }

    def findings(self) -> list[str]:
        return [
            *self._on_fit(),
            *self._on_tracks(),
            *self.stretches.findings(),
            *self._on_timetable(),
            *self.learning.records.findings(),
        ]

    def assumptions(self) -> tuple[Assumption, ...]:
        return self.scenario.assumptions_in("stress", *OPERATING_SECTIONS)

    def tables(self) -> list[Table]:
        return [self.stretches.table()]

    def save(self, folder: FilePath, *, force: bool = False) -> list[Path]:
        """Write the commented scenario, and the table of running times and dwells.

        If any of the files exists, nothing is written unless `force` is set.
        """
        records = self.learning.records
        paragraphs = [
            f"Learned from {records.source}: {records.period}.",
            "Every value listed under [assumed] is learned, inferred or guessed. Where you know "
            "the real one, put it in, delete its mark and calibrate again with --scenario.",
        ]
        heading = "\n\n".join(textwrap.fill(text, WIDTH) for text in paragraphs)
        marked = (each for each in self.scenario.assumptions if each.reason != "default")
        comments = {each.key: each.reason for each in marked}
        files = scenario_files(self.scenario, heading=heading, comments=comments)
        files |= {f"{t.name}.csv": csv_text([t.columns, *t.rows]) for t in self.tables()}
        return write_files(folder, files, overwrite=force)

    def _on_fit(self) -> Iterator[str]:
        seen, days = self.observed, self.scenario.stress.learned_days
        errors = np.abs(np.subtract(self.check[:2], (seen.on_time, seen.delay_s)))
        if (errors > 2 * np.array(self.check.doubt) + (0.04, 0.15 * seen.delay_s + 5)).any():
            yield (
                "The scenario does not reproduce these records, so do not rely on its predictions. "
                "Check its tracks, signals and speeds, and see where they part with `railsim "
                "stress --observed`."
            )
        if days < FEW_DAYS:
            yield f"{counted(days, 'day')} can say little of incidents and bad days. Add more."
        yield (
            "Delay from trains that are not in the records, or from before a train starts or joins "
            "the line, counts as primary: it stays the same under any other timetable."
        )

    def _on_tracks(self) -> Iterator[str]:
        line, marks = self.scenario.line, self.learning.marks
        names = {station.position: station.name for station in line.stations}

        def places(key: str) -> str:
            ends = (dict.fromkeys((names[p.start], names[p.end])) for p in getattr(line, key))
            return some(list(dict.fromkeys(" to ".join(each) for each in ends)))

        if "line.single_track" in marks:
            loops = f", with loops at {places('loops')}" if line.loops else ""
            yield (
                f"Single track is inferred from {places('single_track')}{loops}, since opposing "
                "trains never meet on it. The rest is taken as double: check [line] against the "
                "real track."
            )
        elif not line.single_track:
            yield "The records show no single track. If there is any, set line.single_track."
        if "line.passing_tracks" in marks:
            yield f"Overtakes show passing tracks at {places('passing_tracks')}."

    def _on_timetable(self) -> Iterator[str]:
        learning = self.learning
        if learning.given.timetable and not learning.own_timetable:
            yield (
                "The records are of another timetable than the scenario's. The losses were learned "
                "on theirs, and the scenario keeps its own."
            )
        others = learning.train < 0
        if others.any():
            days = len(learning.records.dates) - len(np.unique(learning.records.day[~others]))
            yield (
                f"Not learned from: {counted(others.sum(), 'train')} outside the usual timetable"
                + (f", including all those of {counted(days, 'day')}." if days else ".")
            )
        if learning.passes:
            yield (
                f"Taken as passes: {counted(learning.passes, 'call')} for which a train has no "
                "time, and at which it was seldom seen to stand."
            )
