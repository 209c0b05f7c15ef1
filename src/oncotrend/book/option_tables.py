"""The tables of parameters in `docs/commands.md`, which `make docs` writes from the `Options`."""

from dataclasses import Field, fields
from typing import Any

from oncotrend.chapters.catalogue import CHAPTERS
from oncotrend.chapters.options import ChapterOptions
from oncotrend.locations import ASSETS

PAGE = ASSETS / "docs" / "commands.md"
_START = "<!-- `make docs` writes these tables from each chapter's options.py -->"
_END = "<!-- end of the tables -->"


def _default(option: Field[Any]) -> str:
    if option.default is None:
        return ""
    if isinstance(option.default, bool):
        return f"`{str(option.default).lower()}`"
    return f"`{option.default}`"


def _table(heading: str, options: list[Field[Any]]) -> str:
    lines = [f"| {heading} | Default | Meaning |", "|---|---|---|"]
    for option in options:
        lines.append(f"| `{option.name}` | {_default(option)} | {option.metadata['description']} |")
    return "\n".join(lines)


def option_tables() -> str:
    """Return a table for each set of chapters that share parameters, the largest set first."""
    chapters = [chapter for chapter in CHAPTERS if not chapter.lesson]
    users: dict[Field[Any], list[str]] = {}  # an inherited field is the same object
    for chapter in chapters:
        for option in fields(chapter.module("options").Options):
            users.setdefault(option, []).append(f"`{chapter.name}`")
    groups: dict[tuple[str, ...], list[Field[Any]]] = {}
    for option, names in users.items():
        groups.setdefault(tuple(names), []).append(option)
    tables = []
    for group, options in sorted(groups.items(), key=lambda item: -len(item[0])):
        is_shared_by_all = options[0] in fields(ChapterOptions) and len(group) == len(chapters)
        heading = "In every chapter" if is_shared_by_all else f"In {', '.join(group)}"
        tables.append(_table(heading, options))
    return "\n\n".join(tables)


def with_option_tables(page: str) -> str:
    before, _, rest = page.partition(_START)
    _, _, after = rest.partition(_END)
    return f"{before}{_START}\n\n{option_tables()}\n\n{_END}{after}"


if __name__ == "__main__":
    PAGE.write_text(with_option_tables(PAGE.read_text("utf-8")), "utf-8")
