"""No module of `cli` or `report` imports itself by way of others."""

import pytest

grimp = pytest.importorskip("grimp", reason="import-linter is not installed")


def test_there_is_no_circle_even_inside_functions_or_for_type_checking():
    graph = grimp.build_graph("railsim", cache_dir=None)
    for command in graph.find_children("railsim.report.commands"):
        graph.add_import(importer="railsim.report.declarations", imported=command)
    for command in graph.find_children("railsim.cli") - {"railsim.cli.main"}:
        graph.add_import(importer="railsim.cli.main", imported=command)
    ours = graph.find_descendants("railsim.cli") | graph.find_descendants("railsim.report")
    for module in graph.modules - ours - {"railsim"}:
        graph.remove_module(module)
    circles = [
        chain
        for module in sorted(ours)
        for imported in graph.find_modules_directly_imported_by(module) & ours
        if (chain := graph.find_shortest_chain(imported, module))
    ]
    assert circles == []
