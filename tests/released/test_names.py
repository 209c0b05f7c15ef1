"""Each name of a release is still importable from its old place, and takes its old arguments."""

import dataclasses
import importlib
import inspect
import re
from collections import defaultdict
from pathlib import Path

import pytest

from oncotrend._released.finder import _entries

RELEASED = defaultdict(set)
for listing in Path(__file__).parent.glob("names-*.txt"):
    for line in listing.read_text().split():
        module_name, _, entry = line.partition(":")
        RELEASED[module_name].add(entry)


def renamed_arguments(value):
    return _entries().get(f"{value.__module__}:{value.__qualname__}", {})


def argument_faults(function, old_arguments):
    """Why a call that was written for the old arguments would now fail or mean something else."""
    renamed = renamed_arguments(function)
    signature = inspect.signature(function)
    by_position, _, by_keyword = old_arguments.partition("*")
    ordered = [word for word in by_position.split(",") if word]
    every = ordered + [word for word in by_keyword.split(",") if word]

    def now(word):
        return renamed.get(word.rstrip("="), word.rstrip("="))

    calls = [every, [word for word in every if not word.endswith("=")]]
    for call in calls:
        try:
            signature.bind(**dict.fromkeys(map(now, call)))
        except TypeError as error:
            yield str(error)
    positional = [
        p.name for p in signature.parameters.values() if p.kind is p.POSITIONAL_OR_KEYWORD
    ]
    if positional[: len(ordered)] != list(map(now, ordered)):
        yield f"its arguments were {ordered}, and are {positional}"


def faults(module, entry):
    path, old_arguments = re.fullmatch(r"([\w.]*)(?:\((.*)\))?", entry).groups()
    value = module
    for name in filter(None, path.split(".")):
        if not hasattr(value, name):
            is_field = dataclasses.is_dataclass(value) and name in value.__dataclass_fields__
            return [] if is_field else ["it is gone"]
        value = getattr(value, name)
    return [] if old_arguments is None else list(argument_faults(value, old_arguments))


@pytest.mark.parametrize("module_name", sorted(RELEASED))
def test_released_names_keep_working(module_name):
    module = importlib.import_module(module_name)
    broken = {entry: why for entry in RELEASED[module_name] if (why := faults(module, entry))}
    assert broken == {}


def test_the_check_notices_a_lost_name_and_a_changed_call():
    module = importlib.import_module("oncotrend.measures.summary")
    assert faults(module, "interval(draws,level=)") == []
    for entry in ("no_such_name", "interval(level,draws)", "interval(draws,width=)", "interval()"):
        assert faults(module, entry)


def test_every_move_leads_somewhere():
    for name, moves in _entries().items():
        if ":" not in name:
            module = importlib.import_module(name)
            assert all(hasattr(module, old) for old in moves if old != "*"), name
