"""A level, constant-acceleration scenario rebuilt in SUMO: an edge for each block."""

import re
import subprocess
import time
from collections.abc import Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import sumo

from railsim.model import Direction, Scenario, Train
from railsim.passengers.arrivals import build_arrivals
from railsim.track.railway import Railway

PROGRAMS = Path(sumo.SUMO_HOME) / "bin"  # the native binaries, not their Python launchers
LEAD_IN = 400.0  # track before the first signal, for a train to stand on
RUN_OUT = 50.0
PLATFORM = 200.0
BOARDING = 20.0  # seconds for which a train stands at its first station
MASS = 400e3


class SumoRun(NamedTuple):
    """`reported` is SUMO's own figure for the simulation; `process` includes its start-up."""

    reported: float
    process: float
    carried: int


class SumoModel:
    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.scenario, self.folder, self.railway = scenario, folder, Railway(scenario)
        signals = self.railway.layout(Direction.FORWARD).signals
        self.nodes = np.array([-LEAD_IN, *signals, scenario.line.length + RUN_OUT])
        self.stations = self.railway.course(Direction.FORWARD).stations
        self.edges = self.nodes.searchsorted(self.stations) - 1
        self._build_network()

    def run_timetable(self) -> SumoRun:
        """The scenario's trains and Poisson passengers, at a 1 s step."""
        trains = self.scenario.required_timetable().trains
        self._write_traffic(trains, self._passengers())
        started = time.perf_counter()
        report = self._simulate(1.0, trains, "--duration-log.statistics")
        process = time.perf_counter() - started
        duration = re.search(r"Performance:\s+Duration: ([\d.]+)s", report)
        rides = re.search(r"Ride Statistics \(avg of (\d+)", report)
        assert duration and rides, report
        return SumoRun(float(duration[1]), process, int(rides[1]))

    def running_time(self, train: Train) -> float:
        """Seconds from the first station to the last, for an empty train at a 0.1 s step."""
        self._write_traffic([train], [])
        self._simulate(0.1, [train], "--stop-output", "calls.xml")
        first, *_, last = ElementTree.parse(self.folder / "calls.xml").getroot()
        return float(last.attrib["started"]) - float(first.attrib["ended"])

    def _build_network(self) -> None:
        kinds = ["dead_end", *["rail_signal"] * (len(self.nodes) - 2), "dead_end"]
        nodes = (
            f'<node id="n{n}" x="{x:.3f}" y="0" type="{kinds[n]}"/>'
            for n, x in enumerate(self.nodes)
        )
        edges = (
            f'<edge id="e{n}" from="n{n}" to="n{n + 1}" length="{end - start:.3f}" allow="rail" '
            f'speed="{self.scenario.line.speed_limit}"/>'
            for n, (start, end) in enumerate(pairwise(self.nodes))
        )
        platforms = (
            f'<trainStop id="s{n}" lane="e{edge}_0" personCapacity="100000" '
            f'startPos="{max(end - PLATFORM, 0):.3f}" endPos="{end:.3f}"/>'
            for n, edge in enumerate(self.edges)
            for end in [self._offset(n)]
        )
        self._write("nodes", nodes)
        self._write("edges", edges)
        self._write("additional", platforms)
        files = "-n", "nodes.xml", "-e", "edges.xml", "-o", "net.xml"
        self._call("netconvert", *files, "--no-internal-links", "--precision", "4")

    def _offset(self, station: int) -> float:
        return float(self.stations[station] - self.nodes[self.edges[station]])

    def _passengers(self) -> list[tuple[float, str]]:
        arrivals, rng = build_arrivals(self.railway, Direction.FORWARD), np.random.default_rng(1)
        people: list[tuple[float, str]] = []
        for (period, origin, destination), count in np.ndenumerate(rng.poisson(arrivals.trips)):
            window = arrivals.opens[period, origin], arrivals.closes[period, origin]
            for when in rng.uniform(*window, count):
                person = (
                    f'<person id="p{len(people)}" depart="{when:.1f}" '
                    f'departPos="{self._offset(origin) - 1:.2f}">'
                    f'<ride from="e{self.edges[origin]}" trainStop="s{destination}" lines="ANY"/>'
                    "</person>"
                )
                people.append((when, person))
        return people

    def _write_traffic(self, trains: Sequence[Train], people: list[tuple[float, str]]) -> None:
        kind = self.scenario.train_type()
        effort = MASS * (kind.acceleration or 0) / 1000
        header = [
            f'<vType id="train" vClass="rail" carFollowModel="Rail" trainType="custom" '
            f'length="{kind.length}" maxSpeed="{kind.max_speed}" decel="{kind.braking}" '
            f'mass="{MASS}" massFactor="1" speedTable="0 100" tractionTable="{effort} {effort}" '
            f'resistanceTable="0 0" speedFactor="1" speedDev="0" boardingDuration="0" '
            f'personCapacity="{kind.capacity:.0f}"/>',
            f'<route id="line" edges="{" ".join(f"e{n}" for n in range(len(self.nodes) - 1))}"/>',
        ]
        vehicles = [(t.start - BOARDING, self._vehicle(n, t)) for n, t in enumerate(trains)]
        self._write("routes", header + [text for _, text in sorted(vehicles + people)])

    def _vehicle(self, number: int, train: Train) -> str:
        first, *rest = map(self.scenario.line.index, train.stops)
        dwell = self.scenario.dwell.minimum
        return (
            f'<vehicle id="t{number}" type="train" route="line" line="L" departPos="stop" '
            f'depart="{train.start - BOARDING}"><stop trainStop="s{first}" until="{train.start}"/>'
            + "".join(f'<stop trainStop="s{stop}" duration="{dwell}"/>' for stop in rest)
            + "</vehicle>"
        )

    def _simulate(self, step: float, trains: Sequence[Train], *options: str) -> str:
        """Begin just before the first passenger, and end when the last train can have arrived."""
        begin = min(period.start for period in self.scenario.demand.periods)
        end = trains[-1].start + 1.15 * self.railway.all_stop_times(Direction.FORWARD)[-1]
        files = "-n", "net.xml", "-a", "additional.xml", "-r", "routes.xml"
        times = "--begin", f"{begin:.0f}", "--end", f"{end:.0f}", "--step-length", str(step)
        return self._call("sumo", *files, *times, "--no-step-log", "--no-warnings", *options)

    def _write(self, root: str, lines: Iterable[str]) -> None:
        (self.folder / f"{root}.xml").write_text("\n".join([f"<{root}>", *lines, f"</{root}>"]))

    def _call(self, program: str, *arguments: str) -> str:
        command = [PROGRAMS / program, "--xml-validation", "never", *arguments]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr)
        return done.stdout
