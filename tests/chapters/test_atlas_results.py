"""The results of the chapter `atlas`. The counts are simulated, except Scotland's."""

import os
import pickle

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from support import simulated
from twelve_areas import CODES, X, counts, grid

import oncotrend
from oncotrend.batch.request import Request
from oncotrend.batch.strata import analyse_strata
from oncotrend.chapters.atlas.options import Options
from oncotrend.chapters.atlas.results import Results
from oncotrend.chapters.atlas.tables import borderline, standing_out
from oncotrend.errors import InputError
from oncotrend.inference.stan.programs import program_text
from oncotrend.report import blocks
from oncotrend.tables.bands import Band


def atlas(rows, **options):
    return oncotrend.analyse("atlas", rows, **options)


def mapped(rows, **options):
    """Return the table of areas, and all that the report says of reading and methods."""
    results = atlas(rows, **options)
    return results.by_area, " ".join([*results.reading_notes, results.methods])


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    """Cases that rise to the east, with a covariate, and without data for one area of the map."""
    path = tmp_path_factory.mktemp("map") / "map.gpkg"
    grid().to_file(path)
    rows = counts(risk=np.exp(0.3 * X - 0.45)).assign(east=np.tile(X, 4)).query("area != '8'")
    return atlas(rows.rename(columns={"deaths": "cases"}), map_file=path, covariates="east")


def test_each_table_of_the_report_is_an_attribute(cases):
    saved = {}
    for block in cases.contents().blocks:
        if isinstance(block, blocks.Table):
            saved[block.name] = block.rows
        elif isinstance(block, blocks.Saved) and block.name != "fit":
            saved[block.name] = block.result
    names = "areas areas-empirical-bayes standing-out without-data covariates spreads"
    assert set(saved) == set(names.split())
    for name, rows in saved.items():
        pd.testing.assert_frame_equal(getattr(cases, name.replace("-", "_")), rows)
    assert cases.without_data["area"].tolist() == ["8"]


def test_each_figure_of_the_report_is_a_method(cases):
    names = [block.name for block in cases.contents().blocks if isinstance(block, blocks.Figure)]
    assert names == ["neighbours", "risk-maps", "shrinkage", "trend-map", "probability-maps"]
    for name in names:
        assert isinstance(getattr(cases, f"plot_{name.replace('-', '_')}")(), Figure)


def test_the_answer_agrees_with_the_tables(cases):
    rows = cases.areas.query("has_data")
    high, low = (rows["risk_lower"] > 1).sum(), (rows["risk_upper"] < 1).sum()
    assert f"the 11 areas had {rows['observed'].sum():,.0f} cases" in cases.answer
    assert f"clearly high in {high} of the areas, and clearly low in {low}" in cases.answer
    ((_, effect, lower, upper),) = cases.covariates.values
    assert lower < 0.3 < upper
    assert f"Where east is higher by 1, the risk is {np.exp(effect):.2f} times" in cases.answer


def test_cases_are_not_called_deaths(cases):
    texts = [cases.answer, cases.methods, *cases.short_answer().columns]
    for block in cases.contents().blocks:
        texts += [getattr(block, name, "") for name in ("caption", "alt", "text", "html")]
        texts += getattr(block, "columns", [])
        if isinstance(block, blocks.Figure):
            texts += [label.get_text() for label in block.figure.findobj(Text)]
    text = " ".join(texts).lower()
    assert "raw sir" in text
    assert [word for word in ("death", "mortality", "smr") if word in text] == []


def test_the_series_sums_the_areas_that_have_data(cases):
    series = cases.time_series()
    by_year = cases.table.deaths.sum(["area", "age"]).values
    assert series.observed_counts.values.tolist() == by_year.tolist()
    assert series.rates["observed"].tolist() == pytest.approx(by_year / (11 * 40))
    assert series.count_draws.mean().item() == pytest.approx(by_year.mean(), rel=0.02)


def test_a_bare_table_is_enough_and_nothing_is_fitted_unasked():
    table = simulated(ages=3, periods=3, areas=6)[0]
    table = table.regroup(periods=[Band(table.periods[0].first, table.periods[-1].last)])
    results = Results(*pickle.loads(pickle.dumps((table, Options()))))
    assert "fit" not in vars(results)
    assert results.areas["area"].tolist() == table.areas
    assert len(results.reference_rates) == 3
    assert list(results.stratum_tables()) == ["areas"]
    assert results.covariates.empty and results.areas_empirical_bayes.empty
    with pytest.raises(InputError, match="at least 2 periods"):
        results.plot_trend_map()
    with pytest.raises(InputError, match="give a map with --map"):
        results.plot_neighbours()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spatial": "icar"}, "spatial is bym2 or none"),
        ({"spatial": "bym2"}, "needs to know where the areas are"),
        ({"snap": -1}, "snap is a distance"),
        ({"link_islands": "perhaps"}, "link_islands takes true or false"),
        ({"covariates": "income"}, "covariates names columns"),
        ({"standardise_by": "sex"}, "standardise_by names columns"),
    ],
)
def test_options_that_a_bare_table_cannot_serve_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        _ = atlas(simulated(ages=3, periods=3, areas=6)[0], **options).fit


