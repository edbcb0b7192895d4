"""`railsim init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import railsim
from railsim.cli.common import Job, Written, file_command
from railsim.cli.options import Force


@file_command
def init(
    job: Job,
    folder: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="The folder to make. Or give --out.")
    ] = None,
    source: Annotated[
        str, typer.Option("--from", metavar="NAME", help="The bundled scenario to copy.")
    ] = "starter",
    force: Force = False,
) -> Written:
    """Start a scenario of your own, to edit."""
    folder = folder or job.out
    if folder is None:
        raise railsim.InputError("Name the folder to make, as in: railsim init my-line")
    files = railsim.init(folder, source=source, overrides=job.settings or (), force=force)
    advice = f"Edit {files[0]}. Commands take its folder: railsim verify {shlex.quote(str(folder))}"
    unused = [f"--out {job.out} was not used."] * (job.out not in (None, folder))
    verdict = f'Copied the "{source}" scenario to {folder}.'
    return Written(verdict, files, findings=[advice, *unused])
