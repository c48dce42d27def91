"""`lint-imports` keeps the layers in order, but misses a cycle through a package's `__init__`."""

from graphlib import TopologicalSorter

import grimp


def test_no_module_imports_itself_by_any_route_deferred_or_not():
    graph = grimp.build_graph("bayeswave", exclude_type_checking_imports=True, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    assert "bayeswave.ppl.hierarchy" in imports["bayeswave.pymc_api"]  # A deferred import.
    TopologicalSorter(imports).prepare()  # Raises an error that lists the cycle.
