"""BYM2 on simulated areas: its scaling, its two engines, and what it recovers."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from oncotrend.chapters.atlas.tables import areas
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.laplace.sparse import Icar
from oncotrend.inference.stan import Stan
from oncotrend.measures.agreement import agreement
from oncotrend.models.atlas import AreaModel, AtlasFit, fit_areas, fit_atlas
from oncotrend.models.atlas.fit import profile_likelihood
from oncotrend.tables.bands import Band, regular_bands
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable


def lattice(side):
    x, y = np.divmod(np.arange(side**2), side)
    return (np.abs(x - x[:, None]) + np.abs(y - y[:, None]) == 1).astype(int), x / side, y / side


def simulated(side, periods, expected=8.0):
    """A lattice, a separate pair and an island; the true log risks; a covariate with effect 0.3."""
    links, x, y = lattice(side)
    adjacency, rng = linalg.block_diag(links, [[0, 1], [1, 0]], 0), np.random.default_rng(1)
    names, z = list(map(str, range(len(adjacency)))), rng.normal(size=len(adjacency))
    level = np.r_[0.4 * np.sin(4 * x) * np.cos(3 * y), 0, 0, 0] + 0.3 * z
    log_risk = level[:, None] + np.outer(np.r_[0.1 * y, 0, 0, 0], np.arange(periods) - periods // 2)
    deaths = rng.poisson(expected * np.exp(log_risk))[:, None]
    bands = [Band(0, None)], regular_bands(2000, 1, periods)
    table = RateTable.from_arrays(deaths, expected + 0 * deaths, *bands, names)
    return AreaModel(table, Neighbours(names, adjacency), pd.DataFrame({"z": z}, names)), level


@given(st.integers(0, 1000))
def test_each_part_is_scaled_to_a_typical_variance_of_one(seed):
    upper = np.triu(np.random.default_rng(seed).random((14, 14)) < 0.13, 1)
    icar = Icar.of(upper + upper.T)
    rows, columns, values = icar.entries()
    precision = np.zeros((14, 14))
    precision[rows, columns] = precision[columns, rows] = values
    variances = np.diag(np.linalg.pinv(precision, 1e-6))
    for part in [*(icar.parts > 0), *np.eye(14, dtype=bool)[icar.island]]:
        assert np.log(variances[part]).mean() == pytest.approx(0, abs=1e-5)


@pytest.mark.parametrize("periods", [1, 3])
def test_laplace_is_held_to_stan(periods, tmp_path):
    model = simulated(5, periods)[0]
    quick, sampled = (
        fit_areas(model, engine) for engine in (Laplace(8000, 256), Stan(adapt_delta=0.95))
    )
    gaps = abs(agreement(quick, sampled)).max()
    assert gaps["shift"] < 0.15 and gaps["spread"] < 0.1
    for name in ("coefficient", "sd", "mixing"):
        first, second = (
            fit.posterior[name].isel(parameter=0, missing_dims="ignore") for fit in (quick, sampled)
        )
        assert abs(first.mean() - second.mean()) < 0.2 * second.std()
    quick.save(tmp_path / "fit.nc")
    assert areas(AtlasFit.load(tmp_path / "fit.nc"), True).equals(areas(quick, True))


def test_neighbours_bring_estimates_nearer_the_truth_and_intervals_hold_it():
    model, level = simulated(24, 1, expected=4.0)
    fits = [fit_areas(m) for m in (model, AreaModel(model.table, None, model.covariates))]
    near, alone = (areas(fit, against_expected=True) for fit in fits)
    errors = [np.std(np.log(rows["risk_median"]) - level) for rows in (near, alone)]
    assert errors[0] < 0.7 * errors[1]
    assert (
        np.mean((near["risk_lower"] < np.exp(level)) & (np.exp(level) < near["risk_upper"])) > 0.9
    )
    effect = fits[0].posterior["coefficient"]
    assert abs(effect.mean() - 0.3) < 3 * effect.std() < 0.1


def test_the_profile_likelihood_peaks_at_the_empirical_bayes_estimate():
    table = simulated(6, 3)[0].table
    peak = fit_atlas(table).posterior["sd"].values[0, 0, 0]
    below, at, above = profile_likelihood(table, peak * np.array([0.7, 1, 1.4]))
    assert max(below, above) < -1 and at == pytest.approx(0, abs=1e-4)
