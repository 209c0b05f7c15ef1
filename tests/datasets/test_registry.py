import hashlib

import pytest
from support import serving

from oncotrend.chapters.apc.publication.study import Study
from oncotrend.datasets import download
from oncotrend.datasets.breast import load_breast, simulate_breast
from oncotrend.datasets.printed import published
from oncotrend.datasets.registry import Source, locate
from oncotrend.errors import InputError
from oncotrend.inference.laplace import Laplace
from oncotrend.measures.totals import observed_deaths

BODY = b"deaths\n" * 5000
SHA = hashlib.sha256(BODY).hexdigest()


def test_download_is_cached_and_a_damaged_copy_replaced(online):
    with serving({"a.txt": BODY}) as (address, asked):
        source = Source("a.txt", f"{address}/a.txt", SHA)
        assert locate(source).path.read_bytes() == BODY
        assert locate(source).note == "found in the cache"
        (online / "a.txt").write_text("damaged")
        assert locate(source).path.read_bytes() == BODY
    assert len(asked) == 2


@pytest.mark.parametrize(
    ("name", "sha256", "fault", "note"),
    [
        ("a.txt", "0" * 64, None, "checksum"),
        ("a.txt", None, "broken", "broke off"),
        ("a.txt", SHA, "silent", "did not answer"),
        ("gone.txt", SHA, None, "404"),
        ("page.zip", None, None, "not the expected kind"),
    ],
)
def test_failed_download_leaves_nothing_and_is_not_begun_again(online, name, sha256, fault, note):
    with serving({"a.txt": BODY, "page.zip": BODY}, fault) as (address, asked):
        lookups = [locate(Source(name, f"{address}/{name}", sha256)) for _ in range(2)]
    assert all(lookup.path is None and note in lookup.note for lookup in lookups)
    assert len(asked) == (download.ATTEMPTS if fault else 1)
    assert not list(online.iterdir())


def test_offline_asks_nobody(fresh_cache):
    with serving({"a.txt": BODY}) as (address, asked):
        assert locate(Source("a.txt", f"{address}/a.txt", SHA)).path is None
    assert not asked


def test_mirror_comes_first_and_a_changed_file_there_is_an_error(online, tmp_path, monkeypatch):
    monkeypatch.setenv("ONCOTREND_DATA", str(tmp_path))
    (tmp_path / "a.txt").write_bytes(BODY)
    with serving({"a.txt": BODY}) as (address, asked):
        source = Source("a.txt", f"{address}/a.txt", SHA)
        assert locate(source).path == tmp_path / "a.txt"
        (tmp_path / "a.txt").write_text("edited")
        with pytest.raises(InputError, match=r"a\.txt.*checksum"):
            locate(source)
    assert not asked


def test_stand_in_is_seeded_labelled_and_near_the_printed_totals():
    table, provenance = load_breast()
    assert provenance.kind == "stand-in"
    assert "simulated" in provenance.statement
    assert table.data.equals(simulate_breast().data)
    printed = published("goicoa-table-1").query("by == 'age'")["deaths"].to_numpy()
    assert observed_deaths(table, age="each", period="all").values == pytest.approx(
        printed, rel=0.1
    )


def test_release_has_its_known_totals(mirror):
    table, provenance = load_breast()
    assert (provenance.kind, table.deaths.sum()) == ("substitute", 146_308)
    assert table.data.sizes == simulate_breast().data.sizes
    study = Study.load(Laplace())
    assert observed_deaths(study.table).sel(period=2005) == 28_659
    women = study.table.person_years.sum(["area", "age"]).values
    assert 1 < women[4] / women[3] < 1.15
