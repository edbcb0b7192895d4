"""Time `upgrade` on midwest-corridor, and show how far its seeds and its stages differ."""

import time
from itertools import pairwise

import numpy as np

import railsim
from railsim.model import Scenario
from railsim.planning.upgrade.goal import Goal
from railsim.planning.upgrade.searching import Operators, Search
from railsim.planning.upgrade.study import Judge, Study

SEEDS = range(1, 6)
BUDGET, TRAINS = 60e6, 40


def spread(times: list[float]) -> str:
    quickest, slowest = min(times), max(times)
    return f"{quickest / 60:6.2f} {slowest / 60:7.2f} {slowest / quickest - 1:7.3%}"


def seeds(scenario: Scenario) -> None:
    print(f"$60 million, seeds 1 to 5\n{'':34}   best   worst  spread  slowest search")
    cases = [("railsim", trains) for trains in (100, 70, 40, 10)] + [("tang", TRAINS)]
    for preset, trains in cases:
        times, clocks = [], []
        for seed in SEEDS:
            wall, cpu = time.perf_counter(), time.process_time()
            result = railsim.upgrade(
                scenario, budget=BUDGET, trains_per_day=trains, preset=preset, seed=seed
            )
            times.append(result.running_time)
            clocks.append((time.perf_counter() - wall, time.process_time() - cpu))
        wall, cpu = np.max(clocks, axis=0)
        label = f"{preset}, {trains} trains a day"
        print(f"{label:34} {spread(times)}  {wall:.1f} s ({cpu:.1f} s of CPU)")


def without_local_search(scenario: Scenario) -> None:
    assert scenario.corridor
    study = Study(scenario, scenario.corridor)
    judge = Judge(study, Goal(TRAINS, BUDGET))
    for operators in Operators:
        plans = [Search(study, operators=operators, seed=seed).bred(judge)[0] for seed in SEEDS]
        times = judge.totals(np.array(plans)).time.tolist()
        print(f"{f'{operators} alone, {TRAINS} trains a day':34} {spread(times)}")


def budgets(scenario: Scenario) -> None:
    """Each is a search of its own, so nothing but its quality keeps the times in order."""
    print(f"\n{TRAINS} trains a day\nbudget   minutes  saved per $1M")
    times = []
    for millions in range(25, 101, 5):
        answer = railsim.upgrade(scenario, budget=millions * 1e6, trains_per_day=TRAINS).answer
        times.append(answer.totals.time)
        print(f"{f'${millions}M':>6} {times[-1] / 60:9.2f} {answer.minutes_per_million:14.3f}")
    print(f"Rises with the budget: {sum(after > before for before, after in pairwise(times))}")


def main() -> None:
    scenario = railsim.load_scenario("midwest-corridor")
    railsim.upgrade(scenario, budget=BUDGET)  # compiles
    seeds(scenario)
    without_local_search(scenario)
    budgets(scenario)


if __name__ == "__main__":
    main()
