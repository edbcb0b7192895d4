"""`railsim upgrade`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import railsim
from railsim.cli.common import Job, result_command
from railsim.cli.options import ScenarioName, Seed
from railsim.cli.study_options import TimeLimit, seconds

if TYPE_CHECKING:
    from railsim.model.result import Result


def _option(metavar: str, help: str, *, show_default: bool = False) -> Any:
    return typer.Option(metavar=metavar, help=help, show_default=show_default)


SWEEP = "A list, or FROM:TO:STEP, makes a sweep."
BUDGET = f"The present value of capital, added maintenance and fuel, as in 60M. {SWEEP}"
NAMES = 'a project, "segment 3" or "curve 2". May be repeated.'


@result_command(diagram=False)
def upgrade(
    job: Job,
    scenario: ScenarioName,
    budget: Annotated[str | None, _option("USD", BUDGET)] = None,
    trains_per_day: Annotated[
        str | None, _option("N", f"Both directions together. {SWEEP}")
    ] = None,
    capital_budget: Annotated[str | None, _option("USD", "A limit on capital alone.")] = None,
    operating_budget: Annotated[
        str | None, _option("USD", "A limit on the present value of added maintenance and fuel.")
    ] = None,
    target: Annotated[
        str | None, _option("TIME", 'Find the cheapest way to this running time, as in "40 min".')
    ] = None,
    force: Annotated[list[str] | None, _option("NAME", f"Build {NAMES}")] = None,
    forbid: Annotated[list[str] | None, _option("NAME", f"Rule out a work, {NAMES}")] = None,
    method: Annotated[
        str, _option("ga|exact", "exact tries every plan of a small corridor.", show_default=True)
    ] = "ga",
    preset: Annotated[
        str, _option("railsim|tang", "The genetic algorithm's operators.", show_default=True)
    ] = "railsim",
    time_limit: TimeLimit = None,
    seed: Seed = 1,
) -> "Result":
    """Choose the track upgrades that buy the most minutes.

    Writes the upgraded line as a scenario, in upgraded/. Exits with 1 when even doing nothing is
    over budget, or the target is out of reach.
    """
    from railsim.formats.files import blame
    from railsim.formats.numbers import parse_number
    from railsim.formats.quantities import Kind, parse_quantity
    from railsim.formats.sections.upgrade import parse_dollars
    from railsim.formats.sweeps import parse_sweep

    given = {
        "budget": (budget, lambda text: parse_sweep(text, parse_dollars, thousands=True)),
        "trains_per_day": (trains_per_day, lambda text: parse_sweep(text, parse_number)),
        "capital_budget": (capital_budget, parse_dollars),
        "operating_budget": (operating_budget, parse_dollars),
        "target": (target, lambda text: parse_quantity(text, Kind.TIME)),
    }
    goal: dict[str, Any] = {}
    for name, (text, parse) in given.items():
        with blame("--" + name.replace("_", "-")):
            goal[name] = None if text is None else parse(text)
    loaded = job.load(scenario)
    with job.progress("Searching") as advance:
        return railsim.upgrade(
            loaded,
            **goal,
            force=force or (),
            forbid=forbid or (),
            method=method,
            preset=preset,
            time_limit=seconds("--time-limit", time_limit),
            seed=seed,
            progress=advance,
        )
