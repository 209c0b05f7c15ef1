"""The Stan programs of a release still run in place of the book's own.

The archive is `git archive` of the release's `stan/`, without the lessons and the simulator.
"""

import json
import tarfile
from pathlib import Path

import numpy as np
import pytest
from support import simulated

from oncotrend.datasets import uterus
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.backends import interpreted
from oncotrend.inference.stan.export import exported
from oncotrend.inference.stan.programs import declared_data, program_path, program_text
from oncotrend.measures.expected import indirect
from oncotrend.models.age_space_time import Splines, fit_splines
from oncotrend.models.apc import APC, Trends, fit_apc
from oncotrend.models.apc.program import apc_job
from oncotrend.models.atlas import AreaModel, fit_areas, fit_atlas
from oncotrend.models.forecast import Forecaster, fit_forecast
from oncotrend.models.pbee import fit_bayesian, simulation
from oncotrend.models.reallocation import Rules, fit_exchangeable, fit_with_uncertainty, reallocate
from oncotrend.tables.neighbours import Neighbours

TABLE = simulated(ages=4, periods=6, width=1, areas=6, people=2000)[0]
NATION = simulated(ages=4, periods=4)[0]
MAP = Neighbours.from_centroids(TABLE.areas, np.random.default_rng(0).random((6, 2)))


def fit_joint(stan):
    pair = uterus.load_low_countries()
    return fit_with_uncertainty(reallocate(pair.country, pair.template, Rules(ages=(30, 49))), stan)


def fit_spline_model(stan):
    return fit_splines(TABLE, MAP, Splines(time_splines=4, age_splines=4), stan)


def fit_forecaster(stan):
    return fit_forecast(indirect(TABLE).extend(2), MAP, Forecaster(space_intervals=1), stan)


def fit_survey(stan):
    return fit_bayesian(simulation.simulate(simulation.Scenario("simple", 10, 30, 16), 0), stan)


FITTERS = {
    "apc": lambda stan: fit_apc(TABLE.extend(2), APC(overdispersion=True), stan),
    "trends": lambda stan: fit_apc(TABLE.extend(2), Trends(), stan),
    "age_space_time": fit_spline_model,
    "fast/age_space_time": fit_spline_model,
    "forecast": fit_forecaster,
    "fast/forecast": fit_forecaster,
    "atlas": lambda stan: fit_atlas(indirect(TABLE), stan),
    "bym2": lambda stan: fit_areas(AreaModel(indirect(TABLE), MAP), stan),
    "exchangeable_apc": lambda stan: fit_exchangeable(NATION, stan=stan),
    "reallocation": fit_joint,
    "pbee": fit_survey,
}


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(Path(__file__).with_name("programs-146c0e6.tar.gz")) as archive:
        for member in archive:
            if member.isfile():
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(archive.extractfile(member).read())
    functions = folder / "stan" / "functions"
    (folder / "stan" / "fast" / "functions").mkdir()
    for path in functions.iterdir():  # an include is looked for beside the program
        (folder / "stan" / "fast" / "functions" / path.name).write_bytes(path.read_bytes())
    return folder / "stan"


def few_draws(program):
    return Stan(2, 20, 20, max_depth=3, from_mode=False, pointwise=True, program=program)


def export(released, name, folder):
    (folder / "model.stan").write_text(program_text(released / f"{name}.stan"), "utf-8")
    return folder / "model.stan"


@pytest.mark.parametrize("name", FITTERS)
def test_an_exported_program_runs_and_has_added_nothing(released, name, tmp_path):
    fit = FITTERS[name](few_draws(export(released, name, tmp_path)))
    assert fit.settings["sampled"]["program"] == "model.stan"
    assert fit.posterior.sizes["draw"] == 20
    assert fit.log_likelihood is not None
    assert fit.added == {}


@pytest.mark.parametrize("name", FITTERS)
def test_a_released_program_compiles_with_the_present_functions(released, name, tmp_path):
    stanli = pytest.importorskip("stanli")
    (tmp_path / "my.stan").write_bytes((released / f"{name}.stan").read_bytes())
    assert stanli.stan_to_mir(program_text(tmp_path / "my.stan"))


def test_former_names_give_the_same_draws_and_are_exported_only_with_their_program(
    released, tmp_path
):
    old = few_draws(export(released, "apc", tmp_path))
    assert FITTERS["apc"](old).posterior.equals(FITTERS["apc"](few_draws(None)).posterior)
    job = apc_job(TABLE, APC())
    assert set(json.loads(exported(job)["data.json"])) == declared_data(program_path("apc"))
    files = exported(job, old)
    data = json.loads(files["data.json"])
    assert set(data) == declared_data(old.program) != declared_data(program_path("apc"))
    assert interpreted(files["model.stan"], data).n_unconstrained > 0
