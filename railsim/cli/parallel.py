"""The options of commands that spread their work over cores or a cluster."""

from typing import Annotated

import typer

WorkerCount = Annotated[
    int | None,
    typer.Option(
        "--workers", metavar="N", min=1, help="Processes to use.", show_default="one per core"
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Send the work to the Dask scheduler at ADDRESS."
    ),
]
