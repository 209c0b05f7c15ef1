"""Reads the entries of the book's glossary."""

import re
from dataclasses import dataclass

from oncotrend.locations import ASSETS

GLOSSARY = ASSETS / "book" / "glossary.md"


@dataclass(frozen=True)
class Entry:
    """A term and its definition."""

    term: str
    definition: str


def anchor(heading: str) -> str:
    """Return the name by which a Markdown link in the book refers to a heading."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def read_entries() -> dict[str, Entry]:
    """Return the entries by their anchors, in the glossary's order."""
    entries = {}
    for section in GLOSSARY.read_text("utf-8").split("\n## ")[1:]:
        term, *lines = section.strip().splitlines()
        lines.pop()  # the last line links to the page that teaches the term
        text_lines = [line for line in lines if line and not line.startswith("<span id=")]
        entries[anchor(term)] = Entry(term, " ".join(text_lines))
    return entries
