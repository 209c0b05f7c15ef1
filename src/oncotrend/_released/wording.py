"""Older notebooks speak of deaths. This puts their finished prose into the user's words."""

import re
from collections.abc import Iterable

_DEATHS = r"(?:year of death|death rate|deaths?|mortality|dies|smr)"


class Wording:
    """Call it on the book's own text. What is in `kept`, the reader's labels, stays as it is."""

    def __init__(self, outcome: str = "deaths", kept: Iterable[str] = ()) -> None:
        self.outcome, cases = outcome, outcome == "cases"
        self._words = {
            "year of death": "year of diagnosis" if cases else "year",
            "death rate": "incidence rate",
            "deaths": outcome,
            "death": "case" if cases else "event",
            "mortality": "incidence",
            "dies": "becomes a case",
            "smr": "SIR",
        }
        labels = {label for label in kept if re.search(_DEATHS, label, re.IGNORECASE)}
        self.kept = labels = labels - set(self._words)
        own = [*map(re.escape, sorted(labels, key=len, reverse=True)), "`[^`]*`"]
        self._pattern = re.compile(rf"{'|'.join(own)}|\b(?P<word>(?i:{_DEATHS}))(?=s?\b)")

    def _replace(self, found: re.Match[str]) -> str:
        if not (old := found["word"]):
            return found[0]
        if old == "smr":  # the name of a column
            return old
        new = self._words[old.lower()]
        return new[0].upper() + new[1:] if old[0].isupper() else new

    def __call__(self, text: str) -> str:
        return text if self.outcome == "deaths" else self._pattern.sub(self._replace, text)

    def of_note(self, note: str) -> str:
        """A reader's note quotes the file, so only what follows a number or "the" is changed."""
        return re.sub(r"(?:(?<=\d )|(?<=[Tt]he ))deaths\b(?!\.\w)", lambda _: self.outcome, note)
