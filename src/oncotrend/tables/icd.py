"""ICD codes, prefixes and ranges as intervals, so that any two can be compared."""

import re
from typing import NamedTuple

from oncotrend.errors import InputError

_CODE = r"(?:([A-Z])(\d\d?)|()(\d{3}))\.?(\d{0,2})(?:\.?[X*]|\.-)?"
_TERM = re.compile(rf"{_CODE}(?:[-_]{_CODE})?")
_SHORT_END = re.compile(r"\b([A-Z])(\d\d(?:\.\d)?)-(\d\d(?:\.\d)?)\b")
_LEADING = re.compile(r"((?:[A-Z]\d\d[\d.]*(?: ?[-–,+_] ?)?)+)(?:[ :]\D.*)?")

_TRAILING = re.compile(r"[(\[](?:ICD[- ]?10:? ?)?([A-Z]\d\d[^()\[\]]*)[)\]]$")


class Codes(NamedTuple):
    """From `first` to before `stop`. A category such as C18 is 100 long."""

    first: int
    stop: int

    def holds(self, other: "Codes") -> bool:
        return self.first <= other.first and other.stop <= self.stop

    def meets(self, other: "Codes") -> bool:
        return self.first < other.stop and other.first < self.stop


def _codes(letter: str | None, number: str, decimals: str) -> Codes:
    digits = number + decimals
    if letter:
        digits = f"{ord(letter)}{digits}"
    length = 10 ** ((6 if letter else 5) - len(digits))
    return Codes(int(digits) * length, (int(digits) + 1) * length)


def parse_codes(text: str) -> list[Codes]:
    """Parse `C50`, `C18.7`, `C18-C21`, `C33,C34` or ICD-9's `153-154`. Other text gives []."""
    text = _SHORT_END.sub(r"\1\2-\1\3", re.sub(r"\s*[-‐-―−]\s*", "-", text.upper().strip()))
    ranges = []
    for term in re.split(r"\s*[,+]\s*", text):
        if not (match := _TERM.fullmatch(term)):
            return []
        ends = [
            _codes(letter, short or long, decimals)
            for letter, short, _, long, decimals in (match.groups()[:5], match.groups()[5:])
            if short or long
        ]
        if ends[-1].stop <= ends[0].first:
            raise InputError(f"The range of codes {term} is reversed; write the lower code first.")
        ranges.append(Codes(ends[0].first, ends[-1].stop))
    return ranges


def codes_in(label: str) -> list[Codes]:
    """Return the codes of a label such as `C18.7`, `C50 Breast` or `Lung [C33-C34]`."""
    named = _LEADING.fullmatch(label) or _TRAILING.search(label)
    try:
        return parse_codes(label) or (parse_codes(named[1]) if named else [])
    except InputError:
        return []


def within(inner: list[Codes], outer: list[Codes]) -> bool:
    """Whether there are `inner` codes, and `outer` covers them all."""
    joined: list[Codes] = []
    for codes in sorted(outer):
        if joined and codes.first <= joined[-1].stop:
            codes = Codes(joined[-1].first, max(joined.pop().stop, codes.stop))
        joined.append(codes)
    return bool(inner) and all(any(o.holds(i) for o in joined) for i in inner)


def meet(one: list[Codes], other: list[Codes]) -> bool:
    return any(a.meets(b) for a in one for b in other)
