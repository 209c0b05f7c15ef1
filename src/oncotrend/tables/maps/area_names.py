"""Matches a table's areas to a map's, whose spelling may differ."""

import difflib
import re
from collections import Counter
from collections.abc import Sequence

from oncotrend.tables.labels import area_key


def _letters(label: str) -> str:
    """Return a name's letters. A code keeps its punctuation, as 1-11 is not 11-1."""
    key = area_key(label)
    return key if re.search(r"\d", key) else re.sub(r"[\W_]", "", key)


def positions(areas: Sequence[str], labels: Sequence[str]) -> dict[str, int]:
    """Return the position of each area that is among the labels.

    Case and accents are ignored. So are hyphens and spaces, where that leaves one match.
    """
    exact = {area_key(label): i for i, label in enumerate(labels)}
    matched = {area: exact[key] for area in areas if (key := area_key(area)) in exact}
    if len(matched) < len(areas):
        taken = set(matched.values())
        spare = {key: i for key, i in exact.items() if i not in taken}
        counts = Counter(map(_letters, spare))
        loose = {_letters(key): i for key, i in spare.items() if counts[_letters(key)] == 1}
        for area in areas:
            if area not in matched and _letters(area) in loose:
                matched[area] = loose[_letters(area)]
    return matched


def suggestions(absent: Sequence[str], spare: Sequence[str]) -> str:
    """Return a sentence on likely matches between the unmatched names, or ""."""

    def words(label: str) -> str:
        return " ".join(sorted(re.findall(r"[^\W\d_]+", area_key(label))))

    known = {words(label): label for label in spare if words(label)}
    close = ((a, difflib.get_close_matches(words(a), known, 1, 0.75)) for a in absent[:8])
    pairs = [f"{known[match[0]]!r} for {area!r}" for area, match in close if match]
    if not pairs:
        return ""
    return f" Perhaps the map has {', '.join(pairs)}; if so, use its spelling."
