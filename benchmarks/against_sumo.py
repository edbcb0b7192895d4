"""railsim beside SUMO on `up-north-flat`, as ratios from one run. `make bench` runs this.

Each ratio is the median of several rounds.
"""

import cProfile
import pstats
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import scaling
from pairing import Timer, paired, timer
from sumo_model import SumoModel

import railsim
from railsim.model import Scenario, Timetable
from railsim.simulation.engine import simulate

NAME = "up-north-flat"
CANDIDATES = 250_000
MANY_CANDIDATES = 1_000_000
RUNS = 200
ROUNDS = 5
KERNELS = {
    ("trial_runs.py", "_run_all"): "The compiled replay",
    ("genes.py", "decode"): "Repairing and decoding genes",
    ("moves.py", "mutate"): "Mutating",
}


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


def engines(scenario: Scenario, model: SumoModel) -> Iterator[Row]:
    def sumo() -> float:
        return model.run_timetable().reported

    def search(workers: int, candidates: int = CANDIDATES) -> float:
        """Seconds for one candidate, breeding included."""
        result = railsim.optimize(scenario, evaluations=candidates, workers=workers).summary()
        return result["search_s"] / result["evaluations"]

    def study(workers: int) -> Timer:
        return timer(partial(railsim.stress, scenario, runs=RUNS, workers=workers))

    plan = railsim.verify(scenario).plan
    simulate(plan, seed=1)  # loads the kernels
    run = paired(sumo, timer(partial(simulate, plan, seed=1), 30), ROUNDS)
    yield Row("SimPy run, times faster", run.ratio, 25, True, f"{run.second * 1000:.0f} ms")
    one = paired(sumo, partial(search, 1), 3 * ROUNDS)
    pace = f"{1 / one.second:,.0f} a second"
    yield Row("Candidates a core, per SUMO run", one.ratio, 60_000, True, pace)
    for count in (CANDIDATES, MANY_CANDIDATES):
        two = paired(partial(search, 1, count), partial(search, 2, count), ROUNDS)
        measure = f"`optimize`, {count:,} candidates, two cores against one"
        yield Row(measure, two.ratio, 1.7, True, f"{1 / two.second:,.0f} a second")
    two = paired(study(1), study(2), 3)
    pace = f"{RUNS} runs in {two.second:.1f} s"
    yield Row("`stress`, two cores against one", two.ratio, 1.7, True, pace)


def processes(model: SumoModel) -> Iterator[Row]:
    program = Path(sys.executable).with_name("railsim")
    for arguments, target in ((["verify", NAME, "--no-report"], 1), (["--help"], 0.2)):
        command = [program, *arguments]
        ours = timer(
            partial(subprocess.run, command, cwd=model.folder, check=True, capture_output=True)
        )
        share = paired(ours, lambda: model.run_timetable().process, ROUNDS)
        measure = f"`{' '.join(arguments)}`, share of SUMO's process"
        yield Row(measure, share.ratio, target, False, f"{share.first:.2f} s")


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


def print_profile(scenario: Scenario) -> None:
    """Compiled functions appear whole, with all that they call."""
    with cProfile.Profile() as profile:
        railsim.optimize(scenario, evaluations=CANDIDATES, workers=1)
    stats = pstats.Stats(profile)
    own = {(Path(file).name, name): row[2] for (file, _, name), row in stats.stats.items()}
    shares = {label: own[kernel] / stats.total_tt for kernel, label in KERNELS.items()}
    shares["Python: breeding, calls into compiled code, final checks"] = 1 - sum(shares.values())
    print("\n| A search on one core | Share of its time |\n|---|---|")
    for label, share in shares.items():
        print(f"| {label} | {share:.0%} |")


def main() -> None:
    scenario = railsim.load_scenario(NAME)
    with tempfile.TemporaryDirectory() as folder:
        model = SumoModel(scenario, Path(folder))
        reported, process, carried = model.run_timetable()
        print(
            f"SUMO carries {carried:,} passengers in {reported:.2f} s by its own clock, "
            f"{process:.2f} s as a process.\nIts signals have only two aspects, and the compiled "
            "replay that scores candidates uses flows.\n\n"
            "| Measure | Ratio | Target | Met | railsim |\n|---|---|---|---|---|"
        )
        for rows in (
            engines(scenario, model),
            processes(model),
            growth(scenario),
            running_times(scenario, model),
        ):
            for row in rows:
                print(row, flush=True)
    print_profile(scenario)


if __name__ == "__main__":
    main()
