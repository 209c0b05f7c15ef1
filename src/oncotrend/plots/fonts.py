"""The width of labels, and fonts for those in scripts that matplotlib's own font lacks."""

import functools
import textwrap
from collections.abc import Iterator
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text
from noto_cjk_sans_otc import FONT_PATH

_DEFAULT_FAMILY = "DejaVu Sans"


@functools.cache
def _characters(path: str) -> frozenset[str]:
    with suppress(OSError, RuntimeError):
        return frozenset(map(chr, FT2Font(path).get_charmap()))
    return frozenset()


@functools.cache
def _character_width(character: str) -> float:
    """Return the width in font sizes. A character that the default font lacks counts as square."""
    path = str(font_manager.findfont(_DEFAULT_FAMILY))
    if character not in _characters(path):
        return 1
    font = font_manager.get_font(path)
    font.set_size(100, 72)
    return font.load_char(ord(character)).linearHoriAdvance / 2**16 / 100


def text_width(line: str, size: float) -> float:
    """Return the width in points of a line of text, without drawing it."""
    return size * sum(map(_character_width, line))


def wrapped(text: str, inches: float, size: float = 10.5, most_lines: int = 3) -> str:
    """Return the text in lines no wider than `inches`. If it needs too many, its end is cut."""
    lines = text.splitlines()
    longest = len(text)
    while longest > 4 and any(text_width(line, size) > 72 * inches for line in lines):
        longest -= 1
        lines = textwrap.wrap(text, longest, max_lines=most_lines, placeholder="…")
    return "\n".join(lines)


@functools.cache
def _east_asian() -> font_manager.FontEntry:
    """Return the Chinese, Japanese and Korean font that is installed with the package."""
    position = len(font_manager.fontManager.ttflist)
    font_manager.fontManager.addfont(str(FONT_PATH))
    return font_manager.fontManager.ttflist[position]


def _candidates() -> Iterator[font_manager.FontEntry]:
    yield _east_asian()
    for font in font_manager.fontManager.ttflist:
        plain = font.style == "normal" and font.weight in (400, "normal")
        if plain and not any(word in font.name.lower() for word in ("resort", "emoji")):
            yield font


@functools.cache
def _family_for(character: str) -> str | None:
    return next((f.name for f in _candidates() if character in _characters(f.fname)), None)


def cover_scripts(figure: Figure) -> str:
    """Give each text the fonts that it needs. Return the characters that no font here has."""
    lacking: set[str] = set()
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        uncovered = set(text.get_text()) - _characters(str(font_manager.findfont(_DEFAULT_FAMILY)))
        families = {c: _family_for(c) for c in sorted(uncovered) if c.isprintable()}
        lacking |= {character for character, family in families.items() if not family}
        fallbacks = list(dict.fromkeys(filter(None, families.values())))
        if fallbacks:
            text.set_fontfamily([_DEFAULT_FAMILY, *fallbacks, "sans-serif"])
    return "".join(sorted(lacking))
