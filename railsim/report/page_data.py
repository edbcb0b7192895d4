"""The data of the page's interactive diagram: seconds, metres, and no spare digits."""

import base64
import gzip
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from railsim.report import style
from railsim.report.bars import BarChart
from railsim.report.contents import View
from railsim.report.drawing import Drawings
from railsim.report.marks import GROUPS, KINDS
from railsim.report.text import plain
from railsim.report.track_strip import track_strip
from railsim.report.train_graph import Recorded, Trace, TrainGraph, opening_window, whole_span
from railsim.report.train_lines import TrainLine

COLOURS = {
    "directions": style.DIRECTION_COLOURS,
    "groups": {group: colour for group, (_, colour) in GROUPS.items()},
    "picked": (style.INK, style.VERMILION),
    "planned": style.GREY,
    "recorded": style.RECORDED,
    "single": style.SINGLE_TRACK,
    "branch": style.BRANCH,
    "ink": style.INK,
    "grid": style.FAINT,
}

BATCH = 200
"""The columns that are packed together."""


@dataclass(frozen=True, eq=False)
class Column:
    """Numbers that the page needs to one part in `scale`."""

    values: ArrayLike
    scale: int = 10


def diagram_data(drawings: Drawings, view: View) -> dict[str, Any]:
    """`t` is time, `x` position and `v` speed. `places` are the top and bottom of the plot.

    Stations come in order of importance. `reach` is how far to look each way from a conflict.
    The page opens with the directions `shown`.
    """
    graphs = drawings.graphs
    answer, scenario = graphs[-1], graphs[-1].scenario
    line, units = scenario.line, scenario.units
    places = [station.position for station in line.stations]
    ranks, ends = answer.ranks, (0, len(places) - 1)
    by_importance = sorted(range(len(places)), key=lambda row: (row not in ends, -ranks[row]))
    room = (places[-1] - places[0]) * 0.04
    blocks = (np.diff(each.edges) for each in answer.stairways.values())
    directions = sorted({trace.direction for graph in graphs for trace in graph.traces})
    strip, names = track_strip(line), line.names
    return {
        "distance": {"name": units.distance_name, "size": units.distance_size},
        "speed": {"name": units.speed_name, "size": units.speed_size},
        "colours": COLOURS,
        "kinds": {name: kind._asdict() for name, kind in KINDS.items()},
        "nudge": style.NUDGE,
        "clock_steps": style.CLOCK_STEPS,
        "stations": [{"name": plain(names[row]), "x": places[row]} for row in by_importance],
        "strip": {
            **strip._asdict(),
            "pieces": [each._asdict() for each in strip.pieces],
            "branches": [each._asdict() for each in strip.branches],
        },
        "headings": {way: plain(line.heading(way)) for way in directions},
        "shown": sorted({way for graph in graphs for way in graph.directions}),
        "places": (places[0] - room, places[-1] + room),
        "times": whole_span(graphs),
        "reach": max(np.abs(each).max() for each in blocks) * (scenario.signals.aspects + 1),
        "window": view.window or opening_window(graphs),
        "stairways": view.stairways,
        "days": sorted({plain(each.run.day) for graph in graphs for each in graph.recorded}),
        "versions": [_version(*each) for each in zip(graphs, drawings.bar_charts, strict=True)],
    }


def _version(graph: TrainGraph, bar_charts: Sequence[BarChart]) -> dict[str, Any]:
    points = graph.shapes.points
    return {
        "shapes": {
            "bounds": Column(graph.shapes.bounds, 1),
            "bends": Column(graph.shapes.bends, 1000),
            "t": Column(points.time, 100),
            "x": Column(points.position),
            "v": Column(points.speed, 100),
        },
        "trains": [_train(graph, trace) for trace in graph.traces],
        "charts": [_bar_chart(each) for each in bar_charts],
        "turns": [
            {
                "directions": (before.direction, after.direction),
                "t": (round(before.run.arrival[-1]), round(after.run.departure[0])),
                "x": before.stations[-1],
            }
            for before, after in graph.turns
        ],
        "recorded": [_recorded(each) for each in graph.recorded],
        "marks": [
            {
                "kind": mark.kind,
                "group": mark.group,
                "trains": [plain(name) for name in mark.trains],
                "directions": mark.directions,
                "t": round(mark.time, 2),
                "x": round(mark.position, 1),
            }
            for mark in graph.marks
        ],
    }


def _train(graph: TrainGraph, trace: Trace) -> dict[str, Any]:
    aspects, carries = graph.aspects(trace), bool(graph.scenario.demand.periods)
    return {
        "name": plain(trace.name),
        "tag": plain(graph.tags[trace.name]),
        "direction": trace.direction,
        "aside": trace.aside,
        "vehicle": (vehicle := graph.vehicle(trace)) and plain(vehicle),
        "actual": _line(trace.actual),
        "planned": trace.planned and _line(trace.planned),
        "stops": {"t": Column(trace.stop_times, 1), "x": Column(trace.stations)},
        "stairway": {
            name: Column(np.ravel(each))
            for name, each in graph.stairways[trace.name]._asdict().items()
        },
        "loads": {
            "t": Column(np.floor(trace.run.departure[:-1]) if carries else [], 1),
            "value": Column(trace.run.load[:-1] if carries else [], 1),
        },
        "aspects": {"t": [int(t // 1) for t, _ in aspects], "value": [name for _, name in aspects]},
    }


def _line(line: TrainLine) -> dict[str, Column]:
    return {"shapes": Column(line.shapes, 1), "start": Column(line.start), "end": Column(line.end)}


def _bar_chart(chart: BarChart) -> dict[str, Any]:
    """The bars come in the order in which they are painted."""
    looks, bars = chart.looks, sorted(chart.bars, key=lambda bar: bar.look.layer)
    return {
        "rows": [(row, plain(label)) for row, label in chart.rows.items()],
        "looks": [look._asdict() | {"label": plain(look.label)} for look in looks],
        "bars": {
            "row": Column([bar.row for bar in bars]),
            "start": Column([bar.start for bar in bars], 1),
            "end": Column([bar.end for bar in bars], 1),
            "look": [looks.index(bar.look) for bar in bars],
            "train": [plain(bar.train) for bar in bars],
            "tag": [plain(bar.tag) for bar in bars],
        },
    }


def _recorded(each: Recorded) -> dict[str, Any]:
    return {
        "name": plain(each.run.train),
        "day": plain(each.run.day),
        "direction": each.direction,
        "t": Column(each.time, 1),
        "x": Column(each.position),
        "late": Column(np.nan_to_num(each.run.delays), 1),
    }


def packed(data: dict[str, Any]) -> str:
    """`data` as assets/data.js reads it: gzipped, a line of JSON and then its columns' numbers.

    Those are whole, and each is given as its difference from the last, which compresses well.
    """
    columns: list[tuple[np.ndarray, int]] = []

    def placed(column: Column) -> dict[str, Any]:
        columns.append((np.asarray(column.values), column.scale))
        return {"column": (len(columns[-1][0]), column.scale)}

    text = json.dumps(data, separators=(",", ":"), allow_nan=False, default=placed)
    parts, last = [text.encode(), b"\n"], 0.0
    for start in range(0, len(columns), BATCH):
        scaled = [values * scale for values, scale in columns[start : start + BATCH]]
        whole = np.rint(np.concatenate([[last], *scaled]))
        parts.append(np.diff(whole).astype("<i4").tobytes())
        last = whole[-1]
    return base64.b64encode(gzip.compress(b"".join(parts), compresslevel=2, mtime=0)).decode()
