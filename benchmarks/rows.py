"""Each measure and its target. A measure yields rows of the table that `run.py` prints."""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from pairing import paired, timer
from versions import FOLDER, TODAY, Usage, Version, Worker, release

FLAT = "up-north-flat"
PEAK = ("search.direction=forward", "search.between=06:00-09:00")
REAL = ("demand.informed=60 %", "search.overtakes=true")
COLUMNS = "| Name | Measure | Target | Measured | Met | From |\n|---|---|---|---|---|---|"


class Row(NamedTuple):
    """`profile` is called if the target is missed."""

    measure: str
    value: float
    target: float
    detail: str
    at_most: bool = False
    profile: Callable[[], str] | None = None

    @property
    def met(self) -> bool:
        return self.value <= self.target if self.at_most else self.value >= self.target

    def line(self, name: str) -> str:
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.2f}"
        target = f"at {'most' if self.at_most else 'least'} {self.target:,g}"
        cells = name, self.measure, target, value, "yes" if self.met else "NO", self.detail
        return f"| {' | '.join(cells)} |"


def stress(rounds: int) -> Iterator[Row]:
    with Worker(release(), "stress", "commuter") as old, Worker(TODAY, "stress", "commuter") as new:
        run = paired(old, new, rounds)
        detail = f"{run.first * 1000:.0f} ms to {run.second * 1000:.0f} ms"
        measure = "A stress run of the commuter day, times faster"
        yield Row(measure, run.ratio, 5, detail, profile=new.profile)


