"""The Bayesian method: an average over the number and the places of the joinpoints."""

from dataclasses import asdict, replace

import numpy as np
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.cache import cached
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.fit import SAMPLE_DIMS, Fit
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.inference.stan.runner import Draws, fit_job
from oncotrend.models.engines import describe_engine
from oncotrend.models.joinpoint.design import Design, after_steps, hinges
from oncotrend.models.joinpoint.exact import sample_exactly
from oncotrend.models.joinpoint.least_squares import Change, LeastSquaresFit
from oncotrend.models.joinpoint.search import count_sets
from oncotrend.models.rate_fit import label_draws
from oncotrend.tables.rate_series import RateSeries

DRAWS = 4000
SAMPLER = Stan(chains=2, warmup=150, draws=1000, adapt_delta=0.8)  # it moves one parameter
MOST_SETS_IN_STAN = 1_000_000


def summarised(log_changes: Array) -> Change:
    """Return the median and the 95% interval of draws of a change in the log rate, in %."""
    return Change(*(100 * np.expm1(np.quantile(log_changes, [0.5, 0.025, 0.975]))).tolist())


class JoinpointFit(Fit):
    """Draws of a trend, each with its own joinpoints.

    The posterior has, by `period`: `log_rate`; `trend`, which is that without the known steps; and
    `change`, the change of slope, which is zero where the draw has no joinpoint. It also has the
    number of `joinpoints`, the SD of the noise as a multiple of the standard errors (`dispersion`),
    and any `step_size` by `step`.

    Examples
    --------
    >>> from oncotrend.models.joinpoint import fit_least_squares
    >>> from oncotrend.models.joinpoint.simulate import simulate_series
    >>> fit = fit_joinpoint(fit_least_squares(simulate_series({1990: 2, 2005: -3}, 5000)[0]))
    >>> fit.segment_joinpoints.tolist()
    [2005.0]
    """

    @property
    def table(self) -> RateSeries:
        """The series that was fitted."""
        return RateSeries(self.data)

    def _flat(self, name: str) -> Array:
        values = self.posterior[name].values
        return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])

    @property
    def is_joinpoint(self) -> Array:
        """Whether the trend turns, by draw and period."""
        return self._flat("change") != 0

    def slopes(self, start: float, end: float) -> Array:
        """Return each draw's average slope between the periods with these middle years."""
        years = self.table.years.tolist()
        if not (start in years and end in years and start < end):
            raise InputError(f"{start:g} and {end:g} must be two of the series' years, in order.")
        trend = self._flat("trend")
        return (trend[:, years.index(end)] - trend[:, years.index(start)]) / (end - start)

    def average_change(self, start: float, end: float) -> Change:
        """Return the average annual percent change between two years, without any steps."""
        return summarised(self.slopes(start, end))

    @property
    def step_sizes(self) -> list[Change]:
        """The change of level at each known step, in %."""
        if "step_size" not in self.posterior:
            return []
        return list(map(summarised, self._flat("step_size").T))

    @property
    def likeliest_sets(self) -> Array:
        """The joinpoints' positions in each draw that has the most probable number of them."""
        numbers = self._flat("joinpoints")
        number = np.bincount(numbers).argmax()
        is_joinpoint = self.is_joinpoint[numbers == number]
        return np.nonzero(is_joinpoint)[1].reshape(len(is_joinpoint), number)

    @property
    def segment_joinpoints(self) -> Array:
        """The years of one set of joinpoints, by which to report segments.

        Of `likeliest_sets`, it is the one whose first, second, … joinpoints are most often drawn.
        """
        sets = self.likeliest_sets
        scores = np.zeros(len(sets))
        for positions in sets.T:
            scores += np.log(np.bincount(positions)[positions])
        return self.table.years[sets[scores.argmax()]]


def _scaled_design(usual: LeastSquaresFit) -> Design:
    """Return the design with errors as large as the scatter about the least-squares fit.

    The prior of the changes is a multiple of sigma. Sigma is then near 1, whatever errors were
    given, so that this prior has the same meaning in every series.
    """
    return replace(usual.design, error=usual.design.error * usual.dispersion)


