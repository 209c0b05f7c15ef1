"""Imports inside the packages of tables and data sets run one way, late ones included."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

import grimp
import pytest


def circle_among_siblings(imports):
    """A circle among the modules and packages of one folder, from pairs of module names."""
    graph = defaultdict(set)
    for importer, imported in imports:
        one, other = importer.split("."), imported.split(".")
        for depth, (mine, theirs) in enumerate(zip(one, other, strict=False), start=1):
            if mine != theirs:
                graph[".".join(one[:depth])].add(".".join(other[:depth]))
                break
        graph[f"module {importer}"].add(f"module {imported}")
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return error.args[1]
    return None


@pytest.mark.parametrize("package", ["oncotrend.tables", "oncotrend.datasets"])
def test_imports_do_not_run_in_a_circle(package):
    graph = grimp.build_graph("oncotrend", cache_dir=None)
    modules = {package, *graph.find_descendants(package)}
    imports = [
        (m, n) for m in modules for n in graph.find_modules_directly_imported_by(m) & modules
    ]
    assert len(imports) > 10
    assert circle_among_siblings(imports) is None


def test_a_circle_between_packages_is_noticed():
    assert circle_among_siblings([("p.a.x", "p.b.x"), ("p.b.y", "p.a.y")])
    assert circle_among_siblings([("p.a", "p"), ("p", "p.a")])
