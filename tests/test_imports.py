"""No module of the package imports itself by way of others. Imports inside functions count."""

import graphlib

import grimp


def find_circle(graph):
    """Return the modules of one circle of imports, or an empty list."""
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    try:
        graphlib.TopologicalSorter(imports).prepare()
    except graphlib.CycleError as error:
        return error.args[1][::-1]
    return []


def test_no_imports_run_in_a_circle():
    graph = grimp.build_graph("oncotrend", exclude_type_checking_imports=True, cache_dir=None)
    assert "oncotrend.inference.fit" in graph.modules
    assert " imports ".join(find_circle(graph)) == ""


def test_a_circle_through_a_function_is_found(tmp_path, monkeypatch):
    package = tmp_path / "circular_example"
    package.mkdir()
    (package / "__init__.py").write_text("")
    (package / "first.py").write_text("from circular_example import second\n")
    (package / "second.py").write_text("def later():\n    from circular_example import first\n")
    monkeypatch.syspath_prepend(tmp_path)
    circle = find_circle(grimp.build_graph("circular_example", cache_dir=None))
    assert set(circle) == {"circular_example.first", "circular_example.second"}