def joinpoint_job(usual: LeastSquaresFit) -> Job:
    """Return the Stan program and its data."""
    design = _scaled_design(usual)
    numbers = usual.model.numbers(len(design))
    steps = len(usual.model.steps)
    data = {
        "N": len(design),
        "year": design.years,
        "log_rate": design.log_rate,
        "error": design.error,
        "S": steps,
        "after_step": design.after_step,
        "min_joinpoints": numbers[0],
        "max_joinpoints": numbers[-1],
    }
    outputs = {"level": (), "slope": (), "step_size": (steps,), "change": (len(design),)}
    return Job("joinpoint", data, outputs | {"sigma": ()}, len(design), radius=0.3)


def _posterior(usual: LeastSquaresFit, draws: Draws) -> xr.Dataset:
    series = usual.series
    years = series.years
    steps = usual.model.steps
    change = np.zeros((*draws["level"].shape, len(years)))
    change[..., usual.design.positions] = draws["change"]
    trend = draws["level"][..., None] + draws["slope"][..., None] * (years - usual.design.years[0])
    trend += change @ hinges(years, years).T
    values = {
        "log_rate": trend,
        "trend": trend,
        "change": change,
        "joinpoints": np.count_nonzero(change, axis=-1),
        "dispersion": draws["sigma"] * usual.dispersion,
    }
    if steps:
        values["step_size"] = draws["step_size"]
        values["log_rate"] = trend + draws["step_size"] @ after_steps(series, steps).T
    dims = dict.fromkeys(["log_rate", "trend", "change"], ("period",)) | {"step_size": ("step",)}
    return label_draws(values, dims, step=list(steps)).assign_coords(series.data.coords)


def fit_joinpoint(
    usual: LeastSquaresFit, stan: Stan | None = None, seed: int = 1, draws: int = DRAWS
) -> JoinpointFit:
    """Average over the number and the places of the joinpoints.

    Parameters
    ----------
    usual : LeastSquaresFit
        It gives the series, the model, and the size of the noise, which sets the priors' scale.
        Its joinpoints are not used.
    stan : Stan, optional
        Sample with Stan and these settings. By default the draws come from the exact posterior.
    seed, draws : int
        For the exact posterior.

    Returns
    -------
    JoinpointFit

    Examples
    --------
    >>> from oncotrend.models.joinpoint import fit_least_squares
    >>> from oncotrend.models.joinpoint.simulate import simulate_series
    >>> fit = fit_joinpoint(fit_least_squares(simulate_series({1990: 2, 2005: -3}, 5000)[0]))
    >>> round(fit.average_change(2009, 2019).estimate)
    -3
    """
    data = usual.series.data
    design = _scaled_design(usual)
    numbers = usual.model.numbers(len(design))
    settings = {"model": asdict(usual.model) | {"steps": list(usual.model.steps)}}
    if stan is None:
        settings["engine"] = {"name": "exact", "seed": seed, "draws": draws}
        posterior = _posterior(usual, sample_exactly(design, numbers, draws, seed))
        return JoinpointFit(posterior, data, Diagnostics("exact"), settings)

    sets = sum(count_sets(len(design), number) for number in range(numbers.stop))
    if sets > MOST_SETS_IN_STAN:
        raise InputError(
            f"Stan sums over {sets:,} sets of joinpoints at every step, and its limit is "
            f"{MOST_SETS_IN_STAN:,}. Set max_joinpoints lower, or take the engine exact."
        )
    settings["engine"] = describe_engine(stan)

    def build(sampled: Draws, checks: Diagnostics) -> JoinpointFit:
        posterior = _posterior(usual, sampled)
        checks = checks.judged_on([sampled["sigma"], posterior["log_rate"].values])
        return JoinpointFit(posterior, data, checks, settings)

    return cached(JoinpointFit, data, settings, lambda: fit_job(joinpoint_job(usual), stan, build))


def with_pointwise(fit: JoinpointFit, design: Design, seed: int) -> JoinpointFit:
    """Return the fit with the log likelihood and a replicate of each log rate that was fitted."""
    mean = fit.posterior["log_rate"].isel(period=design.positions)
    sd = fit.posterior["dispersion"].values[..., None] * design.error
    log_likelihood = -(((design.log_rate - mean) / sd) ** 2) / 2 - np.log(sd * np.sqrt(2 * np.pi))
    replicated = mean + sd * np.random.default_rng([seed, 1]).standard_normal(mean.shape)
    return replace(
        fit,
        log_likelihood=log_likelihood.transpose(*SAMPLE_DIMS, ...).to_dataset(name="log_rate"),
        posterior_predictive=replicated.to_dataset(name="log_rate"),
    )
