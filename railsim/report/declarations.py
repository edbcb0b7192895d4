"""Find the module that declares a result's report. Only that command's code is loaded."""

from importlib import import_module
from importlib.util import find_spec

from railsim.model.result import Result
from railsim.report.contents import Contents


def contents_of(result: Result) -> Contents:
    """What the module of the result's command declares; nothing if there is no such module."""
    name = f"railsim.report.commands.{result.command}"
    return import_module(name).contents(result) if find_spec(name) else Contents()
