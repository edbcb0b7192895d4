"""Each search method's score against time, and the search's pace on one core and on all.

Every cell is a search of its own, since an annealing paces itself by its time limit. Pass the time
limits in seconds as arguments to change them.
"""

import sys
from dataclasses import replace

import railsim
from railsim.search.workers import usable_cores

LIMITS = (1.0, 3.0, 10.0)
CASES = (("up-north-flat", "simulated"), ("up-north", "frequency"), ("seoul-line4", "ab"))
METHODS = {
    "ga": ("ga", "railsim"),
    "anneal": ("anneal", "railsim"),
    "descent": ("descent", "railsim"),
    "ga, preset sogin": ("ga", "sogin"),
    "ga, preset lee": ("ga", "lee"),
}
CANDIDATES = 400_000


def scores_against_time(name: str, objective: str, limits: tuple[float, ...]) -> None:
    scenario = railsim.load_scenario(name)
    baseline = railsim.score(scenario, objective=objective).total_hours
    print(f"\n{name}, {objective} objective: hours, from a baseline of {baseline:,.1f}\n")
    print("| Method | " + " | ".join(f"{limit:g} s" for limit in limits) + " | Candidates |")
    print("|---" * (len(limits) + 2) + "|")
    for label, (method, preset) in METHODS.items():
        chosen = replace(scenario, search=replace(scenario.search, preset=preset))
        results = [
            railsim.optimize(chosen, objective=objective, method=method, time_limit=limit)
            for limit in limits
        ]
        cells = (f"{r.best.total_hours:,.1f}" + ("" if r.ok else " (not clean)") for r in results)
        print(f"| {label} | {' | '.join(cells)} | {results[-1].evaluations:,} |", flush=True)


def pace() -> None:
    scenario = railsim.load_scenario("up-north-flat")
    print("up-north-flat, simulated objective\n")
    print("| Workers | Candidates a second | Against one | Saving |\n|---|---|---|---|")
    rates = []
    for workers in sorted({1, min(usable_cores(), scenario.search.populations)}):
        result = railsim.optimize(scenario, evaluations=CANDIDATES, workers=workers)
        rates.append(result.evaluations / result.seconds)
        print(
            f"| {workers} | {rates[-1]:,.0f} | {rates[-1] / rates[0]:.2f} | {result.saving:.2%} |"
        )


def main(limits: tuple[float, ...] = LIMITS) -> None:
    pace()
    for name, objective in CASES:
        scores_against_time(name, objective, limits)


if __name__ == "__main__":
    main(tuple(map(float, sys.argv[1:])) or LIMITS)
