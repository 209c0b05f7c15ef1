"""The notebooks as they are kept: short cells, and parameters that match the options."""

import ast
import statistics
from dataclasses import fields

import nbformat
import papermill
import pytest

from oncotrend.chapters.catalogue import CHAPTERS
from oncotrend.chapters.outline import outline

RUNNABLE = [chapter for chapter in CHAPTERS if not chapter.lesson]


def name_of(chapter):
    return chapter.name


def code_cells(chapter):
    return [cell for cell in nbformat.read(chapter.notebook, 4).cells if cell.cell_type == "code"]


@pytest.mark.parametrize("chapter", CHAPTERS, ids=name_of)
def test_cells_are_short_and_have_no_outputs(chapter):
    cells = code_cells(chapter)
    # The parameter cell needs a line for each option.
    code = [cell.source for cell in cells if "parameters" not in cell.metadata.get("tags", [])]
    assert [source for source in code if len(source.splitlines()) > 25] == []
    assert not any(cell.outputs for cell in cells)
    assert sum("parameters" in cell.metadata.get("tags", []) for cell in cells) == 1


@pytest.mark.parametrize("chapter", RUNNABLE, ids=name_of)
def test_the_parameter_cell_has_the_options_and_their_defaults(chapter):
    (cell,) = (c for c in code_cells(chapter) if "parameters" in c.metadata.get("tags", []))
    statements = ast.parse(cell.source).body
    in_cell = {line.targets[0].id: ast.literal_eval(line.value) for line in statements}
    options = fields(chapter.module("options").Options)
    assert in_cell == {option.name: option.default for option in options}
    assert list(papermill.inspect_notebook(str(chapter.notebook))) == list(in_cell)


@pytest.mark.parametrize("chapter", RUNNABLE, ids=name_of)
def test_a_chapter_shows_sections_that_exist(chapter):
    assert statistics.median(len(cell.source.splitlines()) for cell in code_cells(chapter)) < 10
    names = [part for part in outline(chapter.notebook) if isinstance(part, str)]
    assert {"source", "methods"} < set(names)
    assert all(hasattr(chapter.module("sections"), name) for name in names)
