"""The reference pages against the code that they describe."""

import doctest
import importlib
import inspect
import re

import pytest
import typer

from oncotrend.book.option_tables import with_option_tables
from oncotrend.cli import app
from oncotrend.locations import ASSETS, PACKAGE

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


def test_the_tables_of_parameters_are_current():
    assert with_option_tables(COMMANDS) == COMMANDS, "Run make docs."


def modules_with_examples():
    for path in sorted(PACKAGE.rglob("*.py")):
        if ">>> " in path.read_text("utf-8"):
            parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
            yield ".".join(parts).removesuffix(".__init__")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_the_docstrings_examples_run(name, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.testmod(importlib.import_module(name), optionflags=flags).failed == 0


def public_functions():
    """Yield each function that the reference lists, with its full name."""
    page = (ASSETS / "docs" / "reference.md").read_text("utf-8")
    for name, members in re.findall(r"automodule:: (\S+)\n +:members:(.*)", page):
        module = importlib.import_module(name)
        defined = [k for k, v in vars(module).items() if getattr(v, "__module__", "") == name]
        listed = members.replace(",", " ").split() or getattr(module, "__all__", defined)
        for member in listed:
            if not member.startswith("_") and inspect.isfunction(getattr(module, member)):
                yield f"{name}.{member}", getattr(module, member)


def test_each_public_function_has_an_example():
    docstrings = {name: function.__doc__ or "" for name, function in public_functions()}
    assert "oncotrend.api.project" in docstrings
    assert [name for name, text in docstrings.items() if "Examples\n" not in text] == []


def test_every_command_and_option_is_listed():
    for name, command in typer.main.get_command(app).commands.items():
        options = [word for option in command.params for word in option.opts if word[0] == "-"]
        assert [word for word in (f"oncotrend {name}", *options) if word not in COMMANDS] == []
