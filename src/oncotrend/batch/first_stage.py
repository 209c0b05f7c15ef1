"""The quick fits that come before borrowing: each stratum's outlook now, and from an earlier year.

Only posterior means are borrowed, and few draws give those well.
"""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from oncotrend.arrays import Array
from oncotrend.batch.kept import Draws
from oncotrend.batch.tasks import Task
from oncotrend.errors import OncotrendError
from oncotrend.inference.laplace import Laplace
from oncotrend.measures.totals import varied_means
from oncotrend.models.apc import APCFit, fit_apc
from oncotrend.models.apc.borrowing import Outlook
from oncotrend.tables.bands import make_band
from oncotrend.tables.table import RateTable

_DRAWS = 200
_POINTS = 8
FEWEST_YEARS = 10  # of counts before the back-test's origin
_FEWEST_PERIODS = 3
EARLIER = "earlier_"  # before the names of the back-test's arrays


def _as_arrays(outlook: Outlook, prefix: str = "") -> Draws:
    return {prefix + name: np.array(value, float) for name, value in asdict(outlook).items()}


def outlook_in(arrays: Draws, prefix: str = "") -> Outlook | None:
    """Return the outlook that a first stage kept, or with `EARLIER` that of its back-test."""
    if f"{prefix}log_rate" not in arrays:
        return None
    ages, periods = ([make_band(*band) for band in arrays[prefix + n]] for n in ("ages", "periods"))
    past_periods = int(arrays[f"{prefix}past_periods"])
    log_rate, recent_events = arrays[f"{prefix}log_rate"], arrays[f"{prefix}recent_events"]
    return Outlook(ages, periods, past_periods, log_rate, recent_events)


@dataclass(frozen=True)
class FirstStage(Task):
    """`horizon` reaches the end of every peer's projection. `origin` is the back-test's."""

    horizon: int = 0
    origin: int | None = None

    def checksum(self, context: str) -> str:
        return super().checksum(f"{context} first stage {self.horizon} {self.origin}")

    def _fit(self, table: RateTable, model: Any) -> APCFit:
        return fit_apc(table, model, Laplace(_DRAWS, _POINTS, self.options.seed), cache=False)

    def _backtest(self, table: RateTable, model: Any) -> Draws:
        """Return the outlook from `origin`, its forecasts by age, and the counts that followed."""
        if self.origin is None:
            return {}
        earlier = table.hide_after(self.origin)
        past = earlier.past_periods
        if past < _FEWEST_PERIODS or self.origin - table.periods[0].first + 1 < FEWEST_YEARS:
            return {}
        try:
            fit = self._fit(earlier, model)
        except OncotrendError:  # such as no counts before the origin
            return {}
        tested = slice(past, table.past_periods)
        means: Array = varied_means(fit, age="each", seed=self.options.seed).values[0]
        return _as_arrays(Outlook.of(fit), EARLIER) | {
            "forecast_means": means[..., tested].astype("float32"),
            "happened": table.deaths.values.sum(axis=0)[:, tested],
        }

    def arrays(self) -> Draws:
        """Fit the stratum, and return what is kept."""
        changes: dict[str, Any] = {"horizon": self.horizon}
        results = Task(self.table, replace(self.options, **changes), self.source).results()
        table, model = results.modelled_table, results.model
        return _as_arrays(Outlook.of(self._fit(table, model))) | self._backtest(table, model)
