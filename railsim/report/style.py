"""The house style of every figure: colours, fonts, and axes of clock times and stations."""

import math
from collections.abc import Iterable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from railsim.model import Direction, Line, Units
from railsim.model.units import HOUR, MINUTE, clock
from railsim.report.text import plain, width

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
INK = "#1F2933"
SOFT = "#616E7C"
GREY = "#8A949E"
FAINT = "#E4E7EB"

PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, INK)
RESULT, BASELINE, PROBLEM = BLUE, GREY, VERMILION
RECORDED, BRANCH, SINGLE_TRACK = "#B0508A", ORANGE, "#FCF8EC"
DIRECTION_COLOURS = {Direction.FORWARD: BLUE, Direction.REVERSE: GREEN}

FALLBACK_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans CJK KR", "Noto Sans CJK SC", "Source Han Sans"),
    *("Hiragino Sans", "PingFang SC", "Apple SD Gothic Neo", "Arial Unicode MS"),
    *("Yu Gothic", "Microsoft YaHei", "Malgun Gothic", "Nirmala UI", "Leelawadee UI"),
    *("Noto Sans Devanagari", "Noto Sans Bengali", "Noto Sans Tamil", "Noto Sans Thai"),
    *("Noto Sans Arabic", "Noto Sans Hebrew", "WenQuanYi Zen Hei", "Droid Sans Fallback"),
    *("FreeSans", "Unifont"),
)
"""Tried in order, where installed, for the letters that DejaVu Sans lacks."""

LABEL_POINTS = 8.0
NUDGE = 0.75
"""How far a station's name may be moved to clear its neighbours, in heights of a name."""

CLOCK_STEPS = (
    *(1, 2, 5, 10, 15, 30),
    *(minutes * MINUTE for minutes in (1, 2, 5, 10, 15, 30)),
    *(hours * HOUR for hours in (1, 2, 3, 6, 12, 24)),
)


@cache
def settings() -> dict[Any, Any]:
    """Matplotlib's settings. Text is never mathematics, so `$` in a name stays a dollar sign."""
    from matplotlib import cycler, font_manager  # type: ignore[attr-defined]

    installed = {font.name for font in font_manager.fontManager.ttflist}
    fallbacks = [name for name in FALLBACK_FONTS if name in installed]
    return {
        "font.family": ["DejaVu Sans", *fallbacks, "sans-serif"],
        "font.sans-serif": ["DejaVu Sans", "Verdana"],
        "font.size": 9.5,
        "text.parse_math": False,
        "text.usetex": False,
        "text.color": INK,
        "figure.facecolor": "white",
        "axes.facecolor": "white",
        "axes.prop_cycle": cycler(color=PALETTE),
        "axes.edgecolor": GREY,
        "axes.labelcolor": INK,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlelocation": "left",
        "axes.titlesize": 10,
        "axes.formatter.useoffset": False,
        "axes.formatter.use_mathtext": False,
        "axes.formatter.limits": (-7, 10),
        "grid.color": FAINT,
        "grid.linewidth": 0.6,
        "lines.linewidth": 1.6,
        "legend.frameon": False,
        "legend.fontsize": 8.5,
        **{f"{axis}tick.color": GREY for axis in "xy"},
        **{f"{axis}tick.labelcolor": INK for axis in "xy"},
        **{f"{axis}tick.labelsize": 8.5 for axis in "xy"},
        "svg.fonttype": "none",
        "svg.hashsalt": "railsim",
        "pdf.fonttype": 42,
    }


def make_literal(figure: "Figure") -> None:
    """Keep control characters out of every text, whoever wrote it."""
    from matplotlib.text import Text

    for text in figure.findobj(Text):
        text.set(text="\n".join(map(plain, text.get_text().split("\n"))), parse_math=False)


