"""The controls that state a file's header rows and columns outright, as a recipe does."""

from collections.abc import Iterator
from contextlib import suppress

from oncotrend.app.controls import Choices, Control, Group, menu
from oncotrend.app.preview import Excerpt, Preview
from oncotrend.app.reading_choices import header_rows, usual_header_role
from oncotrend.app.uploads import Files
from oncotrend.errors import InputError
from oncotrend.tables.reading.recipe import COLUMN_ROLES, HEADER_ROLES

_TITLES = {"data": "Header rows of the counts", "population": "Header rows of the population"}
_HELP = (
    "For a layout that is not recognised. Once you give the header rows, no role is guessed. A "
    "header row holds the columns' headings, or labels such as ages or years. Under such labels, "
    "the columns without a role hold the numbers."
)


def _start(cells: list[str]) -> str:
    text = ", ".join(filter(None, cells))
    return text if len(text) < 50 else f"{text[:48]}…"


def _role_controls(role: str, excerpt: Excerpt, rows: range) -> Iterator[Control]:
    by_number = dict(zip(excerpt.numbers, excerpt.rows, strict=True))
    for number in rows:
        choices = menu(usual_header_role(number, rows), HEADER_ROLES)
        cells = _start(by_number.get(number, []))
        yield Control(("header_role", role, str(number)), f"Row {number} holds", choices, cells)
    from_header_on = [cells for number, cells in by_number.items() if number >= rows[-1]]
    for position in range(max(map(len, from_header_on), default=0)):
        cells = _start([row[position] for row in from_header_on[:4] if position < len(row)])
        key = ("column_role", role, str(position + 1))
        yield Control(key, f"Column {position + 1} holds", menu("No role", COLUMN_ROLES), cells)


def layout_groups(preview: Preview, files: Files, choices: Choices) -> Iterator[Group]:
    """Yield a group for the counts and one for the population, unless a recipe was given."""
    if files["recipe"]:
        return
    for role, excerpt in preview.excerpts.items():
        explanation = "By their numbers in the file above, such as 3 or 3-4."
        controls = [Control(("header_rows", role), _TITLES[role], help=explanation)]
        with suppress(InputError):  # the preview says what is wrong with the numbers
            if rows := header_rows(choices, role):
                controls += _role_controls(role, excerpt, rows)
        yield Group(_TITLES[role], tuple(controls), folded=True, help=_HELP)
