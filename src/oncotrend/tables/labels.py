"""Comparing and quoting the labels that people write."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Sequence

WHOLE = "all"  # the one area of a table without areas


def folded(text: object) -> str:
    """Return the text in lower case, without accents, and with single spaces."""
    if isinstance(text, str) and text.isascii():
        return " ".join(text.lower().split())
    letters = unicodedata.normalize("NFKD", str(text))
    return " ".join("".join(c for c in letters if not unicodedata.combining(c)).casefold().split())


def area_key(label: object) -> str:
    """Return a key for an area that is the same for `08`, `8` and `8.0`, or Ávila and AVILA."""
    text = folded(label)
    number = re.fullmatch(r"0*(\d+)(\.0)?", text)
    return number[1] if number else text


def listing(items: Iterable[object], most: int = 12) -> str:
    """Return the items as `a, b and c`, cut short after `most`."""
    names = list(map(str, items))
    if len(names) > most:
        names = [*names[:most], f"{len(names) - most} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]])) or "none"


def closest(wanted: str, labels: Sequence[str]) -> str | None:
    """Return the label that a text may mean: the shortest that holds it, or one like it."""
    text = folded(wanted)
    holding = [
        label for label in labels if re.search(rf"(?<!\w){re.escape(text)}(?!\w)", folded(label))
    ]
    if holding:
        return min(holding, key=len)
    if any(character.isdigit() for character in text):  # a code that is nearly right is wrong
        return None
    by_text = {folded(label): label for label in labels}
    alike = difflib.get_close_matches(text, by_text, 1, 0.8)
    return by_text[alike[0]] if alike else None
