"""The full model's tuned program, which sums over the linear trend."""

import numpy as np
import pytest

from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.programs import program_text
from oncotrend.models.reallocation import fit_exchangeable
from oncotrend.tables.bands import regular_bands
from oncotrend.tables.table import RateTable


def table_of(age, period, cohort, people):
    """Return the expected counts under these effects."""
    index = len(age) - 1 - np.arange(len(age))[:, None] + np.arange(len(period))
    deaths = people * np.exp(age[:, None] + period + cohort[index])
    bands = regular_bands(40, 5, len(age)), regular_bands(1960, 5, len(period))
    return RateTable.from_arrays(deaths, np.full(deaths.shape, people), *bands)


def test_each_chain_gives_both_peaks_their_exact_weights():
    age = np.linspace(-8, -6, 4)
    period = np.array([0, -0.32, -0.3, -0.7, -0.72, -1.0])
    cohort = np.array([0.25, -0.2, 0.2, -0.25, 0, 0.2, -0.2, 0.25, -0.2])
    fit = fit_exchangeable(table_of(age, period, cohort, 1e10), stan=Stan(2, 200, 1500))

    # So many deaths fix all but the trend, whose posterior is its prior.
    trend = np.linspace(-2, 2, 40_001)[:, None]
    moved = [
        (age - trend * (np.arange(4) + 1), 4),
        (period + trend * np.arange(6), 5),
        (cohort - trend * (np.arange(9) - 4), 8),
    ]
    density = np.prod([(0.001 + (e**2).sum(1) / 2) ** -(0.001 + n / 2) for e, n in moved], axis=0)
    periods_are_flat = moved[1][0][:, -1] > -0.5
    exact = density[periods_are_flat].sum() / density.sum()
    assert 0.1 < exact < 0.97
    by_chain = (fit.posterior["period_effect"][..., -1] > -0.5).mean("draw")
    assert by_chain.values == pytest.approx([exact, exact], abs=0.03)
    assert fit.diagnostics.converged


def test_the_plain_program_has_the_same_posterior(save):
    rng = np.random.default_rng(0)
    effects = np.linspace(-8, -6, 5), rng.normal(0, 0.3, 5), rng.normal(0, 0.3, 9)
    table = table_of(*effects, 1e5)
    plain = Stan(2, 700, 2000, dense=True, program=save(program_text("exchangeable_apc"), "a.stan"))
    fits = [
        fit_exchangeable(table, stan=stan, reference_period=2, reference_cohort=3)
        for stan in (plain, Stan(2, 200, 2000))
    ]
    for name in ("age_effect", "period_effect", "cohort_effect", "sd", "surface"):
        first, second = (
            fit.posterior[name].quantile([0.1, 0.5, 0.9], ["chain", "draw"]).values for fit in fits
        )
        assert (abs(first - second) <= 0.12 * (first[2] - first[0])).all()
