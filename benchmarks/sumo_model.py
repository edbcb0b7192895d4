"""A level scenario of constant-acceleration trains, rebuilt and run in SUMO."""

import re
import subprocess
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import sumo
from sumo_track import Network

from railsim.model import Direction, Scenario, Train
from railsim.passengers.arrivals import build_arrivals
from railsim.track.railway import Railway

PROGRAMS = Path(sumo.SUMO_HOME) / "bin"  # the native binaries, not their Python launchers
PLATFORM = 200.0
BOARDING = 20.0  # seconds for which a train stands at its first station
MASS = 400e3


class SumoRun(NamedTuple):
    """`reported` is SUMO's own figure for the simulation, without its start-up."""

    reported: float
    carried: int


class Times(NamedTuple):
    """Of one train, by call."""

    arrival: list[float]
    departure: list[float]


class SumoModel:
    def __init__(self, scenario: Scenario, network: Network, folder: Path) -> None:
        self.scenario, self.network, self.folder = scenario, network, folder
        self.railway, self.trains = Railway(scenario), scenario.required_timetable().trains
        platforms = (
            f'<trainStop id="{way}{n}" lane="{edge}_0" personCapacity="100000" '
            f'startPos="{max(end - PLATFORM, 0):.3f}" endPos="{end:.3f}"/>'
            for way, stops in network.stops.items()
            for n, (edge, end) in enumerate(stops)
        )
        self._write("nodes", network.nodes)
        self._write("edges", network.edges)
        self._write("additional", platforms)
        files = "-n", "nodes.xml", "-e", "edges.xml", "-o", "net.xml"
        self._call("netconvert", *files, "--no-internal-links", "--precision", "4")
        self._write_traffic("traffic", self.trains, self._passengers(), {})

    def run_timetable(self) -> SumoRun:
        """The scenario's trains and Poisson passengers, at a 1 s step. Every train must arrive."""
        report = self._simulate("traffic", 1.0, self.trains, "--duration-log.statistics")
        duration = re.search(r"Performance:\s+Duration: ([\d.]+)s", report)
        arrived = re.search(r"^Statistics \(avg of (\d+)", report, re.MULTILINE)
        rides = re.search(r"Ride Statistics \(avg of (\d+)", report)
        if not (duration and arrived and int(arrived[1]) == len(self.trains)):
            raise RuntimeError(f"Not all of the {len(self.trains)} trains arrived:\n{report}")
        return SumoRun(float(duration[1]), int(rides[1]) if rides else 0)

    def times(
        self, trains: Sequence[Train], step: float, late: Mapping[str, float] | None = None
    ) -> dict[str, Times]:
        """Run empty trains, some of which start `late` by so many seconds."""
        self._write_traffic("empty", trains, [], late or {})
        self._simulate("empty", step, trains, "--stop-output", "calls.xml")
        found = {train.name: Times([], []) for train in trains}
        for call in ElementTree.parse(self.folder / "calls.xml").getroot():
            found[call.attrib["id"]].arrival.append(float(call.attrib["started"]))
            found[call.attrib["id"]].departure.append(float(call.attrib["ended"]))
        return found

    def _passengers(self) -> Iterator[tuple[float, str]]:
        rng = np.random.default_rng(1)
        for way, stops in self.network.stops.items():
            arrivals = build_arrivals(self.railway, way)
            for (period, origin, goal), count in np.ndenumerate(rng.poisson(arrivals.trips)):
                window = arrivals.opens[period, origin], arrivals.closes[period, origin]
                edge, end = stops[origin]
                for number, when in enumerate(rng.uniform(*window, count)):
                    person = (
                        f'<person id="{way}.{period}.{origin}.{goal}.{number}" '
                        f'depart="{when:.1f}" departPos="{end - 1:.2f}">'
                        f'<ride from="{edge}" trainStop="{way}{goal}" lines="ANY"/></person>'
                    )
                    yield when, person

    def _write_traffic(
        self,
        file: str,
        trains: Sequence[Train],
        people: Iterable[tuple[float, str]],
        late: Mapping[str, float],
    ) -> None:
        kind = self.scenario.train_type()
        effort = MASS * (kind.acceleration or 0) / 1000
        header = [
            f'<vType id="train" vClass="rail" carFollowModel="Rail" trainType="custom" '
            f'length="{kind.length}" maxSpeed="{kind.max_speed}" decel="{kind.braking}" '
            f'mass="{MASS}" massFactor="1" speedTable="0 100" tractionTable="{effort} {effort}" '
            f'resistanceTable="0 0" speedFactor="1" speedDev="0" boardingDuration="0" '
            f'personCapacity="{kind.capacity:.0f}"/>',
            *(f'<route id="{w}" edges="{" ".join(e)}"/>' for w, e in self.network.routes.items()),
        ]
        vehicles = [(t.start - BOARDING, self._vehicle(t, late.get(t.name, 0))) for t in trains]
        self._write("routes", header + [text for _, text in sorted([*vehicles, *people])], file)

    def _vehicle(self, train: Train, late: float) -> str:
        line, dwell = self.scenario.line, self.scenario.dwell.minimum
        forward = line.index(train.stops[0]) < line.index(train.stops[-1])
        way = Direction.FORWARD if forward else Direction.REVERSE
        waits = [f'until="{train.start + late}"'] + [
            f'duration="{dwell}"' + (f' until="{call.departure}"' if call.departure else "")
            for call in train.calls[1:]
        ]
        stops = (
            f'<stop trainStop="{way}{self.railway.station(station, way)}" {wait}/>'
            for station, wait in zip(train.stops, waits, strict=True)
        )
        return (
            f'<vehicle id="{train.name}" type="train" route="{way}" line="L" departPos="stop" '
            f'depart="{train.start - BOARDING}">{"".join(stops)}</vehicle>'
        )

    def _simulate(self, file: str, step: float, trains: Sequence[Train], *options: str) -> str:
        """From the first passenger until the last train can have arrived, with no teleporting."""
        opens = (period.start for period in self.scenario.demand.periods)
        begin = min([*opens, trains[0].start - BOARDING])
        longest = 1.15 * self.railway.all_stop_times(Direction.FORWARD)[-1]
        end = max(max(train.start + longest, (train.calls[-1].time or 0) + 300) for train in trains)
        files = "-n", "net.xml", "-a", "additional.xml", "-r", f"{file}.xml"
        times = "--begin", f"{begin:.0f}", "--end", f"{end:.0f}", "--step-length", str(step)
        quiet = "--no-step-log", "--no-warnings", "--time-to-teleport", "-1"
        return self._call("sumo", *files, *times, *quiet, *options)

    def _write(self, root: str, lines: Iterable[str], file: str | None = None) -> None:
        text = "\n".join([f"<{root}>", *lines, f"</{root}>"])
        (self.folder / f"{file or root}.xml").write_text(text)

    def _call(self, program: str, *arguments: str) -> str:
        command = [PROGRAMS / program, "--xml-validation", "never", *arguments]
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr)
        return done.stdout
