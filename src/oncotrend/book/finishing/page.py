"""A built page of the site, open for changes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, Tag
from bs4.dammit import EntitySubstitution
from bs4.formatter import HTMLFormatter


class _AttributesInOrder(HTMLFormatter):
    def attributes(self, tag: Tag) -> Iterator[tuple[str, Any]]:
        yield from tag.attrs.items()


def element(html: str) -> Tag:
    """Return the element that a piece of HTML describes."""
    return BeautifulSoup(html, "html.parser").select("*")[0]


class BuiltPage:
    """`name` is the page's path in the site, without ".html": "notebooks/apc", for example."""

    def __init__(self, site: Path, name: str) -> None:
        self.site = site
        self.name = name
        self.path = site / f"{name}.html"
        self.html = BeautifulSoup(self.path.read_text("utf-8"), "html.parser")
        self.article = self.html.select("article")[0]

    @property
    def title(self) -> str:
        return self.html.select("#jb-print-docs-body h1")[0].get_text()

    def address(self, path: str) -> str:
        """Return the address, from this page, of a path in the site."""
        return "../" * self.name.count("/") + path

    def save(self) -> None:
        formatter = _AttributesInOrder(EntitySubstitution.substitute_xml)
        self.path.write_text(self.html.decode(formatter=formatter), "utf-8")
