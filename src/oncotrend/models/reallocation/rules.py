"""Rules 1–3 of Raifu and Arbyn, for any group of causes with an ill-defined member."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit, logit

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band, midpoints, runs_of
from oncotrend.tables.certified import Certified
from oncotrend.tables.reading.sources.who.raw_rows import span_text
from oncotrend.tables.table import RateTable, Span

READINGS = ("printed", "by-age")


@dataclass(frozen=True, kw_only=True)
class Rules:
    """How to reallocate.

    Attributes:
        threshold: Rule 1 needs a smaller ill-defined share than this, over all ages of a year.
        ages: the ages to correct; None for all.
        reading: Rule 2 regresses the logit of the share on a single age × year term ("printed"),
            or on year within each age group ("by-age").
        window: source years for Rule 2. A gap takes half from each side, or all from its only one.
        sources: other source years for a gap, by the gap's first year.
        bounded: never give a cause fewer deaths than were certified to it. The paper does not.
    """

    threshold: float = 0.25
    ages: Span | None = None
    reading: str = "printed"
    window: int = 6
    sources: Mapping[int, Sequence[int]] = field(default_factory=dict)
    bounded: bool = False

    def __post_init__(self) -> None:
        if not 0 < self.threshold <= 1:
            raise InputError(f"The threshold is a share such as 0.25, not {self.threshold}.")
        if self.reading not in READINGS:
            raise InputError(f"Rule 2 is read as {' or '.join(READINGS)}, not {self.reading!r}.")
        if self.window < 2:
            raise InputError("Rule 2 needs a window of at least 2 years.")


@dataclass(frozen=True)
class Shares:
    """The target's share of the group's deaths, (age, year), and where each year's came from."""

    certified: Certified
    values: Array
    usable: Array  # the years under Rule 1
    windows: dict[Band, list[int]]  # each gap under Rule 2, with its source years


def _source_years(gap: Band, usable: Array, rules: Rules) -> list[int]:
    if gap.first in rules.sources:
        chosen = sorted(set(rules.sources[gap.first]))
        if not chosen or not set(chosen) <= set(usable):
            raise InputError(f"Source years for {gap} must be among {span_text(usable)}.")
        return chosen
    before, after = usable[usable < gap.first], usable[usable > gap.first]
    earlier = min(len(before), max(rules.window // 2, rules.window - len(after)))
    return [*map(int, before[len(before) - earlier :]), *map(int, after[: rules.window - earlier])]


def _pooled(target: Array, specified: Array, sources: Array, usable: Array) -> Array:
    """Each age's share over the `sources`; failing that over all usable years, or nearby ages."""
    share = np.full(len(target), np.nan)
    for years in (usable, sources):
        deaths = specified[:, years].sum(axis=1)
        share[deaths > 0] = target[:, years].sum(axis=1)[deaths > 0] / deaths[deaths > 0]
    known = np.flatnonzero(np.isfinite(share))
    return np.interp(np.arange(len(share)), known, share[known])


def _line(x: Array, y: Array, at: Array) -> Array:
    return y.mean() + np.cov(x, y, bias=True)[0, 1] / x.var() * (at - x.mean())


def _impute(part: Certified, sources: Array, gap: Array, fallback: Array, reading: str) -> Array:
    """Rule 2. Cells without well-defined deaths say nothing, and are left out."""
    target, specified = part.target[:, sources], (part.target + part.other)[:, sources]
    # A share of 0 or 1 has no logit: half a death is added to each side of such a cell.
    half = 0.5 * ((target == 0) | (target == specified))
    logits, seen = logit((target + half) / (specified + 2 * half)), specified > 0
    years = np.array(part.years, dtype=float)
    imputed = np.repeat(fallback[:, None], gap.sum(), axis=1)
    if reading == "printed":
        product = midpoints(part.ages)[:, None] * years
        if seen.sum() >= 3:
            imputed = expit(_line(product[:, sources][seen], logits[seen], product[:, gap]))
    else:
        for a in np.flatnonzero(seen.sum(axis=1) >= 3):
            imputed[a] = expit(_line(years[sources][seen[a]], logits[a, seen[a]], years[gap]))
    return imputed


def shares(certified: Certified, rules: Rules) -> Shares:
    """Rule 1 in the years with few ill-defined deaths, and Rule 2 in the others."""
    years, usable = np.array(certified.years), certified.unspecified_share < rules.threshold
    part = certified.at_ages(rules.ages)
    specified = part.target + part.other
    if not specified[:, usable].sum() > 0:
        raise InputError(
            f"{certified.name} has no year with detail codes and under {rules.threshold:.0%} of "
            "deaths ill-defined. Give a template country that has, or raise the threshold."
        )
    values = part.target / np.where(specified > 0, specified, np.nan)
    for y in np.flatnonzero(usable & np.isnan(values).any(axis=0)):
        nearest = np.argsort(np.where(usable, abs(years - years[y]), np.inf), kind="stable")
        near = nearest[: min(rules.window, usable.sum())]
        pooled = _pooled(part.target, specified, near, usable)
        values[:, y] = np.where(np.isnan(values[:, y]), pooled, values[:, y])
    windows, lacking = {}, years[~usable]
    for run in filter(len, np.split(lacking, np.flatnonzero(np.diff(lacking) > 1) + 1)):
        gap = Band(int(run[0]), int(run[-1]))
        windows[gap] = _source_years(gap, years[usable], rules)
        sources, inside = np.isin(years, windows[gap]), np.isin(years, run)
        fallback = _pooled(part.target, specified, sources, usable)
        values[:, inside] = _impute(part, sources, inside, fallback, rules.reading)
    if stray := set(rules.sources) - {gap.first for gap in windows}:
        raise InputError(f"{certified.name} has no gap that starts in {span_text(stray)}.")
    return Shares(part, values, usable, windows)


@dataclass(frozen=True)
class Correction:
    """A country's corrected deaths of the target cause. The rest of its total is the others'."""

    certified: Certified
    shares: Shares  # the template's, or the country's own
    deaths: Array

    def table(self, deaths: Array | None = None, width: int | None = None) -> RateTable:
        """The corrected deaths, or others of their shape, in periods as wide as the age groups."""
        country = self.certified
        if country.person_years is None:
            raise InputError(f"{country.name} has no population, so it has no rates.")
        yearly = RateTable.from_arrays(
            self.deaths if deaths is None else deaths,
            country.person_years,
            country.ages,
            runs_of(country.years[0], country.years[-1], 1),
        )
        width = width or int(min(country.ages[0].stop - country.ages[0].first, len(country.years)))
        return yearly.regroup(periods=runs_of(country.years[0], country.years[-1], width))


def reallocate(
    country: Certified, template: Certified | None = None, rules: Rules | None = None
) -> Correction:
    """Give the target its share of the group's deaths: a template's (Rule 3), or else its own."""
    rules = rules or Rules()
    source, part = shares(template or country, rules), country.at_ages(rules.ages)
    lender = source.certified
    if lender.ages != part.ages:
        raise InputError(f"{lender.name} and {part.name} have different age groups.")
    if absent := set(part.years) - set(lender.years):
        raise InputError(f"The template, {lender.name}, has no deaths for {span_text(absent)}.")
    deaths = part.total * source.values[:, np.isin(lender.years, part.years)]
    if rules.bounded:
        deaths = np.clip(deaths, part.target, part.total - np.nan_to_num(part.other))
    return Correction(part, source, deaths)
