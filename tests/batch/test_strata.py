"""Many strata: from the command line, and as results in Python."""

import re

import pandas as pd
import pytest
from matplotlib.figure import Figure
from small_tables import FORMULA
from support import oncotrend, simulated

import oncotrend as api
from oncotrend.batch.run import run_strata
from oncotrend.errors import InputError
from oncotrend.models.apc import APC


def many_series():
    rows = [
        simulated(periods=4, seed=k)[0].to_frame().assign(country=c, sex=s)
        for k, (c, s) in enumerate((c, s) for c in ("007", FORMULA) for s in "FM")
    ]
    rows[3].loc[5, "deaths"] = -1
    return pd.concat(rows)


def test_strata_finish_around_a_failure_and_resume(tmp_path):
    rows, arguments = (
        many_series(),
        ["run", "apc", tmp_path / "all.csv", "--by", "country", "sex", "--out", tmp_path / "out"],
    )
    rows.to_csv(tmp_path / "all.csv", index=False)
    first = oncotrend(*arguments)
    assert first.returncode == 1
    assert re.search(r"Failed: =SUM\(1\), M: .*row 103: deaths is '-1", first.stderr)
    results = tmp_path / "out" / "results"
    assert pd.read_csv(results / "strata.csv")["status"].tolist() == ["ok", "ok", "ok", "failed"]
    for name in ("strata.csv", "pages/4.html"):
        assert str(tmp_path) not in (results / name).read_text()
    sheets = pd.read_excel(results / "results.xlsx", None, engine="openpyxl")
    assert not any(str(tmp_path) in sheet.to_csv() for sheet in sheets.values())
    rows.assign(deaths=rows["deaths"].abs()).to_csv(tmp_path / "all.csv", index=False)
    second = oncotrend(*arguments)
    assert (second.returncode, "4 strata, 1 to fit" in second.stderr) == (0, True)
    totals = pd.read_csv(results / "totals.csv")
    assert set(totals["country"]) == {"007", f"'{FORMULA}"}
    alone = api.project(rows, select={"country": "007", "sex": "M"}).totals
    assert totals.query("country == '007' and sex == 'M'")["median"].tolist() == pytest.approx(
        alone["median"].tolist(), nan_ok=True
    )


@pytest.mark.slow
def test_a_dask_cluster_gives_the_local_results(tmp_path):
    distributed = pytest.importorskip("distributed")
    given = {"data": many_series()}
    local = run_strata("apc", given, ["country", "sex"], tmp_path / "local", workers=1)
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        remote = api.run(
            "apc",
            many_series(),
            tmp_path / "dask",
            by=["country", "sex"],
            scheduler=cluster.scheduler_address,
        )
    assert len(local.failed) == 1
    assert (remote.parent / "results" / "drift.csv").read_text() == (
        tmp_path / "local" / "results" / "drift.csv"
    ).read_text()


def two_sexes():
    return many_series().query("country == '007'").drop(columns="country")


@pytest.fixture(scope="module")
def strata():
    with pytest.warns(UserWarning, match=r"1 of 4 strata failed.\nFailed: =SUM\(1\), M: "):
        return api.project(many_series(), by=["country", "sex"], horizon=5, seed=3)


@pytest.mark.xdist_group("strata")
def test_a_stratum_has_the_results_of_a_lone_run(strata):
    assert list(strata) == [("007", "F"), ("007", "M"), (FORMULA, "F")]
    stratum = strata["007", "M"]
    alone = api.project(many_series(), select={"country": "007", "sex": "M"}, horizon=5, seed=3)
    for name in ("totals", "summary", "estimable", "rates"):
        pd.testing.assert_frame_equal(getattr(stratum, name), getattr(alone, name))
    assert stratum.methods == alone.methods
    assert isinstance(stratum.plot_projection(), Figure)
    combined = strata.tables["totals"].query("country == '007' and sex == 'M'")
    assert combined["upper"].tolist() == pytest.approx(alone.totals["upper"], nan_ok=True)


