"""The notebooks that `oncotrend lessons` writes can be used without the book."""

import re
from types import SimpleNamespace

import nbformat
import pytest
from markdown_it import MarkdownIt
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from oncotrend.book.students import LESSONS, file_name, for_students


def student_sources(folder, cells, solutions=False):
    path = folder / "lesson.ipynb"
    nbformat.write(new_notebook(cells=cells), path)
    notebook = for_students(SimpleNamespace(notebook=path), solutions)
    return [cell.source for cell in notebook.cells]


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.name)
def test_every_link_leads_to_a_lesson_or_a_definition(lesson):
    notebook = for_students(lesson)
    nbformat.validate(notebook)
    prose = "\n\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    page = MarkdownIt().enable("table").render(re.sub(r"\$\$[^$]+\$\$|\$[^$]+\$", "", prose))
    headings = [text.replace(" ", "-") for text in re.findall(r"<h\d>(.+)</h\d>", page)]
    targets = re.findall(r'href="(?!http)([^"]+)"', page)
    for target in targets:
        if target.startswith("#"):
            assert headings.count(target[1:]) == 1, target
        else:
            assert target in [file_name(other.name) for other in LESSONS]
    term_links = [target for target in targets if target.startswith("#")]
    assert len(term_links) == lesson.notebook.read_text("utf-8").count("glossary.md#")


def test_only_the_linked_terms_are_defined(tmp_path):
    cell = new_markdown_cell("## Prior\n\nA [prior](../book/glossary.md#prior), and $E[y](1 - p)$.")
    text, terms = student_sources(tmp_path, [cell])
    assert '[prior](#Prior-in-brief "The probability distribution' in text
    assert "$E[y](1 - p)$" in text
    assert re.findall("### (.+)", terms) == ["Prior in brief"]
    assert terms.endswith("when the data are few.")


def test_the_explanation_of_a_solution_goes_with_it(tmp_path):
    cells = [
        new_code_cell("page.say('before')", metadata={"tags": ["remove-input"]}),
        new_code_cell("answer = 3", metadata={"tags": ["hide-cell"]}),
        new_code_cell("page.say(answer)", metadata={"tags": ["remove-input", "hide-output"]}),
        new_markdown_cell("## Summary"),
        new_code_cell("page.say('after')", metadata={"tags": ["remove-input"]}),
    ]
    kept = ["page.say('before')", "# Your answer", "## Summary", "page.say('after')"]
    assert student_sources(tmp_path, cells) == kept
    assert student_sources(tmp_path, cells, solutions=True) == [cell.source for cell in cells]
