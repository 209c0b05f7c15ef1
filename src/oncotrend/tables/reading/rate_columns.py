"""Finds a file's column of rates, and those of their standard errors and limits."""

import re
from collections.abc import Mapping, Sequence

from oncotrend.errors import InputError
from oncotrend.tables.labels import folded, listing
from oncotrend.tables.reading.cells.names import NOT_COUNTS, role_of

RATE_ROLES = ("rate", "se", "lower", "upper")
_ERRORS = {
    "se": re.compile(r"\b(se|s e|stderr|(std|standard) ?err(or)?s?|error estandar|erreur type)\b"),
    "lower": re.compile(r"\b(lower|low|lo|lcl|lci|lui|ll|lb|inf|inferior)\b"),
    "upper": re.compile(r"\b(upper|high|hi|ucl|uci|uui|ul|ub|sup|superior)\b"),
}
_STANDARDISED = re.compile(r"\b([ew]?as[mid]?r|aa[mi]?r|dsr|standardi[sz]ed|adjusted)\b")
_OF_ONE_AGE = re.compile(r"\b\d\d? (to )?\d\d\b")
_FLAG = re.compile(r"\b(qf|flags?)\b")


def _words(heading: str) -> str:
    """Return `easr lower 95 pc` for `EASRLower95pc`."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", heading)
    return " ".join(re.findall(r"\d+|[^\W\d_]+", folded(spaced)))


def is_standardised(text: str) -> bool:
    """Return whether a heading or a label speaks of an age-standardised rate."""
    return bool(_STANDARDISED.search(_words(text)))


def _error_role(heading: str) -> str | None:
    if role_of(heading) not in (None, NOT_COUNTS):
        return None
    return next((role for role, words in _ERRORS.items() if words.search(_words(heading))), None)


def rate_headings(headings: Sequence[str]) -> list[str]:
    """Return the headings of rates and of other measures that are not counts."""
    return [
        heading
        for heading in headings
        if role_of(heading) == NOT_COUNTS or (not role_of(heading) and is_standardised(heading))
        if not _error_role(heading) and not _FLAG.search(_words(heading))
    ]


def has_ages_across(headings: Sequence[str]) -> bool:
    """Return whether the age groups have a column each."""
    return sum(bool(_OF_ONE_AGE.search(_words(heading))) for heading in headings) > 3


def named_heading(headings: Sequence[str], name: str) -> str | None:
    return next((heading for heading in headings if folded(heading) == folded(name)), None)


def _only(candidates: Sequence[str], role: str, source: str) -> str:
    if len(candidates) > 1:
        raise InputError(
            f"{source}: {listing(candidates)} could each be the {role}. Name one with "
            f"--column '{role}={candidates[0]}'."
        )
    return candidates[0]


def _belonging_to(rate: str, candidates: list[str], other_rates: Sequence[str]) -> list[str]:
    """Return the headings that name this rate, or else those that name no other."""

    def names(heading: str, a_rate: str) -> bool:
        return f" {_words(a_rate)} " in f" {_words(heading)} "

    longer = [other for other in other_rates if not names(rate, other)]
    free = [c for c in candidates if not any(names(c, other) for other in longer)]
    return [c for c in free if names(c, rate)] or free


def find_rate_columns(
    headings: Sequence[str], values: Sequence[str], named: Mapping[str, str], source: str
) -> dict[str, str]:
    """Return the heading of each of `RATE_ROLES` that the file has.

    `values` are the headings such as "val", which do not say what they hold. `named` are the
    user's choices, by role. Of several rates, a standardised one is taken.
    """
    columns = {}
    for role, name in named.items():
        heading = named_heading(headings, name)
        if heading is None:
            raise InputError(f"{source}: no column {name!r} for --column {role}.")
        columns[role] = heading
    rates = rate_headings(headings)
    if "rate" not in columns:
        candidates = list(filter(is_standardised, rates)) or rates or values
        columns["rate"] = _only(candidates, "rate", source)
    other_rates = [heading for heading in rates if heading != columns["rate"]]
    for role in _ERRORS:
        candidates = [h for h in headings if _error_role(h) == role and not _FLAG.search(_words(h))]
        candidates = [heading for heading in candidates if heading not in columns.values()]
        candidates = _belonging_to(columns["rate"], candidates, other_rates)
        if role not in columns and candidates:
            columns[role] = _only(candidates, role, source)
    if ("lower" in columns) != ("upper" in columns):
        if "lower" in named or "upper" in named:
            raise InputError(f"{source}: name both limits, with --column lower=… --column upper=….")
        return {role: heading for role, heading in columns.items() if role in ("rate", "se")}
    return columns
