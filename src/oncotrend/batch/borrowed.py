"""The results of a stratum that borrows from its peers."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from oncotrend.batch.kept import LIMITS
from oncotrend.chapters.apc.population import Population
from oncotrend.chapters.apc.results import Results
from oncotrend.chapters.sentences import rate_digits, with_interval
from oncotrend.chapters.summaries import stacked
from oncotrend.models.apc import APCFit
from oncotrend.models.apc.borrowing import (
    HALF_WEIGHT_EVENTS,
    OWN_WEIGHT,
    Borrowing,
    Outlook,
    Shares,
)
from oncotrend.report.blocks import Answer
from oncotrend.tables.labels import listing
from oncotrend.wording import Prose, paragraph


@dataclass(frozen=True, eq=False, repr=False)
class BorrowedResults(Results):
    """A projection that has borrowed from the same series in other places.

    Its tables, figures, answer and methods are those of the borrowed projection, and `alone` has
    them without borrowing. `backtest()` tests the place's own model, as it has no other place's
    counts; the `borrowing_backtest` of all the strata tests both.

    Attributes
    ----------
    peers : mapping
        What was taken from each peer's fit, by the peer's name.

    Examples
    --------
    >>> import oncotrend
    >>> from oncotrend.locations import ASSETS
    >>> lung = pd.read_csv(ASSETS / "data" / "denmark-lung.csv").query("year_to < 1993")
    >>> both = pd.concat([lung.assign(place="a"), lung.assign(place="b")])
    >>> results = oncotrend.project(both, by="place", borrow="place")["a"]
    >>> list(results.peers), len(results.alone.totals) == len(results.totals)
    (['b'], True)
    """

    peers: Mapping[str, Outlook] = field(default_factory=dict)

    @cached_property
    def alone(self) -> Results:
        """The results without borrowing."""
        return Results(self.table, self.options, self.source)

    @cached_property
    def population(self) -> Population:
        return self.alone.population

    @cached_property
    def second_stage(self) -> Borrowing | None:
        """The model that moves the projection; None without a peer or a projected period."""
        table = self.modelled_table
        if not self.peers or table.past_periods == len(table.periods):
            return None
        shares = Shares.for_outcome(self.words.counts)
        return Borrowing(Outlook.of(self.alone.fit), list(self.peers.values()), shares)

    @cached_property
    def fit(self) -> APCFit:
        """Joint draws of the rates. The projected ones have moved towards the peers'."""
        if self.second_stage is None:
            return self.alone.fit
        return self.second_stage.applied_to(self.alone.fit, self.options.seed)

    @cached_property
    def borrowing(self) -> pd.DataFrame:
        """The projected counts and standardised rates, with borrowing and `alone`."""
        parts = {}
        for measure, name in (("count", "totals"), ("standardised-rate", "standardised")):
            borrowed = getattr(self, name)[["year_from", "year_to", *LIMITS]]
            alone = getattr(self.alone, name)[LIMITS].add_prefix("alone_")
            parts[measure] = borrowed.join(alone).iloc[self.modelled_table.past_periods :]
        return stacked(parts, "measure").assign(peers=len(self.peers))

    def _sentence(self) -> str:
        if self.second_stage is None:
            return "It has no peer to borrow from." if not self.peers else ""
        rate = self.alone.standardised.iloc[-1]
        alone = with_interval(rate, f",.{rate_digits(rate['median'])}f", " per 100,000")
        return (
            f"The projection borrows from {listing(self.peers, 4)}. Without that, the rate for "
            f"{self.modelled_table.periods[-1]} would be {alone}."
        )

    def short_answer(self) -> Answer:
        answer = super().short_answer()
        return replace(answer, sentences=[*answer.sentences, self._sentence()])

    def backtest_record(self) -> tuple[str, list[str]]:
        sentence, warnings = super().backtest_record()
        if sentence and self.second_stage:
            sentence += " That test is without borrowing."
        return sentence, warnings

    def cited_methods(self) -> Prose:
        if self.second_stage is None:
            return super().cited_methods()
        shares = self.second_stage.shares
        return paragraph(
            super().cited_methods(),
            "In a second stage, the projected log rates were moved towards a Dirichlet mixture of "
            f"the place and its peers, in which the place had the weight {OWN_WEIGHT:g} and a peer "
            f"with n {self.words.counts} a year the weight n/(n + {HALF_WEIGHT_EVENTS}). The "
            f"shares of the way had beta distributions, with means of {shares.change:g} for the "
            f"projected change, {shares.change_by_age:g} for its pattern by age, and "
            f"{shares.level:g} and {shares.age_curve:g} a decade for the level and the age curve.",
        )

    def stratum_tables(self) -> dict[str, pd.DataFrame]:
        return super().stratum_tables() | {"borrowing": self.borrowing}
