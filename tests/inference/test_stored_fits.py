import json
from pathlib import Path

import arviz
import pytest
from support import simulated

from oncotrend.errors import InputError
from oncotrend.inference import cache
from oncotrend.inference import fit as fit_module
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.priors import GammaPrior
from oncotrend.inference.stan import Stan
from oncotrend.measures.criteria import criteria
from oncotrend.measures.totals import rates
from oncotrend.models import engines
from oncotrend.models.age_space_time import SplineFit
from oncotrend.models.apc import APC, APCFit, fit_apc
from oncotrend.models.atlas import AtlasFit
from oncotrend.models.forecast import ForecastFit
from oncotrend.models.pbee.bayes import SurveyFit
from oncotrend.models.reallocation import ExchangeableFit
from oncotrend.tables.table import RateTable

SMALL = Laplace(draws=100, points=16)
FORMAT_1 = Path(__file__).parents[1] / "saved_fits" / "format-1"
CONTENTS = json.loads((FORMAT_1 / "contents.json").read_text())
CLASSES = {
    c.__name__: c for c in (APCFit, AtlasFit, ExchangeableFit, ForecastFit, SplineFit, SurveyFit)
}


@pytest.fixture
def runs(fresh_cache, monkeypatch):
    """Grows by one each time the engine really runs."""
    calls, engine = [], engines.sample_laplace
    monkeypatch.setattr(engines, "sample_laplace", lambda *a: calls.append(1) or engine(*a))
    return calls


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
def test_a_fit_of_format_1_opens_whole(name, tmp_path):
    assert {stored["class"] for stored in CONTENTS.values()} == set(CLASSES)
    stored = CONTENTS[name]
    old = CLASSES[stored["class"]].load(FORMAT_1 / f"{name}.nc")
    old.save(tmp_path / "again.nc")
    for fit in (old, type(old).load(tmp_path / "again.nc")):
        numbers = {**fit.posterior, **fit.data} | ({} if name == "survey" else {"rate": rates(fit)})
        assert {k: float(v.sum()) for k, v in numbers.items()} == pytest.approx(stored["sums"])
        assert (fit.settings, str(fit.diagnostics)) == (stored["settings"], stored["diagnostics"])
        assert fit.sample_stats is None


def test_damaged_missing_and_newer_files_are_named(tmp_path, monkeypatch):
    (tmp_path / "bad.nc").write_text("no")
    with monkeypatch.context() as patch:
        patch.setattr(fit_module, "FORMAT_VERSION", 99)
        fit_apc(simulated()[0], engine=SMALL, cache=False).save(tmp_path / "new.nc")
    for name, message in (("bad", "damaged"), ("none", "no such file"), ("new", "upgrade")):
        with pytest.raises(InputError, match=f"{name}.nc.*{message}"):
            APCFit.load(tmp_path / f"{name}.nc")


def test_cache_is_keyed_on_data_model_settings_and_version(runs, monkeypatch):
    table = simulated()[0]
    first = fit_apc(table, engine=SMALL)
    assert fit_apc(table, engine=SMALL).posterior.equals(first.posterior)
    assert len(runs) == 1
    fit_apc(RateTable(table.data.assign(deaths=table.deaths + 1)), engine=SMALL)
    fit_apc(table, APC(period=1), SMALL)
    fit_apc(table, engine=Laplace(100, 16, seed=2))
    monkeypatch.setattr(cache, "_code_version", lambda: "another")
    fit_apc(table, engine=SMALL)
    assert len(runs) == 5


def test_damaged_cache_is_refitted_to_the_same_draws(runs, fresh_cache):
    first = fit_apc(simulated()[0], engine=SMALL)
    (stored,) = (fresh_cache / "fits").iterdir()
    stored.write_bytes(stored.read_bytes()[:3000])
    assert fit_apc(simulated()[0], engine=SMALL).posterior.equals(first.posterior)
    assert len(runs) == 2


def test_cache_stays_under_its_limit(fresh_cache, monkeypatch):
    fit_apc(simulated()[0], engine=SMALL)
    (oldest,) = (fresh_cache / "fits").iterdir()
    monkeypatch.setattr(cache, "LIMIT_BYTES", 1.5 * oldest.stat().st_size)
    fit_apc(simulated(seed=2)[0], engine=SMALL)
    (kept,) = (fresh_cache / "fits").iterdir()
    assert kept != oldest
