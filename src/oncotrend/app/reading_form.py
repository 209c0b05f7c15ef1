"""The controls for reading the files. They come from the parser's questions and its options."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from oncotrend.app.controls import NO_OR_YES, Choices, Control, Form, Group, Key, filled, menu
from oncotrend.app.layout_form import layout_groups
from oncotrend.app.preview import KINDS, Preview
from oncotrend.app.reading_choices import EACH, LABEL_MARK, SUM, TYPED_OPTIONS
from oncotrend.app.uploads import Files
from oncotrend.errors import Question
from oncotrend.tables.reading.cells.names import NOT_COUNTS, ROLES
from oncotrend.tables.reading.options import CHECKS, FLAGS
from oncotrend.tables.reading.selection import EVERY

_UNSET = "Not chosen"
_ROLE_WORDS = {
    "deaths": "counts",
    "rate": "rates",
    "period": "years",
    "age": "ages",
    "area": "areas",
}
_OF_ONE_FILE = ("sheet", "encoding", "decimal", "age_labels")  # where there are two


def _words(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _selection(option: str, column: str, labels: Iterable[str], kind: str) -> Control:
    choices = [(LABEL_MARK + label, label) for label in labels if label != EVERY]
    if column.endswith("!"):
        return Control((option, column), f"Leave out this {column[:-1]}", (("", "None"), *choices))
    if kind == "counts":
        choices.insert(0, (SUM, "All, added up"))
    if option == "population_select":
        return Control((option, column), f"{column}, in the population", (("", _UNSET), *choices))
    return Control((option, column), column, (("", _UNSET), (EACH, "Each on its own"), *choices))


def _column_role(key: Key, headings: Iterable[str], unset: str = _UNSET) -> Control:
    role = key[-1]
    label = f"Column of the {_ROLE_WORDS.get(role, role.replace('_', ' '))}"
    if key[:2] == ("for_file", "population"):
        label += ", in the population"
    choices = dict(menu(unset, headings))
    if "rows" in choices:
        choices["rows"] = "None: each row is one case" if role == "deaths" else "The rows' labels"
    return Control(key, label, tuple(choices.items()))


def _option(name: str) -> Control:
    flag = FLAGS[name]
    label = f"{_words(name)} ({flag.name})"
    if flag.choices:
        return Control(("option", name), label, menu(_UNSET, flag.choices), flag.help)
    explanation = flag.help
    if flag.repeated:
        explanation += " Put ; between several."
    return Control(("option", name), label, help=explanation, placeholder=flag.metavar)


def _acceptance(check: str) -> Control:
    return Control(("accept", check), f"Pass over the check “{check}” (--accept)", NO_OR_YES)


def _in_thousands(name: str) -> Control:
    return Control(("thousands", name), f"The population in {name} is in thousands", NO_OR_YES)


def _role_of_file(question: Question, files: Files) -> str:
    """Return the role of the file that raises a question, or nothing if there is only one."""
    if not files["population"]:
        return ""
    if any(question.file.startswith(str(path)) for path in files["population"]):
        return "population"
    return "data"


def _controls_for(question: Question, files: Files, kind: str) -> list[Control]:
    name = question.option
    file_role = _role_of_file(question, files)
    if name in ("select", "population_select"):
        return [_selection(name, question.column, question.values, kind)]
    if name == "accept":
        return list(map(_acceptance, question.values))
    if name == "thousands":
        return list(map(_in_thousands, question.values))
    if name == "columns" and file_role == "population":
        return [_column_role(("for_file", file_role, "column", question.column), question.values)]
    if name == "columns":
        return [_column_role(("columns", question.column), question.values)]
    control = replace(_option(name), label=_words(name))
    if name in ("ages", "years"):
        return [replace(control, placeholder=next(iter(question.values), ""))]
    control = replace(control, choices=menu(_UNSET, question.values))
    if file_role and name in _OF_ONE_FILE:
        whose = "counts" if file_role == "data" else "population"
        label = f"{control.label}, of the {whose}"
        return [replace(control, key=("for_file", file_role, name), label=label)]
    return [control]


def _questions(preview: Preview, files: Files) -> Iterable[Control]:
    by_key: dict[Key, Control] = {}
    for question in preview.questions:
        for control in _controls_for(question, files, preview.kind):
            earlier = by_key.get(control.key, control)  # two questions may offer columns for a role
            choices = tuple(dict.fromkeys([*earlier.choices, *control.choices]))
            # The first question's cause stands above the form, and a selection explains itself.
            is_said = question.text == preview.problem or question.option == "select"
            explanation = control.help if is_said else f"{question.text} {control.help}".strip()
            by_key[control.key] = replace(
                control, choices=choices, help=explanation, is_question=True
            )
    return by_key.values()


def _main_controls(preview: Preview, files: Files, choices: Choices) -> Iterable[Control]:
    """Return the columns to select in, the questions that were answered, and the open ones."""
    kinds = (("", f"{preview.kind.capitalize()}, as recognised"), *KINDS.items())
    if ("kind",) in choices:
        kinds = (("", "As recognised"), *KINDS.items())
    controls = [Control(("kind",), "The file holds", kinds)]
    for column, labels in preview.columns.labels.items():
        controls.append(_selection("select", column, labels, preview.kind))
    by_key = {control.key: control for control in controls}
    for key, control in choices.items():
        if control.is_question:
            by_key.setdefault(key, control)
    for control in _questions(preview, files):
        by_key[control.key] = control
    return by_key.values()


def _role_controls(preview: Preview) -> Iterator[Control]:
    columns = preview.columns
    if not columns.headings:
        return
    for role in (*ROLES, NOT_COUNTS):
        recognised = ", ".join(columns.roles.get(role, [])) or "none"
        yield _column_role(("columns", role), columns.headings, f"As read: {recognised}")


def _other_controls(files: Files) -> Iterator[Control]:
    yield from map(_option, TYPED_OPTIONS)
    for path in files["population"] or files["data"]:
        yield _in_thousands(path.name)
    yield from map(_acceptance, CHECKS)


def reading_form(preview: Preview, files: Files, choices: Choices) -> Form:
    """Return the form. Each choice that has been made is in it once, so that it can be undone."""
    groups = [
        Group("What to take from the file", tuple(_main_controls(preview, files, choices))),
        Group("Roles of columns", tuple(_role_controls(preview)), folded=True),
        *layout_groups(preview, files, choices),
        Group("More options for reading", tuple(_other_controls(files)), folded=True),
    ]
    present = {control.key for group in groups for control in group.controls}
    earlier = tuple(control for key, control in choices.items() if key not in present)
    groups.insert(1, Group("Earlier choices", earlier))
    form = []
    shown: set[Key] = set()
    for group in groups:
        controls = [control for control in group.controls if control.key not in shown]
        shown.update(control.key for control in controls)
        if controls:
            form.append(replace(group, controls=filled(controls, choices)))
    return tuple(form)
