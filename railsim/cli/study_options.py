"""The options that the studies and searches share."""

from typing import Annotated, Any

import typer


def option(name: str, metavar: str, help: str) -> Any:
    """One whose default, if it has any, is told in its `help`."""
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


WorkerCount = Annotated[
    int | None,
    typer.Option(
        "--workers", metavar="N", min=1, help="Processes to use.", show_default="one per core"
    ),
]
Scheduler = Annotated[
    str | None, option("--scheduler", "ADDRESS", "Send the work to the Dask scheduler at ADDRESS.")
]
TimeLimit = Annotated[
    str | None,
    option(
        "--time-limit",
        "TIME",
        'The longest to search: seconds, or as "2 min". [default: a fixed, repeatable effort]',
    ),
]
Evaluations = Annotated[
    int | None, option("--evaluations", "N", "Score about this many candidates.")
]
ObjectiveName = Annotated[
    str | None,
    option(
        "--objective",
        "NAME",
        "simulated, frequency, fastest-train or ab. [default: search.objective, else simulated]",
    ),
]
FamilyName = Annotated[str | None, option("--family", "NAME", "free, ab or zonal. [default: free]")]
MethodName = Annotated[
    str | None, option("--method", "NAME", "ga, anneal, descent or exact. [default: ga]")
]
Grid = Annotated[
    str | None, option("--grid", "TIME", 'Leave, and wait for other trains, on steps like "1 min".')
]
MaxPatterns = Annotated[
    int | None, option("--max-patterns", "N", "The most stopping patterns in a direction.")
]
Overtakes = Annotated[
    bool | None,
    typer.Option(
        "--overtakes/--no-overtakes",
        help="Plan overtakes where there is track for them. [default: search.overtakes]",
        show_default=False,
    ),
]
MaxFleet = Annotated[
    int | None, option("--max-fleet", "N", "The most units that the timetable may need.")
]


def search_settings(**flags: object) -> list[str]:
    """Those flags that were given, as `--set` would set the `[search]` keys of their names."""
    return [
        f"search.{key}={str(value).lower() if isinstance(value, bool) else value}"
        for key, value in flags.items()
        if value is not None
    ]


def seconds(flag: str, text: str | None) -> float | None:
    """The span of time given to `flag`. A bare number is in seconds."""
    from railsim.formats.files import blame
    from railsim.formats.quantities import Kind, parse_quantity

    with blame(flag):
        return None if text is None else parse_quantity(text, Kind.TIME, unit="s")
