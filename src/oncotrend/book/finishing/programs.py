"""Offers each Stan program in one piece, wherever a page lists it, names it or runs it."""

import itertools
import re
from pathlib import Path

import pygments
from bs4 import Tag
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name

from oncotrend.book.finishing import downloads
from oncotrend.book.finishing.page import BuiltPage, element
from oncotrend.inference.stan.programs import PROGRAMS, program_path, program_text, read_source
from oncotrend.report.text import escape_xml, plain

INDEX = "book/stan-programs"
# What these pages run in place of the simpler programs that they list.
RUN_BY_PAGE = {
    "notebooks/lesson-default-model": ["trends"],
    "notebooks/lesson-project": ["trends"],
    "notebooks/apc": ["apc", "trends"],
    "notebooks/reallocation": ["fast/exchangeable_apc"],
    "notebooks/age-space-time": ["fast/age_space_time"],
    "notebooks/forecast": ["fast/forecast"],
}
_HEADINGS = {
    "lessons": "The lessons' programs",
    "short": "Short programs, written to be read",
    "": "The chapters' programs",
    "fast": "Faster versions",
}


def names() -> list[str]:
    """Return the names of all whole programs, such as "fast/forecast"."""
    paths = (path.relative_to(PROGRAMS) for path in PROGRAMS.rglob("*.stan"))
    return sorted(path.with_suffix("").as_posix() for path in paths if path.parts[0] != "functions")


def _description(name: str) -> str:
    """Return the comment with which a program starts, as Markdown. Indented lines are formulas."""
    lines = read_source(program_path(name)).splitlines()
    parts = []
    for line in itertools.takewhile(lambda line: line.startswith("// "), lines):
        text = line.removeprefix("// ")
        parts.append(f"`{text.strip()}`" if text.startswith(" ") else plain(text))
    return " ".join(parts)


def index_markdown() -> str:
    """Return the body of the page that lists all programs."""
    parts = []
    for folder, heading in _HEADINGS.items():
        parts.append(f"## {heading}")
        for name in names():
            if name.rpartition("/")[0] == folder:
                parts.append(f"**`stan/{name}.stan`**. {_description(name)}")
    return "\n\n".join(parts)


def _lines(text: str) -> set[str]:
    return {line.strip() for line in text.splitlines() if line.strip()}


class Programs:
    """The site's programs. Making it writes their files, and it remembers who uses each."""

    def __init__(self, site: Path) -> None:
        self._paths = {}
        self._lines = {}
        self._users: dict[str, dict[str, str]] = {}  # the titles of pages, by their names
        for name in names():
            text = program_text(name)
            self._paths[name] = downloads.write(site, f"stan/{name}.stan", text.encode())
            self._lines[name] = _lines(text) | _lines(read_source(program_path(name)))
            self._users[name] = {}

    def offer(self, page: BuiltPage) -> None:
        """Put a link under each listing. Show the page's other programs too, folded."""
        mentions = self._mentions(page)
        listings = self._listings(page, mentions)
        for name, listing in listings.items():
            listing.insert_after(self._offer(page, name))
        places = {name: _block_of(mention) for name, mention in mentions.items()}
        for name in RUN_BY_PAGE.get(page.name, []):
            if name not in places and (last_code := page.article.select("div.cell")):
                cells = [_block_of(listing) for listing in listings.values()] or last_code
                places[name] = cells[-1]
        for name, place in reversed(places.items()):
            if name not in listings:
                place.insert_after(self._folded(page, name))
        if page.name != INDEX:
            for name in (*listings, *places):
                self._users[name][page.name] = page.title

    def _mentions(self, page: BuiltPage) -> dict[str, Tag]:
        """Return where the page first names each program, in its prose or in a lesson's code."""
        mentions: dict[str, Tag] = {}
        for code in page.article.select("code.literal, .cell_input .s2"):
            match = re.fullmatch(r'"?(stan/)?([\w/]+)\.stan"?', code.get_text())
            if not match:
                continue
            candidates = [match[2]]
            if not match[1] and "lesson" in page.name:
                candidates.insert(0, f"lessons/{match[2]}")
            if known := [name for name in candidates if name in self._paths]:
                mentions.setdefault(known[0], code)
        return mentions

    def _listings(self, page: BuiltPage, mentions: dict[str, Tag]) -> dict[str, Tag]:
        """Return the last listing of each program that the page lists, whole or in parts."""
        listings = {}
        for listing in page.article.select("div.highlight-stan"):
            lines = _lines(listing.get_text())
            holders = [name for name in (*mentions, *self._paths) if lines <= self._lines[name]]
            if holders:  # an exercise's edited copy is in no file
                listings[holders[0]] = listing
        return listings

    def _link(self, page: BuiltPage, name: str) -> str:
        saved_as = name.removeprefix("lessons/").replace("/", "_") + ".stan"
        return downloads.link(page, self._paths[name], saved_as, f"Download {saved_as}")

    def _offer(self, page: BuiltPage, name: str) -> Tag:
        link = self._link(page, name)
        return element(f'<p class="ot-download">{link}, the whole program in one file.</p>')

    def _folded(self, page: BuiltPage, name: str) -> Tag:
        source = read_source(program_path(name))
        listing = pygments.highlight(source, get_lexer_by_name("stan"), HtmlFormatter())
        folded = element(
            f'<div class="ot-program"><details><summary>Show stan/{name}.stan</summary>'
            f'<div class="highlight-stan notranslate">{listing}</div></details></div>'
        )
        offer = self._offer(page, name)
        if page.name == INDEX and self._users[name]:
            links = ", ".join(
                f'<a href="{page.address(user)}.html">{escape_xml(title)}</a>'
                for user, title in self._users[name].items()
            )
            offer.append(element(f"<span> See: {links}.</span>"))
        folded.append(offer)
        return folded


def _block_of(tag: Tag) -> Tag:
    """Return the paragraph, list or cell of a section that holds the tag."""
    return next(block for block in (tag, *tag.parents) if _is_section(block.parent))


def _is_section(tag: Tag | None) -> bool:
    return tag is not None and tag.name in ("section", "article")
