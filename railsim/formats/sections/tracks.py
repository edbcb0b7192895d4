"""The rows of `[line]` that lay out its tracks: single track, loops, passing tracks, junctions."""

from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

from pydantic import Field

from railsim.formats.sections import stations
from railsim.formats.sections.base import Section, placed
from railsim.formats.sections.context import Writing
from railsim.formats.sections.fields import Count, Frame, Heading, Length, Place, Speed, StationName
from railsim.model import Junction, Line, Loop, PassingTrack, SingleTrack
from railsim.model.errors import require
from railsim.model.tracks import SAME_PLACE, Stretch

_HEADINGS = {"from": "start", "to": "end", "speed": "turnout speed"}
_PASSING_WORDS = {
    **dict.fromkeys(("yes", "y", "true", "1", "x"), "both"),
    **dict.fromkeys(("no", "n", "false", "0", "none"), ""),
}


class SingleRow(Section):
    other_headings: ClassVar = _HEADINGS
    start: Place = Field(alias="from")
    end: Place = Field(alias="to")

    def part(self, line: Line) -> SingleTrack:
        return SingleTrack(self.start, self.end)


class _SitedRow(Section):
    """Track at a station, or over a stretch."""

    other_headings: ClassVar = _HEADINGS
    station: StationName | None = None
    start: Place | None = Field(default=None, alias="from")
    end: Place | None = Field(default=None, alias="to")

    def ends(self, line: Line) -> tuple[float, float]:
        ends = list(self.given("start", "end").values())
        require(len(ends) == (0 if self.station else 2), 'give a station, or "from" and "to".')
        start, end = ends or [line.stations[line.index(self.station or "")].position] * 2
        return start, end


class PassingRow(_SitedRow):
    added_later: ClassVar = ("speed",)
    direction: Heading = None
    speed: Speed | None = None

    def part(self, line: Line) -> PassingTrack:
        track = PassingTrack(*self.ends(line), self.direction, self.speed)
        require(touches(line, track), "the passing track is off the line. Check its position.")
        return track


class LoopRow(_SitedRow):
    length: Length | None = None
    tracks: Count | None = None
    speed: Speed | None = None

    def part(self, line: Line) -> Loop:
        return Loop(*self.ends(line), **self.given("tracks", "length", "speed"))


class JunctionRow(Section):
    station: StationName
    side: Heading = None

    def part(self, line: Line) -> Junction:
        return Junction(self.station, self.side)


def marked_passing(
    rows: Sequence[stations.Placed], frame: Frame
) -> Iterator[tuple[str, PassingRow]]:
    """The passing tracks that the station table gives, as yes or as a direction."""
    for place, row in rows:
        word = row.passing_track or "no"
        if direction := _PASSING_WORDS.get(word.casefold(), word):
            keys = {"station": row.station, "direction": direction}
            with placed(place):
                track = PassingRow.parse(keys, "passing_track", frame)
            yield place, track


def touches(line: Line, stretch: Stretch) -> bool:
    whole = Stretch(line.stations[0].position, line.stations[-1].position)
    return stretch.high >= whole.low - SAME_PLACE and stretch.low <= whole.high + SAME_PLACE


def write(line: Line, writing: Writing) -> dict[str, Any]:
    passing = [_sited(track, line) for track in line.passing_tracks]
    loops = [
        _sited(loop, line) | ({"tracks": None} if loop.tracks == 2 else {}) for loop in line.loops
    ]
    return {
        "passing_tracks": writing.rows("passing_tracks.csv", PassingRow, passing),
        "single_track": writing.rows("single_track.csv", SingleRow, map(vars, line.single_track)),
        "loops": writing.rows("loops.csv", LoopRow, loops),
        "junctions": writing.rows("junctions.csv", JunctionRow, map(vars, line.junctions)),
    }


def _sited(track: Stretch, line: Line) -> dict[str, Any]:
    for station in line.stations:
        if track.start == track.end == station.position:
            return vars(track) | {"station": station.name, "start": None, "end": None}
    return vars(track)
