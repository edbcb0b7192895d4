"""`upgrade`: choose the track works that buy the most running time."""

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from enum import StrEnum
from typing import TypeVar

from railsim.model import Assumption, InputError, Scenario, Timetable
from railsim.model.errors import require
from railsim.model.upgrade import Corridor
from railsim.planning.upgrade.answers import answer_all
from railsim.planning.upgrade.goal import Goal
from railsim.planning.upgrade.result import Upgraded
from railsim.planning.upgrade.searching import Method, Operators, Search
from railsim.planning.upgrade.study import Study
from railsim.search.controls import Progress, check_seed, check_time_limit
from railsim.search.genetic.budget import interruption

MOST_GOALS = 200

Word = TypeVar("Word", bound=StrEnum)
Values = float | Iterable[float] | None


def upgrade(
    scenario: Scenario,
    timetable: Timetable | None = None,
    *,
    budget: Values = None,
    trains_per_day: Values = None,
    capital_budget: float | None = None,
    operating_budget: float | None = None,
    target: float | None = None,
    force: Iterable[str] = (),
    forbid: Iterable[str] = (),
    method: str = "ga",
    preset: str = "railsim",
    time_limit: float | None = None,
    seed: int = 1,
    progress: Progress | None = None,
) -> Upgraded:
    """The quickest plan within the budgets, or the cheapest that meets a `target` in seconds.

    Budgets are present values in dollars: `budget` of capital, maintenance and fuel together,
    `operating_budget` of the last two. Several values of `budget` or `trains_per_day` make a
    sweep, and the result describes the last of each. `force` and `forbid` add to the scenario's.
    The searches of a sweep share the `time_limit`, in seconds. A corridor that lists no services
    takes them from `timetable`, or from the scenario's own.
    """
    check_time_limit(time_limit)
    check_seed(seed)
    if timetable is not None:
        scenario = scenario.with_timetable(timetable)
    corridor = _ruled(_corridor_of(scenario), force, forbid)
    scenario = replace(scenario, corridor=corridor)
    if budget is None and capital_budget is None and operating_budget is None and target is None:
        budget = corridor.budget
        require(budget is not None, "Give a budget, as in --budget 60M, or a --target time.")
    others = [math.inf if each is None else each for each in (capital_budget, operating_budget)]
    traffic = _numbers(
        _usual_traffic(scenario, corridor) if trains_per_day is None else trains_per_day
    )
    goals = [
        Goal(trains, total, others[0], others[1], target)
        for trains in traffic
        for total in _numbers(math.inf if budget is None else budget)
    ]
    require(0 < len(goals) <= MOST_GOALS, f"A sweep takes from 1 to {MOST_GOALS} points.")
    ways = _word(Method, method, "method"), _word(Operators, preset, "preset")
    study, began = Study(scenario, corridor), time.perf_counter()
    with interruption() as interrupted:
        search = Search(study, *ways, seed, (time_limit or math.inf) / len(goals), interrupted)
        answers = answer_all(search, goals, progress)
    assumed = tuple(_assumed(scenario, corridor, trains_per_day))
    seconds = time.perf_counter() - began
    return Upgraded(scenario, answers, study.evaluations, seconds, search.cut_short, assumed)


def _corridor_of(scenario: Scenario) -> Corridor:
    if scenario.corridor is None:
        first, *_, last = scenario.line.names
        raise InputError(
            f'Scenario "{scenario.name}" has no [upgrade] section. Add one to its scenario.toml:\n'
            '  [upgrade]\n  segments = "segments.csv"\n  trains_per_day = 40\n'
            "and beside it a segments.csv with a row for each stretch that is upgraded as one:\n"
            f"  from,to,signalling,crossings\n  {first},{last},CTC,3\n"
            'For a full example, run "railsim init DIR --from midwest-corridor".'
        )
    return scenario.corridor


def _ruled(corridor: Corridor, force: Iterable[str], forbid: Iterable[str]) -> Corridor:
    force, forbid = ([names] if isinstance(names, str) else names for names in (force, forbid))
    return replace(corridor, force=(*corridor.force, *force), forbid=(*corridor.forbid, *forbid))


def _numbers(values: float | Iterable[float]) -> list[float]:
    require(not isinstance(values, str), f'Give a number, not the text "{values}".')
    return [float(value) for value in (values if isinstance(values, Iterable) else [values])]


def _usual_traffic(scenario: Scenario, corridor: Corridor) -> float:
    if corridor.trains_per_day is not None:
        return corridor.trains_per_day
    if scenario.timetable is None:
        raise InputError(
            "Give --trains-per-day, or set upgrade.trains_per_day: fuel depends on it."
        )
    return len(scenario.timetable.trains)


def _word(words: type[Word], word: str, noun: str) -> Word:
    require(word in list(words), f'"{word}" is not a {noun}. Use {" or ".join(words)}.')
    return words(word)


def _assumed(scenario: Scenario, corridor: Corridor, traffic: Values) -> Iterator[Assumption]:
    if traffic is None and corridor.trains_per_day is None:
        count = f"{_usual_traffic(scenario, corridor):g}"
        yield Assumption("upgrade.trains_per_day", count, "the timetable's trains")
    if not corridor.services:
        usual = "the timetable's stopping patterns" if scenario.timetable else "nonstop each way"
        yield Assumption("upgrade.services", usual)
