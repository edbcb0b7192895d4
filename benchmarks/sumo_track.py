"""A scenario's track as SUMO's nodes and edges."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from railsim.model import Direction, Scenario
from railsim.track.railway import Railway

LEAD_IN = 400.0  # track before the first signal, for a train to stand on
RUN_OUT = 50.0
FOULING = 10.0  # from a loop's exit signal to its points


@dataclass
class Network:
    """`stops` gives each station's edge and the place on it, in the order of travel."""

    speed: float
    nodes: list[str] = field(default_factory=list)
    edges: list[str] = field(default_factory=list)
    routes: dict[Direction, list[str]] = field(default_factory=dict)
    stops: dict[Direction, list[tuple[str, float]]] = field(default_factory=dict)

    def node(self, name: str, x: float, y: float = 0, kind: str = "priority") -> str:
        self.nodes.append(f'<node id="{name}" x="{x:.3f}" y="{y}" type="{kind}"/>')
        return name

    def extend(self, way: Direction, start: str, end: str, length: float) -> str:
        """Add an edge to a route. Two that join the same nodes opposite ways are one track."""
        name = f"{start}-{end}"
        self.edges.append(
            f'<edge id="{name}" from="{start}" to="{end}" length="{length:.3f}" allow="rail" '
            f'speed="{self.speed}" spreadType="center"/>'
        )
        self.routes.setdefault(way, []).append(name)
        return name


def network(scenario: Scenario) -> Network:
    return _single_track(scenario) if scenario.line.single_track else _one_way(scenario)


def _one_way(scenario: Scenario) -> Network:
    """The forward track, with an edge for each block."""
    net, railway, way = Network(scenario.line.speed_limit), Railway(scenario), Direction.FORWARD
    places = np.array([-LEAD_IN, *railway.layout(way).signals, scenario.line.length + RUN_OUT])
    kinds = ["dead_end", *["rail_signal"] * (len(places) - 2), "dead_end"]
    nodes = [net.node(f"n{n}", x, kind=kinds[n]) for n, x in enumerate(places)]
    for (start, end), length in zip(pairwise(nodes), np.diff(places), strict=True):
        net.extend(way, start, end, length)
    stations = railway.course(way).stations
    blocks = zip(stations, places.searchsorted(stations) - 1, strict=True)
    net.stops[way] = [(net.routes[way][block], x - places[block]) for x, block in blocks]
    return net


def _single_track(scenario: Scenario) -> Network:
    """A line with a loop centred on every station.

    Each direction has its own loop track, and signals stand only at the loops' exits. Otherwise
    SUMO's trains lock.
    """
    net, line = Network(scenario.line.speed_limit), scenario.line
    loops = [(loop.start, loop.room / 2) for loop in line.loops]
    if [centre for centre, _ in loops] != [station.position for station in line.stations]:
        raise ValueError("The SUMO model needs a loop at every station, and no others.")
    points = [
        [(net.node(f"p{n}{end}", x), x) for end, x in (("a", centre - half), ("b", centre + half))]
        for n, (centre, half) in enumerate(loops)
    ]
    for way, step in ((Direction.FORWARD, 1), (Direction.REVERSE, -1)):
        net.stops[way], before = [], None
        for (entry, start), (leave, end) in (ends[::step] for ends in points[::step]):
            if before:
                net.extend(way, before[0], entry, abs(start - before[1]))
            signal = net.node(f"{leave}s", end - step * FOULING, -5 * step, "rail_signal")
            length = abs(end - start)
            net.stops[way].append((net.extend(way, entry, signal, length - FOULING), length / 2))
            net.extend(way, signal, leave, FOULING)
            before = leave, end
    return net