def test_an_edited_program_is_known_by_its_data(save, drawn):
    thesis = save(program_text("atlas") + "// There is no rho_b here.\n", "thesis.stan")
    bym2 = save(program_text("bym2").replace("rho_b", "spatial_share"), "bym2.stan")
    path = drawn(grid())
    assert atlas(counts(), map_file=path, stan_file=thesis).job.program == "atlas"
    assert atlas(counts(), map_file=path, stan_file=bym2).job.data["E"] == 29
    with pytest.raises(InputError, match=r"That copy of atlas\.stan fits the thesis's model"):
        _ = atlas(counts(), map_file=path, stan_file=thesis, spatial="bym2").job


def by_site_and_sex():
    """Return counts that the mix of sexes explains exactly. Only men have prostate cancer."""
    men = np.arange(54_000, 78_000, 2000)
    women = 1.3e5 - men
    groups = [
        ("lung", "male", men, 0.004 * men),
        ("lung", "female", women, 0.001 * women),
        ("lung", "both sexes", men + women, 0.004 * men + 0.001 * women),
        ("prostate", "male", men, 0.002 * men),
    ]
    return pd.concat(
        pd.DataFrame(
            {"site": site, "sex": sex, "area": CODES, "population": people, "deaths": deaths}
        )
        for site, sex, people, deaths in groups
    )


def test_each_stratum_is_standardised_over_the_sexes_that_it_has():
    options = Options(data=by_site_and_sex(), standardise_by="sex")
    strata = analyse_strata(Request(options, ["site"]), workers=1)
    assert strata.tables["areas"]["smr"].tolist() == pytest.approx([1] * 24)
    assert strata["lung"].reference_rates["pooled"].tolist() == pytest.approx([400, 100])
    assert strata["prostate"].reference_rates["stratum"].tolist() == ["male"]
    assert "Left out, as they hold other strata: both sexes." in strata["lung"].reading_notes
    alone = atlas(by_site_and_sex(), select="site=lung", standardise_by="sex")
    pd.testing.assert_frame_equal(strata["lung"].areas, alone.areas)


def test_a_column_cannot_both_split_and_be_standardised_over():
    with pytest.warns(UserWarning, match="sex cannot be in both"):
        strata = atlas(by_site_and_sex(), by=["site", "sex"], standardise_by="sex")
    assert len(strata) == 0


def test_a_missing_column_to_standardise_over_is_named():
    with pytest.raises(InputError, match="no column 'race' for standardise_by"):
        atlas(by_site_and_sex(), standardise_by="race")


def test_expected_counts_win_over_a_population_without_ages():
    rows = counts().assign(population=np.tile(np.geomspace(1e4, 1e5, 12), 4))
    found, said = mapped(rows)
    assert found["expected"].tolist() == [160] * 12
    assert "were used, and not the population" in said
    crude, said = mapped(rows, columns="population=population")
    assert crude["smr"].max() > 2 > found["smr"].max()
    assert "nothing is standardised for age" in said


def test_expected_counts_from_outside_are_not_rescaled():
    found, said = mapped(counts(risk=1.5))
    assert found["risk_median"].between(1.35, 1.65).all()
    assert ("without rescaling" in said, "GEE" in said) == (True, False)


def test_one_period_reads_the_same_in_any_order_of_columns(save):
    rows = counts([2011]).assign(z=0.5 + X)[["z", "expected", "deaths", "area"]]
    table = atlas(save(rows), covariates="z").table
    assert (table.areas, table.deaths.values.ravel().tolist()) == (CODES, rows["deaths"].tolist())


def test_high_and_the_smr_have_one_reference():
    expected, risk = np.r_[3000, 1500, [60] * 10], np.r_[1.1, 0.92, [0.7] * 10]
    found = mapped(counts(risk=risk, expected=expected))[0]
    words = standing_out(found)["stands_out"]
    assert (words["1"], words["2"]) == ("high", "low")
    assert found["risk_median"][:2].tolist() == pytest.approx(found["smr"][:2].tolist(), rel=0.01)


def test_an_area_with_people_and_no_case_is_kept_and_censuses_are_interpolated():
    rows = counts(expected=2.0).query("area != '6'").drop(columns="expected")
    people = counts([2011, 2014])[["area", "year"]].assign(population=1000)
    found, said = mapped(rows, population=people, absent="zero")
    assert found.loc["6", "observed"] == 0
    assert "taken as zero: 6" in said and "interpolated" in said


