"""What a program declares, and the variables that a user adds to one."""

from dataclasses import replace

import numpy as np
import pytest
from support import simulated

from oncotrend.inference.laplace import Laplace
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.added import with_added
from oncotrend.inference.stan.declarations import Declaration, declarations
from oncotrend.inference.stan.programs import declared_data, program_path
from oncotrend.inference.stan.runner import fit_job
from oncotrend.models.apc import APC, APCFit, fit_apc
from oncotrend.models.apc.program import apc_job

TABLE = simulated(ages=4, periods=4)[0]
GENERATED = """
  real sd = sigma_beta;
  real added_sd = 7;
  real shock = -1;
  int draw = poisson_rng(3);
  vector[A] age_ratio = exp(alpha - alpha[1]);
  matrix[2, 3] grid = [[11, 12, 13], [21, 22, 23]];
  array[2] int counts = {A, P};
  vector[2] half_known;
  half_known[1] = level;
  vector[0] nothing;
"""


def edited(folder, parameters="", model="", generated=""):
    text = program_path("apc").read_text()
    text = text.replace("\nparameters {\n", f"\nparameters {{\n{parameters}\n")
    text = text.replace("\nmodel {\n", f"\nmodel {{\n{model}\n")
    text = text.replace("\ngenerated quantities {\n", f"\ngenerated quantities {{\n{generated}\n")
    (folder / "my.stan").write_text(text)
    return Stan(2, 50, 30, program=folder / "my.stan")


def test_declared_data_ignores_comments_strings_locals_and_other_blocks(tmp_path):
    (tmp_path / "more.stan").write_text("real<lower=0> included;\n")
    (tmp_path / "my.stan").write_text("""
        functions { real f(data real x) { real local = x; print("data { int q; }"); return x; } }
        /* data { int by_cohort; } */ data{int<lower=1,upper=(2>1?9:8)>N,M;  // real by_age;
          array[N, size({1, 2})]
            vector<lower=0>[M] y; tuple(real, array[2] int) pair; cov_matrix[N]real_cov;
          #include more.stan
        }
        transformed   data { array[2] int a = {1, 2}, b = {3, 4}; { int c; } int d = N < M; }
    """)
    assert declared_data(tmp_path / "my.stan") == {"N", "M", "y", "pair", "real_cov", "included"}
    variables = declarations((tmp_path / "my.stan").read_text())
    assert [n for n, v in variables.items() if v.block == "transformed data"] == ["a", "b", "d"]


@pytest.mark.parametrize("engine", ["stanli", pytest.param("cmdstan", marks=pytest.mark.slow)])
def test_added_variables_are_kept_saved_and_cached(tmp_path, request, engine):
    if engine == "cmdstan":
        request.getfixturevalue("cmdstan")
    stan = edited(tmp_path, "real extra;", "extra ~ normal(5, 0.1);", GENERATED)
    fit = fit_apc(TABLE, APC(), stan)
    fit.save(tmp_path / "fit.nc")
    for copy in (fit, APCFit.load(tmp_path / "fit.nc"), fit_apc(TABLE, APC(), stan)):
        added, posterior = copy.added, copy.posterior
        assert list(added) == [
            *("extra", "sd", "added_sd", "shock", "draw"),
            *("age_ratio", "grid", "counts", "half_known"),
        ]
        assert posterior["extra"].mean() == pytest.approx(5, abs=0.1)
        np.testing.assert_array_equal(added["sd"], posterior["sd"].sel(parameter="period"))
        assert (added["added_sd"] == 7).all()
        assert "shock" not in posterior  # which the measures would take for the model's
        assert added["draw"].dtype.kind == "i"
        assert added["counts"].values[0, 0].tolist() == [4, 4]
        assert (added["grid"].sel(grid_dim_0=2, grid_dim_1=3) == 23).all()
        ages = posterior["age_effect"].values
        np.testing.assert_allclose(added["age_ratio"], np.exp(ages - ages[..., :1]))
        assert added["half_known"].isnull().mean(["chain", "draw"]).values.tolist() == [0, 1]


def test_an_added_parameter_counts_in_the_checks_and_a_generated_quantity_does_not():
    fit = fit_apc(TABLE, APC(), Laplace(100, 8))
    assert fit.added == {}
    checks = replace(fit.diagnostics, engine="stanli", rhat=1.0, bulk_ess=1e3, effective_points=99)
    fit = replace(fit, diagnostics=checks)
    draws = {"drifting": np.arange(100.0)[None]}
    for block, converged in (("parameters", False), ("generated quantities", True)):
        more = with_added(fit, {"drifting": Declaration(block, "real")}, draws)
        assert more.diagnostics.converged == converged


def test_a_former_name_of_an_output_reaches_the_model_under_its_present_name(tmp_path):
    (tmp_path / "old.stan").write_text(program_path("apc").read_text().replace("gamma_all", "old"))
    job = replace(apc_job(TABLE, APC()), former_names={"old": "gamma_all"})
    template = fit_apc(TABLE, APC(), Laplace(100, 8))
    received = {}

    def build(draws, checks):
        received.update(draws)
        return template

    assert fit_job(job, Stan(2, 20, 20, program=tmp_path / "old.stan"), build).added == {}
    assert "gamma_all" in received
    assert "old" not in received
