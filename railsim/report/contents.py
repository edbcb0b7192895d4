"""How a command declares what its report holds beyond the result's own text and tables.

`railsim/report/commands/<command>.py` has a function `contents(result) -> Contents`. Declaring
draws nothing, and those modules import Matplotlib only for type checking.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from railsim.formats.files import blame
from railsim.formats.times import parse_window, window_ends
from railsim.model import Scenario, Timetable
from railsim.model.errors import require

if TYPE_CHECKING:
    from railsim.analysis.replay import Replayed
    from railsim.analysis.verify.command import Verification


@dataclass(frozen=True)
class Chart:
    """One figure. `draw` fills axes that have the house style; `name` is the file's stem.

    With several `panels`, stacked over one x axis, `draw` gets the axes of each. `size` is in
    inches, and `caption` is a sentence shown under the chart on the page.
    """

    name: str
    title: str
    draw: Callable[..., None]
    caption: str = ""
    size: tuple[float, float] = (9.0, 4.5)
    panels: int = 1


class RecordedRun(NamedTuple):
    """How a train really ran on a `day`: (station, seconds) for each time known, in order.

    `delays`, if given, has the seconds late at each of those times.
    """

    train: str
    day: str
    times: Sequence[tuple[str, float]]
    delays: Sequence[float] = ()


@dataclass(frozen=True)
class Diagram:
    """A time-space diagram of `source`. `label` says which timetable or run that is.

    `about` names the trains that the command's verdict is about, if not all. The diagram opens on
    them, or on `window`, and sets apart the conflicts in which none of them has a part.
    `recorded` runs are drawn over the plan.
    """

    source: "Verification | Replayed"
    label: str = ""
    about: Collection[str] | None = None
    window: tuple[float, float] | None = None
    recorded: Sequence[RecordedRun] = ()

    @property
    def check(self) -> "Verification":
        return getattr(self.source, "verification", self.source)  # type: ignore[arg-type]


@dataclass(frozen=True)
class Contents:
    """A report's parts.

    The last of `diagrams` is the answer: its stopping patterns, loads and waits are drawn too.
    `timetable` is one that the result proposes, written long and printed. `files` are further
    files by relative path: text, a timetable (written long), or a scenario (written as a folder).
    `printed` names those of the result's tables that the terminal shows.
    """

    diagrams: Sequence[Diagram] = ()
    charts: Sequence[Chart] = ()
    timetable: Timetable | None = None
    files: Mapping[str, str | Timetable | Scenario] = field(default_factory=dict)
    printed: Sequence[str] = ()

    @property
    def shown_timetable(self) -> Timetable | None:
        """The timetable of the printed grid and the stopping-pattern chart."""
        drawn = self.diagrams[-1].source.scenario.timetable if self.diagrams else None
        return self.timetable or drawn


@dataclass(frozen=True)
class View:
    """How to draw time-space diagrams: between two times, and with blocking times or without."""

    window: tuple[float, float] | None = None
    stairways: bool = False


def read_view(window: str | tuple[float, float] | None, stairways: bool) -> View:
    """`window` is text such as `07:00-09:00`, or two times in seconds."""
    if isinstance(window, str):
        ends = window_ends(window)
        with blame(f'Window "{window}"'):
            require(len(ends) == 2, "Give two times, as in 07:00-09:00.")
            window = parse_window(*ends)
    require(window is None or window[0] < window[1], "The window must end after it starts.")
    return View(window, stairways)
