"""A form as data. The forms' modules make it, and `views` turns it into HTML."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

Key = tuple[str, ...]  # what a control sets, such as ("select", "Sex")
NO_OR_YES = (("", "No"), ("yes", "Yes"))


@dataclass(frozen=True)
class Control:
    """A menu of `choices`, each a value with its label; or else a line of text.

    An empty `value` leaves the default in place.
    """

    key: Key
    label: str
    choices: tuple[tuple[str, str], ...] = ()
    help: str = ""
    placeholder: str = ""
    value: str = ""
    is_question: bool = False  # the parser asked for it

    @property
    def id(self) -> str:
        """A name for the page, which has none of the user's text."""
        return "control-" + hashlib.sha256(repr(self.key).encode()).hexdigest()[:12]

    def allows(self, value: str) -> bool:
        return not self.choices or value in dict(self.choices)


# The controls that a user has set. Each is kept whole, so that it can be shown and changed even
# when the files, as they are now read, no longer raise it.
Choices = Mapping[Key, Control]


@dataclass(frozen=True)
class Group:
    title: str
    controls: tuple[Control, ...]
    folded: bool = False
    help: str = ""


Form = tuple[Group, ...]


def menu(unset: str, values: Iterable[str]) -> tuple[tuple[str, str], ...]:
    """Return choices that are their own labels, after one that leaves the control unset."""
    return (("", unset), *((value, value) for value in dict.fromkeys(values) if value))


def value_of(choices: Choices, *key: str) -> str:
    return choices[key].value if key in choices else ""


def filled(controls: Iterable[Control], choices: Choices) -> tuple[Control, ...]:
    """Return the controls with the values that have been chosen."""
    result = []
    for control in controls:
        value = value_of(choices, *control.key)
        if not control.allows(value):
            label = dict(choices[control.key].choices).get(value, value)
            control = replace(control, choices=(*control.choices, (value, label)))
        result.append(replace(control, value=value))
    return tuple(result)


def find_control(form: Form, control_id: str) -> Control | None:
    controls = (control for group in form for control in group.controls)
    return next((control for control in controls if control.id == control_id), None)


def with_control(form: Form, changed: Control) -> Form:
    """Return the form with one control in the place of that with its key."""
    groups = []
    for group in form:
        controls = [changed if each.key == changed.key else each for each in group.controls]
        groups.append(replace(group, controls=tuple(controls)))
    return tuple(groups)
