"""Charts of who gains and who loses, by station and by pair."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from railsim.analysis.score.changes import Changes
from railsim.model.units import MINUTE
from railsim.report import style
from railsim.report.contents import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MINUTES_LABEL = "Change in minutes a trip"


def change_charts(changes: Changes, subject: str = "the timetable") -> list[Chart]:
    """Both charts. `subject` names what is compared with the baseline."""
    caption = f"Weighted trip time under {subject}, less the baseline's."
    return [
        Chart(
            "gains_by_station",
            "Gains and losses by station",
            partial(_draw_stations, changes),
            f"{caption} Each bar is the mean over the trips that start or end at the station.",
        ),
        Chart(
            "gains_by_pair",
            "Gains and losses by origin and destination",
            partial(_draw_pairs, changes),
            f"{caption} Blue gains, orange loses, and a cross marks trips no longer served.",
            size=(9.0, 7.5),
        ),
    ]


def _draw_stations(changes: Changes, axes: "Axes") -> None:
    minutes = np.nan_to_num(changes.per_trip_by_station) / MINUTE
    places = np.arange(len(minutes))
    for chosen, colour, label in (
        (minutes < 0, style.BLUE, "Gains"),
        (minutes > 0, style.VERMILION, "Loses"),
    ):
        if chosen.any():
            axes.bar(places[chosen], minutes[chosen], color=colour, label=label)
    axes.axhline(0, color=style.INK, linewidth=0.8)
    axes.set(ylabel=MINUTES_LABEL, xlim=(-0.7, len(minutes) - 0.3))
    axes.grid(False, axis="x")
    style.name_axis(axes, places.tolist(), changes.line.names, ranks=np.abs(minutes).tolist())
    style.legend(axes)


def _draw_pairs(changes: Changes, axes: "Axes") -> None:
    from matplotlib.colors import LinearSegmentedColormap

    minutes = changes.per_trip / MINUTE
    sizes = np.abs(minutes[np.isfinite(minutes)])
    # A few tiny pairs lose a great deal, and would wash out the rest.
    reach = max(float(np.quantile(sizes, 0.9)) if sizes.size else 0.0, 1.0)
    colours = LinearSegmentedColormap.from_list("gains", [style.BLUE, style.FAINT, style.VERMILION])
    image = axes.imshow(minutes, cmap=colours, vmin=-reach, vmax=reach, aspect="auto")
    origins, ends = np.nonzero(changes.newly_unserved)
    axes.scatter(ends, origins, marker="x", s=14, linewidths=0.9, color=style.INK)
    axes.figure.colorbar(image, ax=axes, label=MINUTES_LABEL, extend="both", shrink=0.7)
    axes.set(xlabel="Destination", ylabel="Origin")
    axes.grid(False)
    places = list(range(len(minutes)))
    style.name_axis(axes, places, changes.line.names, "x")
    style.name_axis(axes, places, changes.line.names, "y")
