"""Matches a table's areas to a map's, whose spelling may differ."""

import difflib
import re
from collections import Counter
from collections.abc import Sequence

from oncotrend.tables.labels import area_key


def _letters(label: str) -> str:
    """Codes keep their marks, as 1-11 is not 11-1."""
    key = area_key(label)
    return key if re.search(r"\d", key) else re.sub(r"[\W_]", "", key)


def positions(areas: Sequence[str], labels: Sequence[str]) -> dict[str, int]:
    """Each area's place among the labels, if it has one. Case and accents never count, and nor do
    hyphens and spaces where that leaves one match.
    """
    exact = {area_key(label): i for i, label in enumerate(labels)}
    found = {area: exact[key] for area in areas if (key := area_key(area)) in exact}
    if len(found) < len(areas):
        taken = set(found.values())
        spare = {key: i for key, i in exact.items() if i not in taken}
        counts = Counter(map(_letters, spare))
        loose = {_letters(key): i for key, i in spare.items() if counts[_letters(key)] == 1}
        found |= {a: loose[_letters(a)] for a in areas if a not in found and _letters(a) in loose}
    return found


def suggestions(absent: Sequence[str], spare: Sequence[str]) -> str:
    """A sentence on likely matches between what each side has left, if there are any."""

    def words(label: str) -> str:
        return " ".join(sorted(re.findall(r"[^\W\d_]+", area_key(label))))

    known = {words(label): label for label in spare if words(label)}
    close = ((a, difflib.get_close_matches(words(a), known, 1, 0.75)) for a in absent[:8])
    pairs = [f"{known[match[0]]!r} for {area!r}" for area, match in close if match]
    return f" Perhaps the map has {', '.join(pairs)}; if so, use its spelling." * bool(pairs)