@pytest.mark.xdist_group("strata")
def test_the_total_and_the_failures_are_those_of_the_report(strata, tmp_path):
    observed = sum(results.totals["observed"].sum() for results in strata.values())
    assert strata.total["observed"].sum() == observed
    assert strata.failed[["country", "sex"]].values.tolist() == [[FORMULA, "M"]]
    assert (FORMULA, "M") not in strata
    with pytest.raises(KeyError, match=r"failed: .*deaths is '-1"):
        strata[FORMULA, "M"]
    saved = pd.read_csv(strata.report(tmp_path / "out").parent / "results" / "total.csv")
    pd.testing.assert_frame_equal(saved, strata.total, check_dtype=False, rtol=1e-5)
    assert "Of 4 strata: " in strata._repr_html_()


def test_with_one_column_a_key_is_its_value_and_a_model_may_be_an_object():
    rows = two_sexes().replace({"sex": {"F": "1", "M": "2"}}).rename(columns={"sex": "site"})
    strata = api.project(rows, by="site", model=APC.named("AP-RW1"))
    assert list(strata) == ["1", "2"]
    assert strata[1] is strata["1"]
    assert strata["2"].fit.model == APC.named("AP-RW1")


def test_run_warns_of_failures(tmp_path):
    rows = many_series().query("sex == 'M'")
    with pytest.warns(UserWarning, match="1 of 2 strata failed"):
        assert api.run("apc", rows, tmp_path, by="country").exists()


def test_the_full_profile_gives_each_stratum_its_whole_report(tmp_path):
    rows = simulated(ages=3, periods=5)[0].to_frame().assign(site="a")
    run_strata("apc", {"data": rows, "profile": "full"}, ["site"], tmp_path, workers=1)
    assert "APC-RW2" in set(pd.read_csv(tmp_path / "results" / "backtest.csv")["model"])
    page = (tmp_path / "results" / "pages" / "1.html").read_text()
    assert "own past" in page and 'id="estimable"' in page


@pytest.mark.parametrize("suffix", ["npz", "json"])
def test_a_damaged_stratum_is_fitted_again(tmp_path, suffix):
    def run():
        lines = []
        run_strata("apc", {"data": two_sexes()}, ["sex"], tmp_path, None, 1, lines.append)
        return "".join(lines), (tmp_path / "results" / "total.csv").read_text()

    _, total = run()
    first, second = sorted((tmp_path / "strata").glob(f"*.{suffix}"))
    first.write_bytes(first.read_bytes()[:1000])
    content = second.read_bytes()
    middle = len(content) // 2
    second.write_bytes(content[:middle] + content[middle:].replace(b"1", b"2", 1))
    progress, again = run()
    assert ("2 strata, 2 to fit" in progress, again) == (True, total)
    assert "2 strata, 0 to fit" in run()[0]


@pytest.mark.slow
def test_strata_by_stan(tmp_path):
    rows = pd.concat(simulated(3, 3, seed=k)[0].to_frame().assign(site=k) for k in range(2))
    run_strata("apc", {"data": rows, "engine": "stan"}, ["site"], tmp_path, workers=1)
    results = tmp_path / "results"
    assert pd.read_csv(results / "strata.csv")["message"].str.contains("under stanli").all()
    files = {path.name for path in (results / "stan").iterdir()}
    assert files == {"model.stan", "data-1.json", "data-2.json"}


@pytest.mark.parametrize(
    ("chapter", "options", "message"),
    [
        ("pbee", {"by": "sex"}, "--by works for .*apc"),
        ("apc", {"by": "colour"}, "colour"),
        ("apc", {"compare": ["F", "M"]}, "needs by"),
        ("apc", {"by": "sex", "standard": "mars"}, "No standard population"),
        ("atlas", {"by": "sex", "map_file": "none.shp"}, "none.shp: no such file"),
    ],
)
def test_what_concerns_all_strata_is_refused_once(chapter, options, message):
    with pytest.raises(InputError, match=message):
        api.analyse(chapter, two_sexes(), **options)
