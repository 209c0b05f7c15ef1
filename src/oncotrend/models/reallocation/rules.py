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
_FEWEST_CELLS = 3  # for a regression of Rule 2


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The settings of a reallocation.

    Attributes
    ----------
    threshold : float
        Rule 1 needs a smaller ill-defined share than this, over all ages of a year.
    ages : pair of int, optional
        The first and last age to correct; by default all ages.
    reading : str
        Rule 2 regresses the logit of the share on a single age × year term ("printed"), or on year
        within each age group ("by-age").
    window : int
        The number of source years for Rule 2. A gap takes half from each side, or all from its
        only side.
    sources : mapping
        Other source years for a gap, by the gap's first year.
    bounded : bool
        Never give a cause fewer deaths than were certified to it. The paper has no such bound.

    Examples
    --------
    >>> Rules(ages=(20, 84), reading="by-age").threshold
    0.25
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


def _runs(years: Array) -> list[Band]:
    """Return the runs of consecutive years."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return [Band(int(run[0]), int(run[-1])) for run in runs if len(run)]


def _source_years(gap: Band, good_years: Array, rules: Rules) -> list[int]:
    if gap.first in rules.sources:
        chosen = sorted(set(rules.sources[gap.first]))
        if not chosen or not set(chosen) <= set(good_years):
            raise InputError(f"Source years for {gap} must be among {span_text(good_years)}.")
        return chosen
    before = good_years[good_years < gap.first].tolist()
    after = good_years[good_years > gap.first].tolist()
    wanted_before = max(rules.window // 2, rules.window - len(after))
    count_before = min(len(before), wanted_before)
    return before[len(before) - count_before :] + after[: rules.window - count_before]


def _pooled_shares(certified: Certified, sources: Array, usable: Array) -> Array:
    """Return each age group's share over the source years.

    An age group without well-defined deaths in those takes all usable years. If it has none in
    these either, its share is interpolated from other ages.
    """
    well_defined = certified.target + certified.other
    share = np.full(len(certified.ages), np.nan)
    for years in (usable, sources):  # the second overwrites the first where it can
        target = certified.target[:, years].sum(axis=1)
        deaths = well_defined[:, years].sum(axis=1)
        has_deaths = deaths > 0
        share[has_deaths] = target[has_deaths] / deaths[has_deaths]
    known = np.flatnonzero(np.isfinite(share))
    return np.interp(np.arange(len(share)), known, share[known])


def _rule_1(certified: Certified, usable: Array, window: int) -> Array:
    """Return the shares of the usable years. An empty cell takes that of the nearest years."""
    years = np.array(certified.years)
    well_defined = certified.target + certified.other
    values = certified.target / np.where(well_defined > 0, well_defined, np.nan)
    is_empty = np.isnan(values)
    for column in np.flatnonzero(usable & is_empty.any(axis=0)):
        distance = np.where(usable, abs(years - years[column]), np.inf)
        nearest = np.argsort(distance, kind="stable")[: min(window, usable.sum())]
        pooled = _pooled_shares(certified, nearest, usable)
        values[:, column] = np.where(is_empty[:, column], pooled, values[:, column])
    return values


def _predict_share(x: Array, logits: Array, new_x: Array) -> Array:
    """Return the shares at `new_x`, from a least-squares line through the logits."""
    slope = np.cov(x, logits, bias=True)[0, 1] / x.var()
    return expit(logits.mean() + slope * (new_x - x.mean()))


def _rule_2(certified: Certified, sources: Array, gap: Array, usable: Array, reading: str) -> Array:
    """Return a gap's shares. `sources`, `gap` and `usable` are masks over the years.

    Cells without well-defined deaths are left out of the regression. Where too few cells remain,
    the gap takes the pooled shares.
    """
    target = certified.target[:, sources]
    well_defined = target + certified.other[:, sources]
    has_deaths = well_defined > 0
    # A share of 0 or 1 has no logit: half a death is added to each side of such a cell.
    added = np.where((target == 0) | (target == well_defined), 0.5, 0)
    logits = logit((target + added) / (well_defined + 2 * added))
    years = np.array(certified.years, dtype=float)
    if reading == "printed" and has_deaths.sum() >= _FEWEST_CELLS:
        age_times_year = midpoints(certified.ages)[:, None] * years
        x = age_times_year[:, sources][has_deaths]
        return _predict_share(x, logits[has_deaths], age_times_year[:, gap])
    pooled = _pooled_shares(certified, sources, usable)
    imputed = np.repeat(pooled[:, None], gap.sum(), axis=1)
    if reading == "by-age":
        for age, cells in enumerate(has_deaths):
            if cells.sum() >= _FEWEST_CELLS:
                imputed[age] = _predict_share(years[sources][cells], logits[age, cells], years[gap])
    return imputed


def shares(certified: Certified, rules: Rules) -> Shares:
    """Return the shares by Rule 1 in years with few ill-defined deaths, and by Rule 2 in others."""
    years = np.array(certified.years)
    usable = certified.unspecified_share < rules.threshold  # judged on all ages
    certified = certified.at_ages(rules.ages)
    if not (certified.target + certified.other)[:, usable].sum() > 0:
        raise InputError(
            f"{certified.name} has no year with detail codes and under {rules.threshold:.0%} of "
            "deaths ill-defined. Give a template country that has, or raise the threshold."
        )
    values = _rule_1(certified, usable, rules.window)
    windows = {gap: _source_years(gap, years[usable], rules) for gap in _runs(years[~usable])}
    for gap, source_years in windows.items():
        is_source = np.isin(years, source_years)
        in_gap = (gap.first <= years) & (years < gap.stop)
        values[:, in_gap] = _rule_2(certified, is_source, in_gap, usable, rules.reading)
    if unknown := set(rules.sources) - {gap.first for gap in windows}:
        raise InputError(f"{certified.name} has no gap that starts in {span_text(unknown)}.")
    return Shares(certified, values, usable, windows)


@dataclass(frozen=True)
class Correction:
    """A country's corrected deaths from the target cause, as `reallocate` returns them.

    Attributes
    ----------
    certified : Certified
        The country's deaths as certified, at the corrected ages.
    shares : Shares
        The template's shares, or the country's own.
    deaths : array
        The corrected deaths, by age and year. The rest of the group's go to the other causes.

    Examples
    --------
    >>> from oncotrend.datasets.uterus import NORWAY, simulate_certified
    >>> correction = reallocate(simulate_certified(NORWAY, None), rules=Rules(ages=(20, 84)))
    >>> str(correction.table().periods[0])
    '1960–1964'
    """

    certified: Certified
    shares: Shares
    deaths: Array

    def table(self, deaths: Array | None = None, width: int | None = None) -> RateTable:
        """Return the corrected deaths with their person-years.

        Parameters
        ----------
        deaths : array, optional
            Other deaths of the same shape, to take their place.
        width : int, optional
            The years in a period; by default as many as in the first age group.

        Returns
        -------
        RateTable
        """
        country = self.certified
        if country.person_years is None:
            raise InputError(f"{country.name} has no population, so it has no rates.")
        if deaths is None:
            deaths = self.deaths
        if not width:
            width = int(min(country.ages[0].stop - country.ages[0].first, len(country.years)))
        first = country.years[0]
        last = country.years[-1]
        single_years = runs_of(first, last, 1)
        yearly = RateTable.from_arrays(deaths, country.person_years, country.ages, single_years)
        return yearly.regroup(periods=runs_of(first, last, width))


def reallocate(
    country: Certified, template: Certified | None = None, rules: Rules | None = None
) -> Correction:
    """Give the target cause its share of the group's deaths.

    Parameters
    ----------
    country : Certified
        The deaths to correct.
    template : Certified, optional
        The country whose shares are borrowed (Rule 3). Without one, the country uses its own.
    rules : Rules, optional
        By default the paper's, at all ages.

    Returns
    -------
    Correction

    Examples
    --------
    >>> from oncotrend.datasets.uterus import NORWAY, SWEDEN, simulate_certified
    >>> country = simulate_certified(SWEDEN, None)
    >>> correction = reallocate(country, template=simulate_certified(NORWAY, None))
    >>> bool(country.target.sum() < correction.deaths.sum() < country.total.sum())
    True
    """
    rules = rules or Rules()
    template_shares = shares(template or country, rules)
    template = template_shares.certified
    country = country.at_ages(rules.ages)
    if template.ages != country.ages:
        raise InputError(f"{template.name} and {country.name} have different age groups.")
    if absent := set(country.years) - set(template.years):
        raise InputError(f"The template, {template.name}, has no deaths for {span_text(absent)}.")
    deaths = country.total * template_shares.values[:, np.isin(template.years, country.years)]
    if rules.bounded:
        deaths = np.clip(deaths, country.target, country.total - np.nan_to_num(country.other))
    return Correction(country, template_shares, deaths)
