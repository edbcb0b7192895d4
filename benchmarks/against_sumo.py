"""railsim beside SUMO on `up-north-flat`, as ratios from one run. `make bench` runs this.

Each time is the best of several, so that a busy moment on the machine does not decide a ratio.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import scaling
from sumo_model import SumoModel

import railsim
from railsim.model import Scenario, Timetable
from railsim.simulation.engine import simulate

NAME = "up-north-flat"
CANDIDATES = 200_000
RUNS = 300


class Row(NamedTuple):
    measure: str
    value: float
    target: float
    at_least: bool
    detail: str

    def __str__(self) -> str:
        met = self.value >= self.target if self.at_least else self.value <= self.target
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.2f}"
        target = f"{'≥' if self.at_least else '≤'} {self.target:,g}"
        return f"| {self.measure} | {value} | {target} | {'yes' if met else 'NO'} | {self.detail} |"


def best_time(action: Callable[[], object], repeats: int) -> float:
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        action()
        seconds.append(time.perf_counter() - started)
    return min(seconds)


def engines(scenario: Scenario, sumo: float) -> Iterator[Row]:
    plan = railsim.verify(scenario).plan
    run = best_time(lambda: simulate(plan, seed=1), 30)
    yield Row("SimPy run, times faster", sumo / run, 25, True, f"{run * 1000:.0f} ms")

    def search(workers: int) -> float:
        result = railsim.optimize(scenario, evaluations=CANDIDATES, workers=workers).summary()
        return result["evaluations"] / result["search_s"]

    one, two = map(max, zip(*((search(1), search(2)) for _ in range(5)), strict=True))
    yield Row("Candidates a core, per SUMO run", one * sumo, 60_000, True, f"{one:,.0f} a second")
    yield Row("`optimize`, two cores against one", two / one, 1.7, True, f"{two:,.0f} a second")

    def study(workers: int) -> float:
        return best_time(lambda: railsim.stress(scenario, runs=RUNS, workers=workers), 1)

    one, two = map(min, zip(*((study(1), study(2)) for _ in range(3)), strict=True))
    yield Row("`stress`, two cores against one", one / two, 1.7, True, f"{RUNS} runs, {two:.1f} s")


def processes(folder: Path, sumo: float) -> Iterator[Row]:
    def seconds(*arguments: str) -> float:
        command = [Path(sys.executable).with_name("railsim"), *arguments]
        return best_time(
            lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True), 7
        )

    verify, usage = seconds("verify", NAME, "--no-report"), seconds("--help")
    yield Row("`verify --no-report`, share of SUMO", verify / sumo, 1, False, f"{verify:.2f} s")
    yield Row("`--help`, share of SUMO", usage / sumo, 0.2, False, f"{usage:.2f} s")


def growth(scenario: Scenario) -> Iterator[Row]:
    for name, (seconds, memory) in scaling.ratios(scenario).items():
        yield Row(f"Ten times the {name}: time", seconds, 12, False, "`replay`")
        yield Row(f"Ten times the {name}: memory", memory, 12, False, "O-D tables included")


def running_times(scenario: Scenario, model: SumoModel) -> Iterator[Row]:
    all_stop = scenario.required_timetable().trains[0]
    express = replace(all_stop, calls=(all_stop.calls[0], all_stop.calls[-1]))
    for name, train in (("All-stop", all_stop), ("Express", express)):
        ours = railsim.runtime(scenario, Timetable((train,))).summary()["running_time_s"]
        theirs = model.running_time(train)
        detail = f"{ours:,.1f} s against {theirs:,.1f} s"
        yield Row(f"{name} running time, % apart", abs(ours / theirs - 1) * 100, 0.3, False, detail)


def main() -> None:
    scenario = railsim.load_scenario(NAME)
    with tempfile.TemporaryDirectory() as folder:
        model = SumoModel(scenario, Path(folder))
        runs = [model.run_timetable() for _ in range(5)]
        reported, process = min(run.reported for run in runs), min(run.process for run in runs)
        print(
            f"SUMO carries {runs[0].carried:,} passengers in {reported:.2f} s by its own clock, "
            f"{process:.2f} s as a process.\nIts signals have only two aspects, and the compiled "
            "replay that scores candidates uses flows.\n\n"
            "| Measure | Ratio | Target | Met | railsim |\n|---|---|---|---|---|"
        )
        for rows in (
            engines(scenario, reported),
            processes(Path(folder), process),
            growth(scenario),
            running_times(scenario, model),
        ):
            for row in rows:
                print(row, flush=True)


if __name__ == "__main__":
    main()
