"""The reference pages against the code that they describe."""

import re

import nbformat
import papermill
import pytest
import typer
from oncotrend.compendium.chapters import CHAPTERS

from oncotrend.cli import app
from oncotrend.locations import ASSETS

COMMANDS = (ASSETS / "docs" / "commands.md").read_text("utf-8")


def test_the_python_examples_run(monkeypatch):
    monkeypatch.chdir(ASSETS)
    page, names = (ASSETS / "docs" / "api.md").read_text("utf-8"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["projection"].standardised["year_to"].max() == 1992 + 15
    assert names["fit"].diagnostics.converged


def test_the_examples_for_users_of_r_run(monkeypatch):
    monkeypatch.chdir(ASSETS)
    page, names = (ASSETS / "book" / "from-r.md").read_text("utf-8"), {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    assert names["result"].drift["measure"][0] == "net"


@pytest.mark.parametrize("chapter", CHAPTERS, ids=lambda chapter: chapter.name)
def test_every_parameter_is_listed(chapter):
    cells = nbformat.read(chapter.notebook, 4).cells
    (source,) = (c.source for c in cells if "parameters" in c.metadata.get("tags", []))
    names = re.findall(r"^(\w+) =", source, re.M)
    assert [name for name in names if f"`{name}`" not in COMMANDS] == []
    assert list(papermill.inspect_notebook(str(chapter.notebook))) == names


def test_every_command_and_option_is_listed():
    for name, command in typer.main.get_command(app).commands.items():
        options = [word for option in command.params for word in option.opts if word[0] == "-"]
        assert [word for word in (f"oncotrend {name}", *options) if word not in COMMANDS] == []
