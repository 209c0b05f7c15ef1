"""A student who reads alone finds each term defined, each name set and each result explained."""

import ast
import builtins
import re
import symtable

import nbformat
import pytest

from oncotrend.book.glossary import GLOSSARY, anchor, read_entries
from oncotrend.book.students import LESSONS, for_students
from oncotrend.locations import ASSETS

each_lesson = pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.name)
FOLDED = {"hide-cell"}
REMOVED = {"remove-input", "remove-cell"}
SHOWS_RESULT = re.compile(r"\b(print|display|page\.(figure|table|playable|backtest))\(")


def cells_of(lesson):
    return nbformat.read(lesson.notebook, 4).cells


def tags_of(cell):
    return set(cell.metadata.get("tags", []))


def names_read_inside(scope):
    """Return the global names that a scope, or one within it, reads."""
    names = {s.get_name() for s in scope.get_symbols() if s.is_global() and s.is_referenced()}
    for child in scope.get_children():
        names |= names_read_inside(child)
    return names


def undefined_names(cells):
    """Return the names that a code cell uses, and that neither it nor an earlier one defines."""
    defined = set(dir(builtins))
    undefined = set()
    for cell in cells:
        if cell.cell_type == "code":
            scope = symtable.symtable(cell.source, "cell", "exec")
            defined |= {s.get_name() for s in scope.get_symbols() if s.is_local()}
            undefined |= names_read_inside(scope) - defined
    return undefined


def outputs_of(cell):
    """Return what a cell shows, in order: "prose" or "result" for each output."""
    if cell.cell_type == "markdown":
        if cell.source.startswith("#"):
            return ["heading"]
        return ["prose"]
    outputs = []
    statements = ast.parse(cell.source).body
    for statement in statements:
        source = ast.unparse(statement)
        is_last_expression = statement is statements[-1] and isinstance(statement, ast.Expr)
        shows_value = is_last_expression and not tags_of(cell) & REMOVED
        if "page.say(" in source:
            outputs.append("prose")
        elif shows_value or SHOWS_RESULT.search(source):
            outputs.append("result")
    return outputs


def unexplained_results(cells):
    """Return the cells whose result has no prose before the next heading or visible code."""
    unexplained = []
    waiting = None
    for cell in cells:
        if tags_of(cell) & FOLDED:  # a solution explains itself
            continue
        outputs = outputs_of(cell)
        is_visible_code = cell.cell_type == "code" and not tags_of(cell) & REMOVED
        if waiting and (is_visible_code or outputs == ["heading"]):
            unexplained.append(waiting)
            waiting = None
        for output in outputs:
            waiting = cell.source if output == "result" else None
    if waiting:
        unexplained.append(waiting)
    return unexplained


def test_the_checks_find_faults():
    code, markdown = nbformat.v4.new_code_cell, nbformat.v4.new_markdown_cell
    cells = [code("def f(x):\n    return x + seed"), code("print(f(later))"), code("later = 1")]
    assert undefined_names(cells) == {"seed", "later"}
    assert unexplained_results(cells) == ["print(f(later))"]
    assert unexplained_results([code("table"), markdown("## Next\n\nText.")]) == ["table"]
    assert unexplained_results([code("table"), markdown("It shows this.")]) == []


def test_the_glossary_is_sorted_and_each_entry_links_to_a_page():
    sections = GLOSSARY.read_text("utf-8").split("\n## ")[1:]
    anchors = [anchor(section.splitlines()[0]) for section in sections]
    assert anchors == sorted(set(anchors))
    for section in sections:
        link = re.fullmatch(r"See \[.+\]\((.+)\)\.", section.strip().splitlines()[-1])
        assert link, section
        page = GLOSSARY.parent / link[1]
        assert page.with_suffix(".ipynb").exists() or page.with_suffix(".md").exists()


def test_every_link_to_the_glossary_has_its_entry():
    pages = [
        *ASSETS.glob("notebooks/*.ipynb"),
        *ASSETS.glob("book/*.md"),
        *ASSETS.glob("docs/*.md"),
    ]
    links = {
        (page.name, term)
        for page in pages
        for term in re.findall(r"glossary(?:\.md)?#([^)]+)\)", page.read_text("utf-8"))
    }
    entries = read_entries()
    assert links
    assert sorted((page, term) for page, term in links if term not in entries) == []


@each_lesson
def test_a_lesson_lists_its_prerequisites_and_they_come_earlier(lesson):
    opening = cells_of(lesson)[1].source
    parts = re.search(r"\*\*Prerequisites\*\*\s+(- .+)\*\*After this lesson", opening, re.DOTALL)
    assert parts
    earlier = {other.name for other in LESSONS[: LESSONS.index(lesson)]}
    assert set(re.findall(r"\]\((lesson-[a-z-]+)", parts[1])) <= earlier


@each_lesson
def test_a_lesson_links_its_terms(lesson):
    terms = re.findall(r"glossary\.md#([^)]+)\)", lesson.notebook.read_text("utf-8"))
    assert len(set(terms)) >= 5


@each_lesson
def test_visible_code_uses_only_names_from_visible_code(lesson):
    visible = [cell for cell in cells_of(lesson) if not tags_of(cell) & REMOVED]
    assert undefined_names(visible) == set()


@each_lesson
def test_no_cell_needs_a_solution_that_the_student_lacks(lesson):
    assert undefined_names(for_students(lesson).cells) == set()


@each_lesson
def test_every_result_is_followed_by_prose(lesson):
    assert unexplained_results(cells_of(lesson)) == []
