"""The runner, its two back ends, and the diagnostics."""

import subprocess
from pathlib import Path

import cmdstanpy
import numpy as np
import pytest
from support import largest_z, simulated

from oncotrend.errors import FitError, InputError
from oncotrend.inference import chain_statistics, stan
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.stan import sampling
from oncotrend.inference.stan.programs import PROGRAMS, program_text
from oncotrend.models.apc import APC, fit_apc


@pytest.mark.slow
def test_back_ends_agree_within_monte_carlo_error(cmdstan, monkeypatch):
    table = simulated(areas=6)[0].hide_after(2009)
    compiled = fit_apc(table, APC(overdispersion=True), stan.Stan(seed=1))
    monkeypatch.setenv("ONCOTREND_STAN", "stanli")
    interpreted = fit_apc(table, APC(overdispersion=True), stan.Stan(seed=2))
    assert [f.diagnostics.engine for f in (compiled, interpreted)] == ["cmdstan", "stanli"]
    assert compiled.settings["sampled"]["from_mode"]
    assert compiled.sample_stats["n_steps"].mean() < 2 * interpreted.sample_stats["n_steps"].mean()
    assert compiled.sample_stats.sizes == interpreted.sample_stats.sizes
    for name in ("surface", "area_effect", "sd"):
        assert largest_z(compiled.posterior[name].values, interpreted.posterior[name].values) < 4


def test_cmdstans_compiler_accepts_every_program(cmdstan, tmp_path):
    paths = [path for path in PROGRAMS.rglob("*.stan") if path.parent.name != "functions"]
    assert len(paths) > 7
    for path in paths:
        name = path.relative_to(PROGRAMS).with_suffix("").as_posix()
        (copy := tmp_path / path.name).write_text(program_text(name), "utf-8")
        compiler = Path(cmdstanpy.cmdstan_path(), "bin", "stanc")
        compiled = subprocess.run([compiler, copy], capture_output=True, text=True, check=False)
        assert (compiled.returncode, compiled.stderr) == (0, ""), name


@pytest.mark.parametrize(
    ("forced", "installed", "chosen"),
    [
        ("", (2, 37), "cmdstan"),
        ("", (2, 36), "stanli"),
        ("", None, "stanli"),
        ("stanli", (2, 39), "stanli"),
    ],
)
def test_choice_of_back_end(monkeypatch, forced, installed, chosen):
    monkeypatch.setenv("ONCOTREND_STAN", forced)
    monkeypatch.setattr(sampling, "_cmdstan_version", lambda: installed)
    assert stan.backend() == chosen


@pytest.mark.parametrize(("forced", "message"), [("cmdstan", "not found"), ("jags", "must be")])
def test_impossible_back_end_is_refused(monkeypatch, forced, message):
    monkeypatch.setenv("ONCOTREND_STAN", forced)
    monkeypatch.setattr(sampling, "_cmdstan_version", lambda: None)
    with pytest.raises(InputError, match=message):
        stan.backend()


def test_failure_names_the_program():
    with pytest.raises(FitError, match=r"apc\.stan"):
        stan.sample_stan("apc", {"S": 1}, ["z"], stan.Stan())


@pytest.mark.parametrize("shape", [(2, 51, 3), (4, 100, 7, 5)])
@pytest.mark.parametrize("decimals", [0, 1, 12])  # rounding makes ties
def test_statistics_of_many_quantities_at_once_are_arvizs(shape, decimals):
    draws = np.random.default_rng(decimals).standard_t(3, shape).cumsum(axis=1).round(decimals)
    draws[0, 3, 1] = np.nan
    rhat, ess = chain_statistics.rhat_and_bulk_ess(draws)
    np.testing.assert_allclose(rhat, chain_statistics.rhat(draws), rtol=1e-10)
    np.testing.assert_allclose(ess, chain_statistics.bulk_ess(draws), rtol=1e-10)
    assert 0 < np.isnan(rhat).sum() < rhat.size


def test_diagnostics_catch_each_fault():
    draws = np.random.default_rng(0).normal(size=(4, 500, 2))
    assert Diagnostics("stanli").judged_on([draws]).converged
    assert "diverged" in str(Diagnostics("stanli", divergences=1).judged_on([draws]))
    assert "disagree" in str(Diagnostics("stanli").judged_on([draws + np.arange(4)[:, None, None]]))
    assert "too few" in str(Diagnostics("stanli").judged_on([draws[:, :50]]))
    assert not Diagnostics("stanli").judged_on([np.zeros((4, 500))]).converged
