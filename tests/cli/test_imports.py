"""No module of `cli` or `report` imports itself by way of others."""

from graphlib import TopologicalSorter

import pytest

from railsim.cli.main import COMMANDS

grimp = pytest.importorskip("grimp", reason="import-linter is not installed")


def test_there_is_no_circle_even_inside_functions_or_for_type_checking():
    graph = grimp.build_graph("railsim", cache_dir=None)
    ours = graph.find_descendants("railsim.cli") | graph.find_descendants("railsim.report")
    imports = {name: graph.find_modules_directly_imported_by(name) for name in {"railsim", *ours}}
    imports["railsim.report.declarations"] |= graph.find_children("railsim.report.commands")
    imports["railsim.cli.main"] |= {f"railsim.cli.{name}" for name in COMMANDS.values()}
    order = list(TopologicalSorter(imports).static_order())  # A circle raises CycleError.
    assert order.index("railsim.report.contents") < order.index("railsim.cli.main")
