"""A paragraph of methods, with the works that it cites."""

import functools
import re
from collections.abc import Sequence
from typing import Any

from oncotrend.datasets.provenance import Provenance
from oncotrend.locations import ASSETS
from oncotrend.report.text import one_line
from oncotrend.report.versions import versions
from oncotrend.wording import Citation, Prose


@functools.cache
def _bibliography() -> Any:
    from pybtex.database import parse_file  # slow to import, and only reports need it

    return parse_file(ASSETS / "book" / "references.bib").entries


def _author(person: Any) -> str:
    initials = "".join(name[0] for name in (*person.first_names, *person.middle_names))
    return " ".join([*person.last_names, initials]).strip()


def reference(key: str) -> str:
    """Return a work of `book/references.bib` in the style of medical journals."""
    entry = _bibliography()[key]
    field = entry.fields.get
    authors = ", ".join(map(_author, entry.persons["author"])).replace("others", "et al")
    publisher = field("journal") or field("school") or field("institution") or field("publisher")
    text = f"{authors}. {field('title')}. {publisher}. {field('year')}"
    if field("volume"):
        text += f";{field('volume')}"
        if field("pages"):
            text += f":{field('pages')}"
    text += "."
    if field("doi"):
        text += f" doi:{field('doi')}"
    return re.sub("[{}]", "", text).replace("--", "–")


def with_references(prose: Prose) -> list[str]:
    """Return the text with a number where a work is first cited, and then each work."""
    keys: list[str] = []
    text = ""
    for part in prose.parts:
        if not isinstance(part, Citation):
            text += part
        elif part.key not in keys:
            keys.append(part.key)
            text += f" [{len(keys)}]"
    works = [f"[{number}] {reference(key)}" for number, key in enumerate(keys, start=1)]
    return [one_line(text), *works]


def methods_lines(prose: Prose, seed: int, sources: Sequence[Provenance]) -> list[str]:
    """Return the paragraph, the software and the files' checksums.

    The paragraph has its references if the data are a user's; the book has a bibliography.
    """
    if any(source.kind == "yours" for source in sources):
        lines = with_references(prose)
    else:
        lines = [str(prose)]
    software = ", ".join(f"{name} {number}" for name, number in versions().items())
    lines.append(f"Software: {software}. Random seed: {seed}.")
    checksums = dict.fromkeys(pair for source in sources for pair in source.checksums.items())
    return lines + [f"{name}: SHA-256 {digest}" for name, digest in checksums]