def big_day(command: str, faster: float, memory: float, rounds: int) -> Iterator[Row]:
    """The release is slow here, so it runs once between runs of today's code."""
    release().command(command, "commuter")  # these compile
    TODAY.command(command, "big")
    before = [TODAY.command(command, "big") for _ in range(rounds // 2)]
    old = release().command(command, "big")
    after = [TODAY.command(command, "big") for _ in range(rounds - len(before))]
    new = Usage(*map(median, zip(*before, *after, strict=True)))
    measure, profile = f"`{command}` of 1,000 trains", partial(_profile, command, "big")
    detail = f"{old.seconds:.1f} s to {new.seconds:.1f} s"
    yield Row(f"{measure}, times faster", old.seconds / new.seconds, faster, detail, False, profile)
    detail = f"{old.megabytes:,.0f} MB to {new.megabytes:,.0f} MB"
    yield Row(
        f"{measure}, share of the memory", new.megabytes / old.megabytes, memory, detail, True
    )


def peak(rounds: int) -> Iterator[Row]:
    with (
        Worker(release(), "search", "commuter", *PEAK) as old,
        Worker(TODAY, "search", "commuter", *PEAK, *REAL) as new,
    ):
        pace = paired(old, new, rounds)
        measure = "Candidates on a peak, with informed riders and overtakes, times as many"
        detail = f"{1 / pace.first:,.0f} a second with neither, to {1 / pace.second:,.0f}"
        yield Row(measure, pace.ratio, 2, detail, profile=new.profile)


def flat(rounds: int) -> Iterator[Row]:
    with Worker(TODAY, "sumo", FLAT) as sumo, Worker(TODAY, "search", FLAT) as search:
        pace = paired(sumo, search, rounds)
        detail = f"{1 / pace.second:,.0f} a second; SUMO {pace.first:.2f} s"
        measure = f"`{FLAT}`: candidates a core during one SUMO run"
        yield Row(measure, pace.ratio, 60_000, detail, profile=search.profile)
    yield from _beside_sumo(f"`{FLAT}`", FLAT, rounds)


def single(rounds: int) -> Iterator[Row]:
    yield from _beside_sumo("Single track", "single", rounds)
    found = _once("agreement", "single")
    detail = f"all {found['trains']} trains arrive in both"
    yield Row("Its departures, seconds from SUMO's", found["apart"], 1, detail, True)
    ours, theirs = found["opposing"]
    detail = f"{ours:.0f} s in railsim, {theirs:.0f} s in SUMO"
    yield Row("Seconds that a late train costs an opposing one", min(ours, theirs), 60, detail)


def compiling(rounds: int) -> Iterator[Row]:
    """Each command from an empty cache, less the same command again. One round is long enough."""
    search = "optimize", "commuter", "--evaluations=2000", "--workers=1", *_set(PEAK)
    for measure, command, more in (
        ("`verify`", ("verify", "commuter"), []),
        ("`optimize`", search, []),
        ("`optimize` with informed riders and overtakes", search, _set(REAL)),
    ):
        if not more:
            old = _compiling(release(), *command)
        new = _compiling(TODAY, *command, *more)
        detail = f"{old:.1f} s{' with neither,' * bool(more)} to {new:.1f} s"
        profile = partial(_kernels, *command, *more)
        yield Row(
            f"Compiling for {measure}, share of the time", new / old, 1, detail, True, profile
        )


def page(rounds: int) -> Iterator[Row]:
    from page import measure, table  # this imports railsim, so it comes after the rows of memory

    figures = measure()
    redraws = [times for label, times in figures.items() if label.endswith("(ms)")]
    ratios, (old, new) = [a / b for a, b in redraws], map(median, zip(*redraws, strict=True))
    detail = f"{old:.0f} ms to {new:.0f} ms; the least of {len(ratios)} views is {min(ratios):.1f}"
    label = "Redrawing a page of 500 trains, times faster"
    yield Row(label, median(ratios), 3, detail, profile=partial(table, figures))


def cores(rounds: int) -> Iterator[Row]:
    for study, size, unit in (
        ("optimize", 250_000, "candidates"),
        ("optimize", 1_000_000, "candidates"),
        ("stress", 1000, "runs"),
    ):
        job = partial(Worker, TODAY, "cores", study, str(size))
        with job("1") as one, job("2") as two:
            both = paired(one, two, rounds)
        pace = (size if study == "stress" else 1) / both.second
        measure = f"`{study}`, {size:,} {unit}, two cores against one"
        yield Row(measure, both.ratio, 1.7, f"{pace:,.0f} a second")


def start(rounds: int) -> Iterator[Row]:
    def show_help() -> None:
        TODAY.start(["-m", "railsim", "--help"], stdout=subprocess.DEVNULL).wait()

    with Worker(TODAY, "sumo", FLAT) as sumo:

        def process() -> float:
            sumo()
            return sumo.last["process"]

        verify = partial(TODAY.command, "verify", FLAT)
        for name, command, target in (("verify", verify, 1), ("--help", show_help, 0.2)):
            command()
            share = paired(timer(command), process, rounds)
            measure = f"`{name}`, share of SUMO's process"
            yield Row(measure, share.ratio, target, f"{share.first:.2f} s", True)


def growth(rounds: int) -> Iterator[Row]:
    for name, (seconds, memory) in _once("growth", FLAT).items():
        yield Row(f"Ten times the {name}: time", seconds, 12, "`replay`", True)
        yield Row(f"Ten times the {name}: memory", memory, 12, "O-D tables included", True)


def running(rounds: int) -> Iterator[Row]:
    for name, (ours, theirs) in _once("agreement", FLAT).items():
        apart, detail = abs(ours / theirs - 1) * 100, f"{ours:,.1f} s against {theirs:,.1f} s"
        yield Row(f"{name} running time, % from SUMO's", apart, 0.3, detail, True)


def _beside_sumo(label: str, name: str, rounds: int) -> Iterator[Row]:
    with Worker(TODAY, "sumo", name) as sumo, Worker(TODAY, "simpy", name) as simpy:
        run = paired(sumo, simpy, rounds)
        detail = (
            f"{run.second * 1000:.0f} ms for {simpy.last['carried']:,.0f} passengers; "
            f"SUMO {run.first:.2f} s for {sumo.last['carried']:,}"
        )
        measure = f"{label}: a SimPy run, times faster than SUMO"
        yield Row(measure, run.ratio, 25, detail, profile=simpy.profile)


def _once(job: str, name: str) -> dict:
    with Worker(TODAY, job, name) as worker:
        return worker.ask("run")


def _set(overrides: tuple[str, ...]) -> list[str]:
    return [f"--set={each}" for each in overrides]


def _compiling(version: Version, *command: str) -> float:
    with tempfile.TemporaryDirectory(dir=FOLDER) as empty:
        fresh = version._replace(kernels=Path(empty))
        return fresh.command(*command).seconds - fresh.command(*command).seconds


def _profile(*command: str) -> str:
    with Worker(TODAY, "command", *command) as worker:
        return worker.profile()


def _kernels(*command: str) -> str:
    with (
        tempfile.TemporaryDirectory(dir=FOLDER) as empty,
        Worker(TODAY._replace(kernels=Path(empty)), "command", *command) as worker,
    ):
        return worker.ask("kernels")


Measure = Callable[[int], Iterator[Row]]
WHOLE_DAYS: dict[str, Measure] = {
    "stress": stress,
    **{command: partial(big_day, command, 4, 1) for command in ("verify", "headway", "replay")},
    "repair": partial(big_day, "repair", 3, 0.5),
    **{measure.__name__: measure for measure in (peak, flat, single, compiling, page)},
}
OTHERS: dict[str, Measure] = {each.__name__: each for each in (cores, start, growth, running)}
