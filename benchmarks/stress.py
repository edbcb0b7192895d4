"""`stress` on `up-north`: 1,000 runs on one core and on two, and how memory grows with runs."""

import sys
import time
import tracemalloc

import railsim
from railsim.model import Scenario
from railsim.search.workers import usable_cores

RUNS = 1000


def seconds(scenario: Scenario, runs: int, workers: int) -> tuple[float, object]:
    """The time on the clock, the workers' start included, and the numbers found."""
    started = time.perf_counter()
    cases = railsim.stress(scenario, runs=runs, workers=workers).summary()["cases"]
    return time.perf_counter() - started, cases


def peak_megabytes(scenario: Scenario, runs: int) -> float:
    """In the process that gathers the workers' results."""
    tracemalloc.start()
    railsim.stress(scenario, runs=runs, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main(runs: int = RUNS) -> None:
    scenario = railsim.load_scenario("up-north")
    seconds(scenario, 2, 1)  # loads the kernels and SciPy
    (one, alone), (two, shared) = (seconds(scenario, runs, workers) for workers in (1, 2))
    print(f"{runs:,} runs of up-north, with {usable_cores()} usable cores")
    print(f"  one worker    {one:6.1f} s")
    print(f"  two workers   {two:6.1f} s")
    print(f"  speed-up      {one / two:6.2f}")
    print(f"  same numbers  {'yes' if alone == shared else 'NO':>6}")
    for count in (max(runs // 50, 1), max(runs // 5, 1)):
        print(f"  peak memory   {peak_megabytes(scenario, count):6.2f} MB for {count:,} runs")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
