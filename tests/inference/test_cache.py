"""The cache of fits and of compiled programs: damage or a full disk costs time, never a result."""

import cmdstanpy
import pytest
from support import full_disk, simulated

from oncotrend.inference import cache
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.stan.compiled import executable
from oncotrend.learn import write_stan
from oncotrend.models import engines
from oncotrend.models.apc import APC, APCFit, fit_apc
from oncotrend.tables.table import RateTable

SMALL = Laplace(draws=100, points=16)


@pytest.fixture
def runs(fresh_cache, monkeypatch):
    """Grows by one each time the engine really runs."""
    calls, engine = [], engines.sample_laplace
    monkeypatch.setattr(engines, "sample_laplace", lambda *a: calls.append(1) or engine(*a))
    return calls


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


def test_a_truncated_fit_is_fitted_again_to_the_same_draws(runs, fresh_cache):
    first = fit_apc(simulated()[0], engine=SMALL)
    (stored,) = (fresh_cache / "fits").iterdir()
    stored.write_bytes(stored.read_bytes()[:3000])
    assert fit_apc(simulated()[0], engine=SMALL).posterior.equals(first.posterior)
    assert len(runs) == 2


def test_one_changed_bit_in_the_draws_is_noticed(runs, fresh_cache):
    first = fit_apc(simulated()[0], engine=SMALL)
    (stored,) = (fresh_cache / "fits").iterdir()
    content = bytearray(stored.read_bytes())
    content[content.index(first.posterior["surface"].values[0, 50, 3].tobytes())] ^= 1
    stored.write_bytes(content)
    assert not APCFit.load(stored).posterior.equals(first.posterior)  # the file still opens
    for _ in range(2):  # fitted again, and then read from the mended cache
        assert fit_apc(simulated()[0], engine=SMALL).posterior.equals(first.posterior)
        assert len(runs) == 2


def test_a_full_disk_loses_no_fit_and_leaves_no_file(runs, fresh_cache):
    with full_disk():
        first = fit_apc(simulated()[0], engine=SMALL)
    assert list((fresh_cache / "fits").iterdir()) == []
    assert fit_apc(simulated()[0], engine=SMALL).posterior.equals(first.posterior)


def test_a_cache_that_cannot_be_made_is_done_without(runs, fresh_cache):
    fresh_cache.write_text("a file in the folder's place")
    assert fit_apc(simulated()[0], engine=SMALL).posterior.sizes["draw"] == 100
    assert write_stan("model {}").read_text() == "model {}"


def test_cache_stays_under_its_limit(fresh_cache, monkeypatch):
    fit_apc(simulated()[0], engine=SMALL)
    (oldest,) = (fresh_cache / "fits").iterdir()
    monkeypatch.setattr(cache, "LIMIT_BYTES", 1.5 * oldest.stat().st_size)
    fit_apc(simulated(seed=2)[0], engine=SMALL)
    (kept,) = (fresh_cache / "fits").iterdir()
    assert kept != oldest


@pytest.fixture
def compilations(fresh_cache, monkeypatch):
    """Stands in for CmdStan's compiler, and lists the files that it was given."""
    sources = []

    def compile_stan_file(source):
        sources.append(source)
        for suffix in ("", ".exe"):
            source.with_suffix(suffix).write_text("compiled")
            source.with_suffix(suffix).chmod(0o755)

    monkeypatch.setattr(cmdstanpy, "compile_stan_file", compile_stan_file)
    monkeypatch.setattr(cmdstanpy, "cmdstan_path", lambda: str(fresh_cache))
    monkeypatch.setattr(cmdstanpy, "cmdstan_version", lambda: (2, 37))
    return sources


def test_a_program_is_compiled_once_and_again_after_damage(compilations):
    path = executable("model", "model {}")
    assert executable("model", "model {}") == path
    assert len(compilations) == 1
    path.write_text("compilex")
    assert executable("model", "model {}").read_text() == "compiled"
    assert len(compilations) == 2


def test_a_program_is_compiled_elsewhere_if_the_cache_cannot_hold_it(compilations, fresh_cache):
    fresh_cache.write_text("a file in the folder's place")
    for _ in range(2):
        assert executable("model", "model {}").read_text() == "compiled"
    assert len(compilations) == 1
