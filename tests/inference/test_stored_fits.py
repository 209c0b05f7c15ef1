"""Fits saved by this version and by released ones."""

import json
from pathlib import Path

import arviz
import pytest
from support import full_disk, simulated

from oncotrend.errors import InputError, OncotrendError
from oncotrend.inference import fit as fit_module
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.priors import GammaPrior
from oncotrend.inference.stan import Stan
from oncotrend.measures.criteria import criteria
from oncotrend.measures.scenarios import scenario
from oncotrend.measures.totals import rates
from oncotrend.models.age_space_time import SplineFit, Splines
from oncotrend.models.apc import APC, APCFit, Nordpred, Trends, fit_apc
from oncotrend.models.atlas import AtlasFit
from oncotrend.models.forecast import Forecaster, ForecastFit
from oncotrend.models.pbee.bayes import SurveyFit
from oncotrend.models.reallocation import ExchangeableFit

SMALL = Laplace(draws=100, points=16)
SAVED = Path(__file__).parents[1] / "saved_fits"
CONTENTS = {
    f"{path.parent.name}/{name}": stored
    for path in sorted(SAVED.glob("*/contents.json"))
    for name, stored in json.loads(path.read_text()).items()
}
CLASSES = {
    c.__name__: c for c in (APCFit, AtlasFit, ExchangeableFit, ForecastFit, SplineFit, SurveyFit)
}


def test_saved_fit_opens_whole_and_in_arviz(tmp_path):
    model = APC(interactions=("age-period",), prior=GammaPrior(1, 0.01))
    fit = fit_apc(simulated(areas=3)[0].extend(5), model, SMALL, cache=False)
    fit.save(tmp_path / "fit.nc")
    loaded = APCFit.load(tmp_path / "fit.nc")
    assert loaded.posterior.equals(fit.posterior)
    assert loaded.data.equals(fit.data)
    assert (loaded.model, loaded.diagnostics) == (model, fit.diagnostics)
    assert arviz.from_netcdf(tmp_path / "fit.nc").posterior["surface"].shape == (1, 100, 8, 6)


def test_stans_fit_keeps_its_statistics_and_on_request_its_pointwise_groups(tmp_path):
    table = simulated(areas=3)[0].extend(5)
    assert set(fit_apc(table, engine=Stan(2, 100, 50)).to_datatree()) == {
        "posterior",
        "observed_data",
        "sample_stats",
    }
    fit = fit_apc(table, APC(overdispersion=True), Stan(pointwise=True), cache=False)
    fit.save(tmp_path / "fit.nc")
    assert APCFit.load(tmp_path / "fit.nc").to_datatree().identical(fit.to_datatree())
    opened = arviz.from_netcdf(tmp_path / "fit.nc")
    assert opened.sample_stats["diverging"].sum() == fit.diagnostics.divergences
    assert opened.posterior_predictive["deaths"].shape == (4, 1000, 3, 8, 5)
    theirs = arviz.loo(opened, reff=1)
    elpd = theirs.elpd if hasattr(theirs, "elpd") else theirs.elpd_loo
    assert -2 * elpd == pytest.approx(criteria(fit, loo=True).loo, abs=0.1)


@pytest.mark.parametrize("name", CONTENTS)
def test_a_fit_of_a_release_opens_whole(name, tmp_path):
    assert {stored["class"] for stored in CONTENTS.values()} == set(CLASSES)
    stored = CONTENTS[name]
    old = CLASSES[stored["class"]].load(SAVED / f"{name}.nc")
    old.save(tmp_path / "again.nc")
    for fit in (old, type(old).load(tmp_path / "again.nc")):
        numbers = {**fit.posterior, **fit.data} | ({} if "survey" in name else {"rate": rates(fit)})
        assert {k: float(v.sum()) for k, v in numbers.items()} == pytest.approx(stored["sums"])
        assert (fit.settings, str(fit.diagnostics)) == (stored["settings"], stored["diagnostics"])
        assert (fit.sample_stats is not None) == ("sampled" in stored["settings"])


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("format-1/apc-laplace", APC(overdispersion=True)),
        ("format-2/apc-laplace", APC(overdispersion=True)),
        ("format-2/apc-stan", APC()),
        ("format-2/apc-nordpred", Nordpred()),
    ],
)
def test_a_released_fit_knows_its_model(name, model):
    assert APCFit.load(SAVED / f"{name}.nc").model == model


def test_a_released_fit_of_trends_keeps_its_settings_and_gives_scenarios():
    fit = APCFit.load(SAVED / "format-2" / "apc-trends.nc")
    assert isinstance(fit.model, Trends)
    assert fit.model.slope_years == fit.settings["model"]["slope_years"]
    falling, rising = (rates(scenario(fit, change))[..., -1] for change in (-3.0, 3.0))
    assert (falling < rising).all()


@pytest.mark.parametrize("folder", ["format-1", "format-2"])
def test_the_released_models_of_areas_are_rebuilt_from_their_settings(folder):
    assert SplineFit.load(SAVED / folder / "spline.nc").model == Splines(time_splines=4)
    assert ForecastFit.load(SAVED / folder / "forecast-pql.nc").model == Forecaster(
        space_intervals=1
    )


def test_damaged_missing_and_newer_files_are_named(tmp_path, monkeypatch):
    (tmp_path / "bad.nc").write_text("no")
    with monkeypatch.context() as patch:
        patch.setattr(fit_module, "FORMAT_VERSION", 99)
        fit_apc(simulated()[0], engine=SMALL, cache=False).save(tmp_path / "new.nc")
    for name, message in (("bad", "damaged"), ("none", "no such file"), ("new", "upgrade")):
        with pytest.raises(InputError, match=f"{name}.nc.*{message}"):
            APCFit.load(tmp_path / f"{name}.nc")


def test_a_full_disk_is_named_and_the_old_file_stays(tmp_path):
    fit = fit_apc(simulated()[0], engine=SMALL, cache=False)
    (tmp_path / "fit.nc").write_text("old")
    with full_disk(), pytest.raises(OncotrendError, match=r"fit\.nc.*could not be saved.*disk"):
        fit.save(tmp_path / "fit.nc")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"fit.nc": "old"}