def test_standardising_over_sex_removes_what_the_mix_of_sexes_explains():
    men = np.linspace(1e4, 9e4, 12)
    rows = pd.concat(
        pd.DataFrame({"area": CODES, "sex": sex, "population": people, "deaths": rate * people})
        for sex, people, rate in (("male", men, 0.004), ("female", 1e5 - men, 0.001))
    )
    found, said = mapped(rows, standardise_by="sex")
    assert found["smr"].tolist() == pytest.approx([1] * 12)
    assert "standardisation by sex" in said
    assert mapped(rows, select={"sex": ["male", "female"]})[0]["smr"].max() > 1.4


def test_neighbours_matter_and_an_area_without_data_borrows_from_them(drawn):
    rows = counts(risk=np.exp(0.5 * X - 0.75)).query("area != '8'")
    found = mapped(rows, map_file=(path := drawn(grid())))[0]
    assert found["has_data"].tolist() == [True] * 11 + [False]
    assert found.loc["8", "risk_median"] > 1.2
    assert np.isnan(found.loc["8", ["observed", "smr"]].astype(float)).all()
    plain, said = mapped(rows, map_file=path, spatial="none")
    assert (len(plain), "BYM2" in said) == (11, False)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows.assign(z=np.arange(48)), "row 14: z changes within area 1"),
        (lambda rows: rows.assign(z=3), "z is the same in every area"),
        (lambda rows: rows.assign(z=np.tile(np.where(X, X, np.nan), 4)), "no value of z for 1, 5"),
        (lambda rows: rows, "no column 'z' for covariates"),
    ],
)
def test_bad_covariates_are_named(change, message, save):
    with pytest.raises(InputError, match=message):
        mapped(save(change(counts())), covariates="z")


def test_one_period_with_a_covariate_gives_a_report_with_a_map_to_point_at(tmp_path, drawn):
    exposed, names = np.arange(12) % 3 / 2, [f"District <{k}>" for k in "ABCDEFGHIJKL"]
    rows = counts([2011], np.exp(exposed - 0.5), 200).drop(columns="year")
    path = drawn(grid(name=names))
    rows = rows.assign(exposed=exposed, other=1)
    report = atlas(rows, map_file=path, covariates="exposed").report(tmp_path / "out")
    ((name, _, lower, upper),) = pd.read_csv(report.parent / "results/covariates.csv").values
    assert (name, lower < 1 < upper, upper - lower < 0.5) == ("exposed", True, True)
    layer = gpd.read_file(report.parent / "results/areas.gpkg")
    assert (layer["name"].tolist(), layer.crs) == (names, 3857)
    assert layer["observed"].tolist() == rows["deaths"].tolist()
    page = report.read_text()
    assert "were not used: other" in page and "matched to the column code" in page
    assert 'id="neighbours"' in page and 'id="trend-map"' not in page


@pytest.mark.browser
def test_the_map_names_the_area_under_the_pointer(drawn, tmp_path, browser):
    path = drawn(grid(name=[f"District <{k}>" for k in "ABCDEFGHIJKL"]))
    report = atlas(counts([2011]), map_file=path).report(tmp_path / "out")
    tab = browser.new_page(offline=True)
    tab.goto(report.as_uri())
    area = tab.locator(".ot-map g").nth(5)
    assert not area.locator("text").is_visible()
    area.locator("path").hover()
    assert area.locator("text").is_visible()
    assert area.locator("text").text_content().startswith("District <F> (6)Relative risk")


def test_scottish_lip_cancer_has_the_published_effect_of_outdoor_work():
    if not (folder := os.environ.get("ONCOTREND_TEST_INPUTS")):
        pytest.skip("ONCOTREND_TEST_INPUTS is not set")
    table, shapes = f"{folder}/areas/scotland-lip.csv", f"{folder}/areas/scotland.gpkg"
    results = atlas(table, map_file=shapes, covariates="AFF")
    assert (len(results.neighbours.pairs()), len(results.neighbours.parts)) == (117, 4)
    # Morris's BYM fit has other priors, so a fifth of its interval's width is allowed.
    effect = results.covariates.set_index("covariate").loc["AFF"] / 10
    assert effect.tolist() == pytest.approx([0.43, 0.11, 0.74], abs=0.63 / 5)


def test_only_areas_near_the_cut_off_are_borderline():
    rows = pd.DataFrame(
        {"p_high": [0.974, 0.974, 0.5, 0.9], "p_rising": [0.5, 0.999, 0.027, np.nan]}, list("ABCD")
    )
    assert list(borderline(rows, draws=4000)) == ["A", "C"]
