"""What a paper on many series starts with: its first table, and figures of rates and trends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import stats

from oncotrend.batch.columns import of_kind
from oncotrend.batch.fitting import FittedStrata
from oncotrend.batch.kept import LIMITS
from oncotrend.batch.outcome import series_in, tables_in
from oncotrend.chapters.sentences import rate_digits
from oncotrend.plots import strata as plots
from oncotrend.report import markup
from oncotrend.report.blocks import Figure, Table
from oncotrend.tables.bands import Band
from oncotrend.wording import Words

_MOST_TRENDS = 60  # in the forest plot
_FITTED = "the average annual percent change of the fitted rate"
_REGRESSION = "the estimated annual percent change, from a line through the observed log rates"


def _regression_change(past: pd.DataFrame) -> dict[str, float]:
    """Return the yearly change in % from the least-squares line of the log rate on the year."""
    known = past[past["observed"] > 0]
    if len(known) < 3:
        return dict.fromkeys(LIMITS, np.nan)
    line = stats.linregress((known["year_from"] + known["year_to"]) / 2, np.log(known["observed"]))
    margin = stats.t.ppf(0.975, len(known) - 2) * line.stderr
    slopes = line.slope + np.array([0, -margin, margin])
    return dict(zip(LIMITS, 100 * np.expm1(slopes), strict=True))


def _rate_text(rate: float, lower: float, upper: float) -> str | None:
    if np.isnan(rate):
        return None
    form = f",.{rate_digits(rate)}f"
    if np.isnan(lower):
        return f"{rate:{form}}"
    return f"{rate:{form}} ({lower:{form}} to {upper:{form}})"


def _period(row: pd.Series) -> str:
    return str(Band(int(row["year_from"]), int(row["year_to"])))


@dataclass(frozen=True)
class Paper:
    """The table and figures of the strata that were fitted. `counts` is the word for them."""

    fitted: FittedStrata
    counts: str

    @cached_property
    def series(self) -> dict[int, pd.DataFrame]:
        """Each stratum's counts and rates by period, if it has two periods or more."""
        outcomes = enumerate(self.fitted.outcomes)
        series = {row: series_in(outcome) for row, outcome in outcomes if "digest" in outcome}
        return {row: rows for row, rows in series.items() if rows["is_past"].sum() > 1}

    @property
    def rate_label(self) -> str:
        return self.fitted.outcomes[next(iter(self.series))]["digest"]["label"]

    @property
    def _has_fitted_change(self) -> bool:
        return self.fitted.files.chapter.name in ("apc", "joinpoint")

    def _ends(self, row: int) -> dict[str, object]:
        past = self.series[row].query("is_past")
        first, last = past.iloc[0], past.iloc[-1]
        if self._has_fitted_change:
            changes = tables_in(self.fitted.outcomes[row], ["aapc"])["aapc"]
            if "method" in changes:  # joinpoint has two
                changes = changes.query("method == 'bayesian'")
                changes = changes.rename(columns={"estimate": "median"})
            change = changes.set_index("span").loc["observed", LIMITS].to_dict()
        else:
            change = _regression_change(past)
        return {
            "from": _period(first),
            "to": _period(last),
            "count_from": first["count"],
            "rate_from": first["observed"],
            "count_to": last["count"],
            "rate_to": last["observed"],
            **{f"change_{part}": value for part, value in change.items()},
            "rate_from_lower": first["observed_lower"],
            "rate_from_upper": first["observed_upper"],
            "rate_to_lower": last["observed_lower"],
            "rate_to_upper": last["observed_upper"],
        }

    @cached_property
    def ends(self) -> pd.DataFrame:
        """Each stratum's observed count and rate at both ends, and its change in % a year."""
        ends = pd.DataFrame([self._ends(row) for row in self.series], list(self.series))
        return ends.astype(dict.fromkeys(ends.columns[2:], float))

    @property
    def change_method(self) -> str:
        return _FITTED if self._has_fitted_change else _REGRESSION

    def _named(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows.rename(index=dict(enumerate(self.fitted.names)))

    def span(self) -> str:
        """Return the years of the data in words."""
        spans = self.ends[["from", "to"]].drop_duplicates()
        return " to ".join(spans.iloc[0]) if len(spans) == 1 else "all observed years"

    def first_table(self, rows: pd.DataFrame) -> Table:
        """Return the block of `ends`. `rows` are those with their strata's labels."""
        shown = self._named(self.ends).rename_axis("name").reset_index()
        columns = {", ".join(self.fitted.labels.columns): "{name}"}
        is_one_span = len(shown[["from", "to"]].drop_duplicates()) == 1
        if not is_one_span:
            columns["Years"] = "{from} to {to}"
        for end, position in (("from", "first"), ("to", "last")):
            when = shown[end][0] if is_one_span else position
            if shown[f"count_{end}"].notna().any():
                columns[f"{Words(self.counts).Counts}, {when}"] = f"{{count_{end}:,.0f}}"
            rates = shown[[f"rate_{end}", f"rate_{end}_lower", f"rate_{end}_upper"]]
            shown[f"text_{end}"] = [_rate_text(*row) for row in rates.to_numpy()]
            columns[f"Rate, {when}"] = f"{{text_{end}:>}}"
        has_limits = shown["change_lower"].notna().any()
        change = markup.estimate(1, "change_") if has_limits else "{change_median:.1f}"
        columns["Change, % a year"] = change
        caption = (
            f"Counts and rates are observed. {self.rate_label}. The change is {self.change_method}"
        )
        caption += ". Brackets hold 95% intervals."
        return Table("first-table", rows, caption, columns, shown=shown)

    def _panels(self) -> Mapping[str, Mapping[str, pd.DataFrame]]:
        """Return the series by name, in a panel for each sex if there are other columns too."""
        labels = self.fitted.labels
        sexes = of_kind(self.fitted.kinds, "sex")[:1] if len(labels.columns) > 1 else []
        panels: dict[str, dict[str, pd.DataFrame]] = {}
        for row, series in self.series.items():
            title = ", ".join(labels.loc[row, sexes])
            panels.setdefault(title, {})[", ".join(labels.loc[row].drop(sexes))] = series
        return panels

    def rates_figure(self) -> Figure:
        caption = (
            f"{self.rate_label}, on a log scale: observed (points), fitted (lines) and any "
            "projection (dashes)."
        )
        panels = self._panels()
        if max(map(len, panels.values())) > plots.MOST_NAMED:
            has_counts = self.ends["count_to"].notna().any()
            largest = f"most {self.counts}" if has_counts else "highest rates"
            caption += f" The {plots.MOST_NAMED} with the {largest} are named."
        figure = plots.rates_together(panels, self.rate_label)
        return Figure(
            "strata-rates", figure, caption, alt="A line for each stratum's rate by year."
        )

    def trends_figure(self) -> Figure:
        whole = self.ends.filter(like="change_").set_axis(LIMITS, axis=1).sort_values("median")
        caption = f"The change over {self.span()} is {self.change_method}."
        if len(whole) > _MOST_TRENDS:
            whole = pd.concat([whole.head(_MOST_TRENDS // 2), whole.tail(_MOST_TRENDS // 2)])
            caption += f" The {_MOST_TRENDS // 2} lowest and highest are shown."
        trends = {self.span().capitalize(): self._named(whole)}
        headlines = [self.fitted.outcomes[row]["digest"]["headline"] for row in whole.index]
        if all("trend_median" in headline for headline in headlines):
            recent = [[headline[f"trend_{part}"] for part in LIMITS] for headline in headlines]
            trends["Recent trend"] = self._named(pd.DataFrame(recent, whole.index, LIMITS, float))
        if whole["lower"].notna().any():
            caption += " Bars are 95% intervals."
        alt = "A forest plot of each stratum's yearly change."
        return Figure("strata-trends", plots.forest(trends), caption, alt=alt)

    def map_figures(self) -> list[Figure]:
        place_map = self.fitted.place_map
        if place_map is None:
            return []
        return place_map.figures(self.fitted.labels, self.ends, self.rate_label, self.span())

    @cached_property
    def figures(self) -> Sequence[Figure]:
        if not self.series:
            return []
        return [self.rates_figure(), self.trends_figure(), *self.map_figures()]
