"""Suppressed counts keep their bounds, from the file to both engines."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import cells
from scipy import stats

from benchmarks.censoring import simulated, total
from oncotrend.chapters.apc.choices import default_model
from oncotrend.inference.censoring import Censored
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.stan import Stan
from oncotrend.models.apc import APCFit, fit_apc
from oncotrend.models.apc.design import Design
from oncotrend.models.atlas import EmpiricalBayes
from oncotrend.models.censored import completed
from oncotrend.tables.bands import Band
from oncotrend.tables.reading import read_table

RARE = cells(rate=1e-5)


@pytest.mark.parametrize(
    ("mark", "zeros", "options", "footer", "bounds"),
    [
        ("<5", False, {}, "", (0, 4)),
        ("<5", True, {}, "", (1, 4)),
        ("≤ 4", False, {}, "", (0, 4)),
        ("1-4", True, {}, "", (1, 4)),
        ("*", True, {}, "* Counts below 5 are withheld.", (1, 4)),
        ("x", True, {"suppressed": "1-4"}, "", (1, 4)),
        ("", False, {"suppressed": "0-4"}, "", (0, 4)),
        ("x", True, {}, "", None),
        ("<5", True, {"suppressed": "missing"}, "", None),
    ],
)
def test_marks_and_their_bounds(save, mark, zeros, options, footer, bounds):
    hidden = RARE["deaths"].between(int(zeros), 4)
    shown = RARE.assign(deaths=RARE["deaths"].astype(str).mask(hidden, mark))
    table = read_table(save(shown.to_csv(index=False) + footer), **options)
    assert table.deaths.isnull().values.ravel().tolist() == hidden.tolist()
    if bounds is None:
        assert table.bounds is None
        return
    rows = table.to_frame()
    assert set(map(tuple, rows[["deaths_min", "deaths_max"]].dropna().to_numpy())) == {bounds}
    assert read_table(save(rows)).data.equals(table.data)


def test_sums_of_cells_keep_bounds_that_hold_the_truth():
    tables, _ = simulated(2, 6, 5, seed=1)
    groups = [Band(45, 59), Band(60, 84)], [Band(2000, 2002), Band(2003, 2005)]
    least, most = tables["censored"].regroup(*groups).bounds
    truth = tables["complete"].regroup(*groups).deaths.values
    assert (least <= truth).all() and (truth <= most).all() and (least < most).any()
    assert tables["censored"].extend(3).past_periods == 6
    assert not tables["censored"].hide_after(2002).censored[..., 3:].any()


@given(st.integers(0, 3), st.integers(0, 12), st.floats(-3, 3), st.sampled_from([None, 0.1, 0.8]))
def test_likelihood_against_scipy_and_its_derivatives_against_differences(least, width, x, sd):
    count = Censored(*map(np.atleast_1d, (0, 2.0, least, least + width)))
    mean = 2 * np.exp(x)
    law = stats.nbinom(sd**-2, 1 / (1 + mean * sd**2)) if sd else stats.poisson(mean)
    steps = x + 0.01 * np.arange(-2, 3)
    heights = count.log_density(steps[:, None], sd)[:, 0]
    assert heights[2] == pytest.approx(
        np.log(law.pmf(np.arange(least, least + width + 1)).sum()), abs=1e-9
    )
    fitted = np.polynomial.Polynomial.fit(steps, heights, 4)
    wanted = [sign * fitted.deriv(k)(x) for k, sign in ((1, 1), (2, -1), (3, -1))]
    np.testing.assert_allclose(np.ravel(count.derivatives(np.array([x]), sd)), wanted, atol=0.01)


def test_gradient_of_the_hyperparameters():
    model = Design(simulated(1, 12, 5, seed=2)[0]["censored"], default_model()).latent
    at = np.full(len(model.hyperparameters), -2.0)

    def height(free):
        return model.condition(free, tolerance=1e-12).log_posterior

    wanted = [(height(at + h) - height(at - h)) / 2e-3 for h in 1e-3 * np.eye(at.size)]
    np.testing.assert_allclose(
        model.gradient(model.condition(at, tolerance=1e-12)), wanted, atol=2e-3
    )


@pytest.mark.parametrize(
    ("chapter", "shape", "quick"),
    [("apc", (1, 20), Laplace(2000)), ("atlas", (20, 5), EmpiricalBayes())],
)
def test_the_upward_bias_is_gone_in_both_engines(chapter, shape, quick):
    tables, _ = simulated(*shape, 5, seed=3)
    draws = {name: total(chapter, table, quick) for name, table in tables.items()}
    by_stan = total(chapter, tables["censored"], Stan(chains=2, draws=1000))
    full, sd = draws["complete"].mean(), draws["censored"].std()
    assert draws["missing"].mean() > full + 4 * sd
    assert abs(draws["censored"].mean() - full) < 2 * sd
    assert abs(by_stan.mean() - draws["censored"].mean()) < 0.25 * sd
    assert by_stan.std() == pytest.approx(sd, rel=0.15)


def test_completed_counts_add_up_to_the_hidden_ones():
    tables, _ = simulated(40, 5, 5, seed=4)
    found = completed(tables["censored"]).deaths.sum(["area", "period"])
    np.testing.assert_allclose(found, tables["complete"].deaths.sum(["area", "period"]), rtol=0.1)


def test_a_saved_fit_keeps_the_bounds(tmp_path):
    table = simulated(1, 8, 5, seed=5)[0]["censored"]
    fit_apc(table, engine=Laplace(200, 8), cache=False).save(tmp_path / "fit.nc")
    np.testing.assert_array_equal(APCFit.load(tmp_path / "fit.nc").table.bounds, table.bounds)
