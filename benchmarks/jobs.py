"""The work that is timed, run by `versions.Worker` with either version of railsim.

A job sets up and warms its kernels, and returns a function that does the work once and gives its
figures. What the release runs must keep to its API; the rest imports today's modules for itself.
"""

import io
import json
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hot_spots import profile

import railsim

Work = Callable[[], dict[str, Any]]
STRESS_RUNS = 40
SIMPY_RUNS = 30
SEARCH_SECONDS = 5


class Timed(NamedTuple):
    """`cpu` includes child processes."""

    result: Any
    cpu: float
    clock: float

    def own(self, seconds: float) -> float:
        """Seconds that the action itself read from the clock, less the time it had no core."""
        return seconds * min(self.cpu / self.clock, 1)


def timed(action: Callable[[], Any]) -> Timed:
    def cpu() -> float:
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    before, started = cpu(), time.perf_counter()
    result = action()
    return Timed(result, cpu() - before, time.perf_counter() - started)


def stress(name: str) -> Work:
    """Seconds a run, with the study's planning and statistics shared among its runs."""
    study = partial(railsim.stress, railsim.load_scenario(name), workers=1)
    study(runs=2)
    return lambda: {"seconds": timed(partial(study, runs=STRESS_RUNS)).cpu / STRESS_RUNS}


def search(name: str, *overrides: str) -> Work:
    """Seconds a candidate on one core, over a whole search."""
    optimize = partial(
        railsim.optimize, railsim.load_scenario(name, overrides=overrides), workers=1
    )
    optimize(evaluations=2000)

    def work() -> dict[str, float]:
        done = timed(partial(optimize, time_limit=SEARCH_SECONDS))
        summary = done.result.summary()
        return {"seconds": done.own(summary["search_s"]) / summary["evaluations"]}

    return work


def simpy(name: str, *overrides: str) -> Work:
    """Seconds for one run of a plan, with individual passengers."""
    from railsim.simulation.engine import simulate

    plan = railsim.verify(railsim.load_scenario(name, overrides=overrides)).plan
    carried = simulate(plan, seed=1).passengers.delivered

    def work() -> dict[str, float]:
        cpu = sum(timed(partial(simulate, plan, seed=1)).cpu for _ in range(SIMPY_RUNS))
        return {"seconds": cpu / SIMPY_RUNS, "carried": carried}

    return work


def sumo(name: str, *overrides: str) -> Work:
    """Seconds for one run by SUMO's own clock, and on the clock as a process."""
    model = _sumo_model(name, *overrides)

    def work() -> dict[str, float]:
        done = timed(model.run_timetable)
        seconds, carried = done.own(done.result.reported), done.result.carried
        return {"seconds": seconds, "process": done.clock, "carried": carried}

    return work


def agreement(name: str) -> Work:
    import agreement

    model = _sumo_model(name)
    compare = agreement.meets if model.scenario.line.single_track else agreement.running_times
    return partial(compare, model)


def cores(study: str, size: str, workers: str) -> Work:
    """Seconds on the clock for `size` stress runs or, breeding included, for one candidate."""
    scenario = railsim.load_scenario("up-north-flat")

    def work(size: int = int(size)) -> dict[str, float]:
        if study == "stress":
            runs = partial(railsim.stress, scenario, runs=size, workers=int(workers))
            return {"seconds": timed(runs).clock}
        summary = railsim.optimize(scenario, evaluations=size, workers=int(workers)).summary()
        return {"seconds": summary["search_s"] / summary["evaluations"]}

    work(int(size) // 100)
    return work


def growth(name: str) -> Work:
    import scaling

    return partial(scaling.ratios, railsim.load_scenario(name))


def command(*arguments: str) -> Work:
    """A command in this process, for its profile. Its imports are a part of that."""

    def work() -> dict[str, float]:
        from railsim.cli.main import main

        sys.argv[1:] = [*arguments, "--no-report", "--out", "profiled"]
        with suppress(SystemExit), redirect_stdout(io.StringIO()):
            main()
        return {}

    return work


def _compile_times(work: Work) -> str:
    from compile_times import compile_times

    return compile_times(work)


def _sumo_model(name: str, *overrides: str) -> Any:
    from sumo_model import SumoModel
    from sumo_track import network

    scenario = railsim.load_scenario(name, overrides=overrides)
    return SumoModel(scenario, network(scenario), Path(SCRATCH.name))


def serve(job: str, *arguments: str) -> None:
    work = JOBS[job](*arguments)
    print(json.dumps(railsim.__file__), flush=True)
    answers = {
        "run": work,
        "profile": partial(profile, work),
        "kernels": partial(_compile_times, work),
    }
    for request in sys.stdin:
        print(json.dumps(answers[request.strip()]()), flush=True)


JOBS = {f.__name__: f for f in (stress, search, simpy, sumo, agreement, cores, growth, command)}
SCRATCH = tempfile.TemporaryDirectory()

if __name__ == "__main__":
    with SCRATCH:
        serve(*sys.argv[1:])