def station_chart_size(line: Line, height: float) -> tuple[float, float]:
    """Inches for a chart with the stations' names slanted under `height` inches of plot."""
    longest = min(max(map(width, line.names)), 60)
    return min(max(3 + len(line.stations) * 0.2, 9), 16), height + longest * 0.055


def count_axis(axis: "Axis") -> None:
    """Label an axis with whole numbers, their thousands marked."""
    from matplotlib.ticker import MaxNLocator

    axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    axis.set_major_formatter(lambda count, _: f"{count:,g}" if count < 1e5 else f"{count:,.0f}")


def short_clock(seconds: float) -> str:
    """`07:30`, or `07:30:15` off the minute."""
    return clock(seconds).removesuffix(":00")


def clock_axis(axis: "Axis") -> None:
    """Label an axis of seconds with clock times, at round steps however far it is zoomed."""
    from railsim.report.ticks import ClockLocator

    axis.set_major_locator(ClockLocator(CLOCK_STEPS))
    axis.set_major_formatter(lambda seconds, _: short_clock(seconds))


def station_axis(
    axes: "Axes",
    line: Line,
    units: Units,
    side: Literal["x", "y"] = "x",
    ranks: Sequence[float] | None = None,
) -> None:
    """Name the stations on an axis of positions in `units`, the first at the left or the top.

    Where names would collide, some are left out: first those of the lowest `ranks`.
    """
    positions = [station.position / units.distance_size for station in line.stations]
    margin = (positions[-1] - positions[0]) * 0.012
    first, last = positions[0] - margin, positions[-1] + margin
    axes.set(**{f"{side}lim": (first, last) if side == "x" else (last, first)})
    ranks = ranks or [station.stop == "always" for station in line.stations]
    name_axis(axes, positions, line.names, side, ranks, NUDGE if side == "y" else 0.0)


def name_axis(
    axes: "Axes",
    places: Sequence[float],
    names: Iterable[str],
    side: Literal["x", "y"] = "x",
    ranks: Sequence[float] | None = None,
    nudge: float = 0.0,
) -> None:
    """Put users' `names` at `places` on an axis, as many as fit and the highest `ranks` first."""
    from matplotlib.collections import LineCollection
    from matplotlib.ticker import FuncFormatter

    from railsim.report.ticks import Leaders, NameLocator

    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_view_interval(min(places), max(places))
    locator = NameLocator(places, [plain(name) for name in names], LABEL_POINTS, ranks, nudge)
    axis.set_major_locator(locator)
    axis.set_major_formatter(FuncFormatter(locator.label))
    if nudge:  # The names leave their places, so the grid lines are drawn apart from the ticks.
        axis.set_tick_params(length=0, pad=Leaders.POINTS + 2, gridOn=False)
        grid = LineCollection([[(0, at), (1, at)] for at in places], colors=FAINT, lw=0.6, zorder=1)
        axes.add_collection(grid, autolim=False).set_transform(axes.get_yaxis_transform())
        axes.add_collection(Leaders(axes, locator, GREY), autolim=False)
    axis.set_tick_params(labelsize=LABEL_POINTS)
    if side == "x":
        for tick in axis.get_major_ticks(len(places)):
            tick.label1.set(rotation=50, horizontalalignment="right", rotation_mode="anchor")


def legend(axes: "Axes", handles: Sequence[Any] | None = None) -> None:
    """A legend under the whole figure, where it hides nothing."""
    handles = axes.get_legend_handles_labels()[0] if handles is None else handles
    labels = [plain(str(handle.get_label())) for handle in handles]
    if handles:
        letters = axes.figure.bbox.width / axes.figure.dpi * 15
        widths = np.array([width(label) + 9 for label in labels])
        layouts = (math.ceil(len(labels) / rows) for rows in range(1, len(labels) + 1))
        fitting = (n for n in layouts if sum(map(max, np.array_split(widths, n))) <= letters)
        columns = next(fitting, 1)
        axes.figure.legend(handles, labels, loc="outside lower center", ncols=columns)
