"""The overview's section on borrowing: each place with and without it, and the back-test."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from oncotrend.batch.fitting import FittedStrata
from oncotrend.batch.outcome import tables_in
from oncotrend.batch.peers import METHODS
from oncotrend.chapters.sentences import FEW_HELD, rate_digits
from oncotrend.report import markup
from oncotrend.report.blocks import Block, Table, Text
from oncotrend.report.rendering import Renderer
from oncotrend.tables.labels import listing

_CLEARLY_WORSE = 1.05  # times the error without borrowing
_HEADINGS = {"alone": "alone", "borrowed": "borrowing"}


def scores(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Return each stratum's errors and coverage in %, by method.

    The errors are absolute, added up over the periods, and given as a share of the counts.
    """
    held = forecasts["observed"].between(forecasts["lower"], forecasts["upper"])
    errors = (forecasts["median"] - forecasts["observed"]).abs()
    rows = forecasts.assign(errors=errors, held=held).rename_axis("row")
    grouped = rows.groupby(["row", "method"])
    sums = grouped[["observed", "errors", "age_errors"]].sum().query("observed > 0")
    by_method = {
        "error": sums["errors"] / sums["observed"],
        "age_error": sums["age_errors"] / sums["observed"],
        "held": grouped["held"].mean().reindex(sums.index),
    }
    return 100 * pd.DataFrame(by_method)


@dataclass(frozen=True)
class BorrowingPage:
    """`counts` is the word for what the strata count."""

    fitted: FittedStrata
    counts: str

    @cached_property
    def _scores(self) -> pd.DataFrame:
        forecasts = self.fitted.borrowing_backtest
        return pd.DataFrame() if forecasts.empty else scores(forecasts)

    @cached_property
    def _means(self) -> pd.DataFrame:
        return self._scores.groupby("method").mean()

    @property
    def sentences(self) -> list[str]:
        borrowers = sum(
            "borrow.stan" in outcome.get("stan", {}) for outcome in self.fitted.outcomes
        )
        column = self.fitted.files.request.borrow
        text = (
            f"The projections of {borrowers:,} strata borrow from the same series in other places."
        )
        if not borrowers:
            return [f"No projection has a peer with another {column}, so nothing was borrowed."]
        if self._scores.empty:
            return [f"{text} The series are too short to test that on their own past."]
        alone, borrowed = (self._means.loc[method] for method in METHODS)
        errors = self._scores["error"].unstack()
        origins = listing(sorted(set(self.fitted.borrowing_backtest["origin"])), 3)
        return [
            f"{text} Tested on this file's past, from {origins}, the mean error of a stratum's "
            f"{self.counts} was {borrowed['error']:.1f}% with borrowing and {alone['error']:.1f}% "
            f"without. Borrowing was closer in {(errors['borrowed'] < errors['alone']).sum():,} of "
            f"{len(errors):,} strata, and its 95% intervals held {borrowed['held']:.0f}% of the "
            f"counts, against {alone['held']:.0f}%."
        ]

    @property
    def warnings(self) -> list[str]:
        if self._scores.empty:
            return []
        alone, borrowed = (self._means.loc[method] for method in METHODS)
        warnings = []
        if borrowed["error"] > _CLEARLY_WORSE * alone["error"]:
            warnings.append("On this file's past, projecting each place alone did better.")
        if borrowed["held"] < FEW_HELD:
            warnings.append("On this file's past the intervals were too narrow, and may be again.")
        return warnings

    def _projections(self) -> Table:
        shown = []
        for row, outcome in enumerate(self.fitted.outcomes):
            rows = tables_in(outcome, ["borrowing"]).get("borrowing")
            if rows is None or rows.empty:
                continue
            last = rows.drop_duplicates("measure", keep="last").set_index("measure")
            count, rate = last.loc["count"].to_dict(), last.loc["standardised-rate"].to_dict()
            texts = {"name": self.fitted.names[row]}
            for prefix in ("alone_", ""):
                texts[f"{prefix}count"] = markup.cell_text(markup.estimate(0, prefix), count)
                template = markup.estimate(rate_digits(rate["median"]), prefix)
                texts[f"{prefix}rate"] = markup.cell_text(template, rate)
            shown.append(rate | texts)
        counts = self.counts.capitalize()
        columns = {
            ", ".join(self.fitted.labels.columns): "{name}",
            "Peers": "{peers:,.0f}",
            "Period": "{years}",
            f"{counts}, alone": "{alone_count:>}",
            f"{counts}, borrowing": "{count:>}",
            "Rate, alone": "{alone_rate:>}",
            "Rate, borrowing": "{rate:>}",
        }
        caption = "Projected counts, and standardised rates per 100,000, with 95% intervals."
        return Table("borrowing", pd.DataFrame(shown), caption, columns)

    def _backtest(self) -> Table:
        shown = self._scores.unstack()
        shown.columns = pd.Index([f"{score}_{method}" for score, method in shown.columns])
        shown = shown.rename(index=dict(enumerate(self.fitted.names)))
        shown = pd.concat([shown.mean().to_frame("Mean of the strata").T, shown])
        columns = {", ".join(self.fitted.labels.columns): "{name}"}
        for score, title, digits in (
            ("error", "Error", 1),
            ("age_error", "By age", 1),
            ("held", "Held", 0),
        ):
            for method, heading in _HEADINGS.items():
                columns[f"{title}, {heading}"] = f"{{{score}_{method}:.{digits}f}}"
        caption = (
            "The back-test, in %. All places were fitted again up to one earlier year. The errors "
            f"of each later period are added up, as a share of the observed {self.counts}: for all "
            "ages together, and for an age group at a time. “Held” is the share of the periods "
            "inside their 95% interval. The populations were taken as known."
        )
        return Table(
            "borrowing-backtest", shown.rename_axis("name").reset_index(), caption, columns
        )

    def html(self) -> str:
        blocks: list[Block] = [
            Text(
                "Each place was fitted on its own, and its projection was then moved part of the "
                "way towards those of its peers. All other projections in this report are the "
                "borrowed ones."
            ),
            self._projections(),
        ]
        if not self._scores.empty:
            blocks.append(self._backtest())
        return "<h2>Borrowing between places</h2>" + "".join(map(Renderer().html, blocks))
