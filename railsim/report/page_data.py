"""The data of the page's interactive diagram, in the scenario's units and with no spare digits."""

import base64
import gzip
import json
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from railsim.model import Units
from railsim.physics.trajectory import Trajectory
from railsim.report import style
from railsim.report.contents import View
from railsim.report.text import plain
from railsim.report.train_graph import Mark, Trace, TrainGraph, padded_span

COLOURS = {
    "directions": style.DIRECTION_COLOURS,
    "picked": (style.INK, style.VERMILION),
    "planned": style.GREY,
    "problem": style.PROBLEM,
    "ink": style.INK,
    "grid": style.FAINT,
}


def diagram_data(labels: Sequence[str], graphs: Sequence[TrainGraph], view: View) -> dict[str, Any]:
    """`t` is seconds, `x` position and `v` speed. `places` are the bottom and top of the plot.

    Stations come in order of importance. `reach` is how far to look each way from a conflict.
    """
    scenario = graphs[-1].scenario
    line, units = scenario.line, scenario.units
    places = [station.position / units.distance_size for station in line.stations]
    ranks, ends = graphs[-1].ranks, (0, len(places) - 1)
    by_importance = sorted(range(len(places)), key=lambda row: (row not in ends, -ranks[row]))
    room = (places[-1] - places[0]) * 0.04
    longest_block = max(np.abs(np.diff(t.stairway.edges)).max() for t in graphs[-1].traces)
    directions = sorted({trace.direction for graph in graphs for trace in graph.traces})
    return {
        "distance": units.distance_name,
        "speed": units.speed_name,
        "colours": COLOURS,
        "nudge": style.NUDGE,
        "clock_steps": style.CLOCK_STEPS,
        "stations": [{"name": plain(line.names[row]), "x": places[row]} for row in by_importance],
        "headings": {way: plain(line.heading(way)) for way in directions},
        "places": (places[-1] + room, places[0] - room),
        "times": padded_span(graphs),
        "reach": longest_block * (scenario.signals.aspects + 1) / units.distance_size,
        "window": view.window,
        "stairways": view.stairways,
        "alone": graphs[-1].alone,
        "versions": [_version(*each) for each in zip(labels, graphs, strict=True)],
    }


def _version(label: str, graph: TrainGraph) -> dict[str, Any]:
    units, trains = graph.scenario.units, []
    gone: Counter[str] = Counter()
    for trace in graph.traces:
        trains.append(_train(trace, units) | {"order": gone[trace.direction]})
        gone[trace.direction] += 1
    return {"label": label, "trains": trains, "marks": [_mark(each, units) for each in graph.marks]}


def _train(trace: Trace, units: Units) -> dict[str, Any]:
    late = None if trace.lateness is None else _short(trace.lateness, 0)
    edges, needed, freed = trace.stairway
    return {
        "name": plain(trace.name),
        "direction": trace.direction,
        "actual": _path(trace.actual, units) | {"late": late},
        "planned": _path(trace.planned, units) if trace.planned else None,
        "stops": {"t": _short(trace.stops[:, 0], 0), "x": _places(trace.stops[:, 1], units)},
        "stairway": {
            "edges": _places(edges, units),
            "needed": _short(needed, 1),
            "freed": _short(freed, 1),
        },
        "loads": _steps([(time, round(load)) for time, load in trace.loads]),
        "aspects": _steps(trace.aspects),
    }


def _mark(mark: Mark, units: Units) -> dict[str, Any]:
    return {
        "kind": mark.kind,
        "leader": plain(mark.leader),
        "follower": plain(mark.follower),
        "direction": mark.direction,
        "t": round(mark.time, 3),
        "x": round(mark.position / units.distance_size, 3),
        "sentence": mark.sentence,
    }


def _path(line: Trajectory, units: Units) -> dict[str, Any]:
    speeds = _short(line.speed / units.speed_size, 1)
    return {"t": _short(line.time, 1), "x": _places(line.position, units), "v": speeds}


def _steps(pairs: Sequence[tuple[float, object]]) -> dict[str, Any]:
    return {"t": [int(time // 1) for time, _ in pairs], "value": [value for _, value in pairs]}


def _places(metres: ArrayLike, units: Units) -> dict[str, Any]:
    return _short(np.divide(metres, units.distance_size), 3)


def _short(values: ArrayLike, decimals: int) -> dict[str, Any]:
    """Rounded, as differences of whole numbers, which compress well."""
    scale = 10**decimals
    whole = np.rint(np.multiply(values, scale)).astype(np.int64)
    return {"scale": scale, "differences": np.diff(whole, prepend=0).tolist()}


def packed(data: dict[str, Any]) -> str:
    """`data` as assets/data.js reads it."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=6, mtime=0)).decode()
