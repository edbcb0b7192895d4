"""Two trains that need the same track at once."""

from dataclasses import dataclass
from enum import StrEnum

from railsim.model import Direction


class Kind(StrEnum):
    FOLLOWING = "following"
    OPPOSING = "opposing"
    PLATFORM = "platform"
    JUNCTION = "junction"
    TURNAROUND = "turnaround"


@dataclass(frozen=True)
class Conflict:
    """Two trains too close over a continuous stretch, from position `start` to `end`.

    `leader` was there first. At the worst, `follower`, which runs in `direction`, is at `position`
    at `time`, and the track that it needs with `block` is freed `missing` seconds too late. That
    track is `section`, unless it is simply the block. In a turnaround, the leader's unit forms the
    follower. A conflict is `only_booked` if the timetable's times show it and the trains miss them.
    """

    leader: str
    follower: str
    direction: Direction
    position: float
    time: float
    missing: float
    block: int
    start: float
    end: float
    kind: Kind = Kind.FOLLOWING
    section: int | None = None
    only_booked: bool = False
