"""The controls of a chapter, which come from its `Options`, and the parameters that they give."""

import re
from collections.abc import Sequence
from dataclasses import Field, fields
from typing import Any

from oncotrend.app.controls import Choices, Control, Form, Group, filled, menu, value_of
from oncotrend.app.uploads import Files
from oncotrend.chapters.catalogue import Chapter
from oncotrend.chapters.options import FILE_CONVERTERS, OneOf, standard_population, switch
from oncotrend.errors import InputError
from oncotrend.measures.standardise import STANDARDS

OWN_STANDARD = "uploaded"  # the value of `standard` that stands for the user's file
_SET_BY_EARLIER_STEPS = ("data", "population", "select", "reading")


def _options(chapter: Chapter) -> list[Field[Any]]:
    """Return the options that have a control. None of those takes a file's name as text."""
    offered = []
    for option in fields(chapter.module("options").Options):
        convert = option.metadata["convert"]
        is_file = convert in FILE_CONVERTERS and convert is not standard_population
        if not is_file and option.name not in _SET_BY_EARLIER_STEPS:
            offered.append(option)
    return offered


def _plain(description: str) -> str:
    """Return Markdown without its links and marks."""
    return re.sub(r"\[([^\]]+)\]\([^)]+\)", r"\1", description).replace("`", "")


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _standards(option: Field[Any], files: Files) -> tuple[tuple[str, str], ...]:
    choices = [
        ("" if name == option.default else name, _capitalised(title))
        for name, title in STANDARDS.items()
    ]
    if files["standard"]:
        choices.append((OWN_STANDARD, f"Your file, {files['standard'][0].name}"))
    return tuple(choices)


def _control(option: Field[Any], chapter: Chapter, files: Files) -> Control:
    key = ("parameter", option.name)
    label = _capitalised(option.name.replace("_", " "))
    explanation = _plain(option.metadata["description"])
    convert = option.metadata["convert"]
    default = "" if option.default is None else str(option.default)
    if convert is standard_population:
        explanation = "The population whose ages weight the standardised rates."
        return Control(key, label, _standards(option, files), explanation)
    if convert is switch:
        choices = (("", "Yes"), ("no", "No")) if option.default else (("", "No"), ("yes", "Yes"))
        return Control(key, label, choices, explanation)
    if isinstance(convert, OneOf):
        others = [choice for choice in convert.choices if choice != default]
        return Control(key, label, menu(default or "The default", others), explanation)
    if option.name == "engine":
        return Control(key, label, menu("The default", chapter.engines), explanation)
    return Control(key, label, help=explanation, placeholder=default)


def chapter_form(chapter: Chapter, files: Files, by: Sequence[str], choices: Choices) -> Form:
    """Return a chapter's main options, and then the others."""
    options = _options(chapter)
    main = [_control(each, chapter, files) for each in options if each.metadata["main"]]
    others = [_control(each, chapter, files) for each in options if not each.metadata["main"]]
    if by and chapter.name == "apc":
        explanation = "The column whose places borrow from each other's projections."
        others.append(Control(("borrow",), "Borrow", menu("No borrowing", by), explanation))
    return (
        Group("Options", filled(main, choices)),
        Group("More options", filled(others, choices), folded=True),
    )


def parameters_of(chapter: Chapter, files: Files, choices: Choices) -> dict[str, Any]:
    """Return the parameters that were set, checked and converted. Raise InputError otherwise."""
    given = {}
    for option in _options(chapter):
        value = value_of(choices, "parameter", option.name)
        if option.metadata["convert"] is standard_population and value == OWN_STANDARD:
            if len(files["standard"]) != 1:
                raise InputError("To use a standard of your own, have one file of it in use.")
            value = str(files["standard"][0])
        if value:
            given[option.name] = value
    options = chapter.module("options").Options.of(given)
    return {name: getattr(options, name) for name in given}
