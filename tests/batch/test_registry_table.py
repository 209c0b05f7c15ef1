"""The registry's table, options for single strata, and the table and figures for a paper."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box
from support import simulated

from oncotrend.batch import sites
from oncotrend.batch.overrides import options_by_row, overrides_in
from oncotrend.batch.parts import parts_of
from oncotrend.batch.reading import read_strata
from oncotrend.batch.request import Request
from oncotrend.batch.strata import analyse_strata
from oncotrend.batch.tasks import StratifiedFiles
from oncotrend.errors import InputError
from oncotrend.measures.observed import gamma_limits
from oncotrend.measures.standardise import standard_weights
from oncotrend.measures.totals import rates
from oncotrend.tables.table import RateTable

AGES = simulated(ages=4)[0].ages
WEIGHTS = standard_weights("segi", AGES)


def registry_file():
    """Simulated counts to 2009, and a population to 2014. The women are older than the men."""
    cells = simulated(ages=4, periods=5)[0].hide_after(2009).to_frame()
    rng = np.random.default_rng(5)
    parts = []
    for sex, ageing in (("male", 0.6), ("female", 1.5)):
        people = 1e6 * ageing ** ((cells["age_from"] - 40) / 5)
        rate = cells["deaths"] / cells["population"]
        scales = {"Lung": 2, "Prostate": 1 if sex == "male" else 0, "rest": 3}
        counts = {s: rng.poisson(k * (people * rate).fillna(0)) for s, k in scales.items()}
        counts["All cancers"] = counts["Lung"] + counts["Prostate"] + counts.pop("rest")
        for site, deaths in counts.items():
            known = pd.Series(deaths).where(rate.notna())
            parts.append(cells.assign(site=site, sex=sex, population=people, deaths=known))
    return pd.concat(parts, ignore_index=True)


def analysed(rows, by, **given):
    return analyse_strata(Request.of("apc", {"data": rows, **given}, by), workers=1)


@pytest.fixture(scope="module")
def strata():
    return analysed(registry_file(), ["site", "sex"], **{"leave_out@male, lung": "1995-1999"})


def cell(strata, site, sex, measure):
    rows = strata.registry.set_index(["site", "sex", "measure"]).sort_index()
    return rows.loc[site, sex, measure].set_index("year_from")


def standardised(rows):
    sums = rows.groupby(["year_from", "age_from"])[["deaths", "population"]].sum(min_count=1)
    return (1e5 * sums["deaths"] / sums["population"]).unstack().dropna() @ WEIGHTS


def test_the_rest_becomes_other_sites_and_the_table_adds_up(strata):
    assert {("Other sites", "male"), ("Other sites", "female")} < set(strata)
    assert ("Prostate", "female") not in strata and strata.failed.empty
    everything = registry_file().query("site == 'All cancers'")
    observed = everything.groupby("year_from")["deaths"].sum()[:4].tolist()
    total = cell(strata, "all", "all", "count")
    assert total["observed"][:4].tolist() == strata.total["observed"][:4].tolist() == observed
    by_site = [cell(strata, site, "all", "count") for site in ("Lung", "Prostate", "Other sites")]
    assert sum(rows["estimate"] for rows in by_site).tolist() == pytest.approx(total["estimate"])
    assert total["upper"].tolist() == pytest.approx(strata.total["upper"])
    assert total["kind"].tolist() == [*["fitted"] * 4, "projected"]
    assert f"{total['estimate'][2010]:,.0f} deaths" in strata.answer.splitlines()[0]


def test_a_total_has_the_rate_of_its_pooled_counts_and_people(strata):
    rows = registry_file()
    for site, in_file in (
        ("all", "site == 'All cancers'"),
        ("Lung", "site == 'Lung'"),
        ("Prostate", "site == 'Prostate' and sex == 'male'"),
    ):
        observed = cell(strata, site, "all", "standardised-rate")["observed"].dropna()
        assert observed.tolist() == pytest.approx(standardised(rows.query(in_file)).tolist())
    assert set(cell(strata, "Prostate", "all", "count")["covers"]) == {"male only"}


def test_a_fitted_total_rate_has_the_interval_that_draws_by_age_give(strata):
    rng = np.random.default_rng(1)
    counts = people = 0
    for sex in ("male", "female"):
        fit = strata["Lung", sex].fit
        person_years = fit.table.person_years.sel(period=2005).values[0]
        counts += rng.permutation(rates(fit).sel(period=2005).values[0]) * person_years
        people += person_years
    lower, median, upper = np.quantile(counts / people @ WEIGHTS, [0.025, 0.5, 0.975])
    row = cell(strata, "Lung", "all", "standardised-rate").loc[2005]
    assert row["median"] == pytest.approx(median, rel=0.005)
    assert row["upper"] - row["lower"] == pytest.approx(upper - lower, rel=0.15)


def test_one_stratum_has_its_own_option(strata):
    assert [key for key, results in strata.items() if results.options.leave_out] == [
        ("Lung", "male")
    ]


def test_the_overview_and_the_files_for_a_paper(strata, tmp_path):
    page = strata.report(tmp_path).read_text()
    assert page.index("Projected for 2010") < page.index("Observed in 2005") < page.index("Flag")
    assert "For single strata: male, lung: leave_out 1995-1999." in page
    assert "all their counts are zero: Prostate, female." in page
    for name in ("strata-rates.svg", "strata-trends.svg"):
        assert "Other sites" in (tmp_path / "results" / name).read_text()
        assert (tmp_path / "results" / name).with_suffix(".png").exists()
    row = pd.read_csv(tmp_path / "results" / "first-table.csv").query("site == 'Prostate'").iloc[0]
    prostate = registry_file().query("site == 'Prostate' and sex == 'male'")
    assert row["count_from"] == prostate.query("year_from == 1990")["deaths"].sum()
    assert row["rate_to"] == pytest.approx(standardised(prostate)[2005], rel=1e-5)
    assert row["change_lower"] == pytest.approx(strata["Prostate", "male"].aapc["lower"][0], 1e-5)


def test_places_on_a_map_and_a_table_without_intervals(tmp_path):
    cells = simulated(ages=10, periods=5)[0].to_frame()
    rows = pd.concat(
        cells.assign(place=place, deaths=k * cells["deaths"], population=k * cells["population"])
        for place, k in (("North", 2), ("South", 3), ("Isle", 7))
    )
    shapes = gpd.GeoDataFrame(
        {"name": ["north", "south"]}, geometry=[box(0, 1, 1, 2), box(0, 0, 1, 1)], crs=4326
    )
    shapes.to_file(tmp_path / "map.geojson")
    strata = analysed(rows, ["place"], map_file=tmp_path / "map.geojson", model="nordpred")
    page = strata.report(tmp_path / "out").read_text()
    assert "The map lacks Isle." in page and "All places" in page
    assert (tmp_path / "out" / "results" / "map-trends.svg").exists()
    total = strata.registry.query("place == 'all' and measure == 'standardised-rate'")
    assert total["lower"].isna().all()
    assert total["observed"].tolist() == pytest.approx(
        strata["North"].standardised["observed"], nan_ok=True
    )


def test_a_year_that_is_odd_in_many_strata_is_named_once():
    cells = simulated(ages=3, periods=12, width=1)[0].to_frame()
    usual = 2000 * np.where(cells["year_from"] == 1997, 0.7, 1)
    rng = np.random.default_rng(2)
    rows = pd.concat(
        cells.assign(site=site, population=1e6, deaths=rng.poisson(usual)) for site in "abcd"
    )
    strata = analysed(rows, ["site"], horizon=2, per_stratum={"d": {"leave_out": 1997}})
    assert strata.answer.count("1997") == 1
    assert "1997 is odd in 3 of 4 strata: the rate is below the trend" in strata.answer
    assert strata.overview["flag"].tolist() == ["ok", "ok", "ok", "take care"]
    assert "1997" in strata["a"].warnings[0]
    assert "it was projected from earlier years" in strata.answer


def with_counts(table, counts):
    return RateTable(table.data.assign(deaths=counts))


def test_sites_that_overlap_give_way_to_the_file_s_own_total():
    colon, rectum, lung = (simulated(seed=seed)[0] for seed in range(3))
    whole = with_counts(colon, colon.deaths + rectum.deaths + lung.deaths)
    bowel = with_counts(colon, colon.deaths + rectum.deaths)
    labels = pd.DataFrame({"site": ["All sites", "Colon", "Rectum", "Lung", "Wider"]})
    tables = dict(enumerate([whole, colon, rectum, lung, bowel]))
    assert parts_of(labels, tables, "site").summed == [1, 2, 3]
    assert sites.remainder(whole, [colon, rectum, lung]) is None
    tables[4] = with_counts(colon, bowel.deaths + 1)
    assert parts_of(labels, tables, "site").summed == [0]
    with pytest.raises(InputError, match="some of them overlap"):
        sites.remainder(whole, [colon, rectum, lung, tables[4]])


def test_the_kind_of_a_column_is_found_from_its_labels_and_populations():
    rows = registry_file().query("site != 'Prostate'").rename(columns={"site": "a", "sex": "b"})
    rows = pd.concat([rows.assign(c="x"), rows.assign(c="y", population=2 * rows["population"])])
    files = StratifiedFiles(Request.of("apc", {"data": rows}, ["a", "b", "c"]))
    assert read_strata(files).kinds == {"a": "site", "b": "sex", "c": "place"}
    for heading, borrow in (("place", None), ("a", "a")):  # although their populations are equal
        named = {"data": rows.rename(columns={"a": heading})}
        files = StratifiedFiles(Request.of("apc", named, [heading, "b", "c"], borrow=borrow))
        assert read_strata(files).kinds[heading] == "place"


LABELS = pd.DataFrame(
    {"site": ["Lip, mouth", "Lip, mouth", "1", "2"], "sex": ["Male", "Female", "2", "1"]}
)


def test_a_longer_name_of_a_stratum_comes_first():
    given = {
        "seed": 2,
        "leave_out@lip, mouth, women": "2001",
        "per_stratum": {"Lip, mouth": {"leave_out": 2000, "damping": 0.9}, (1, 2): {"damping": 1}},
    }
    assert options_by_row(LABELS, overrides_in(given)) == {
        0: {"leave_out": 2000, "damping": 0.9},
        1: {"leave_out": "2001", "damping": 0.9},
        2: {"damping": 1},
    }


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"leave_out@Liver": 2000}, "No stratum 'Liver'"),
        ({"leave_out@1": 2000}, "could be in site or in sex"),
        ({"horizon@Male": 5}, "the same for all strata"),
        ({"colour@Male": 5}, "no parameter 'colour'"),
        ({"damping@Male": "high"}, "takes a number"),
        ({"per_stratum": '{"Male": 2020}'}, "takes options by stratum"),
    ],
)
def test_wrong_options_for_single_strata_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        options_by_row(LABELS, Request.of("apc", given, ["site", "sex"]).overrides)


def test_a_margins_observed_rate_has_the_limits_of_the_summed_counts(strata):
    lung = registry_file().query("site == 'Lung' and year_from == 1990")
    sums = lung.groupby("age_from")[["deaths", "population"]].sum()
    expected = gamma_limits(sums["deaths"].values, 1e5 * WEIGHTS / sums["population"].values)
    row = cell(strata, "Lung", "all", "standardised-rate").loc[1990]
    np.testing.assert_allclose([row["observed_lower"], row["observed_upper"]], expected)
