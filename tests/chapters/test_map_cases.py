"""Small-area tables and maps as people bring them. All numbers and shapes are made up."""

import json
import os
import shutil
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from playwright.sync_api import sync_playwright

import oncotrend as api
from oncotrend._released.atlas import Atlas
from oncotrend._released.inputs import Inputs
from oncotrend.chapters.atlas import tables as atlas
from oncotrend.errors import InputError
from oncotrend.plots.maps import RATIOS, Basemap, choropleths
from oncotrend.tables.neighbours import read_neighbours

CODES = [str(k) for k in range(1, 13)]
X, Y = np.arange(12) % 4, np.arange(12) // 4
SIDES = np.abs(X - X[:, None]) + np.abs(Y - Y[:, None]) == 1


def grid(gap=0.0, **columns):
    shapes = shapely.box(X + gap, Y + gap, X + 1, Y + 1)
    return gpd.GeoDataFrame({"code": range(1, 13)} | columns, geometry=shapes, crs=3857)


def counts(years=range(2011, 2015), risk=1.0, expected=40.0):
    rows = pd.concat(
        pd.DataFrame({"area": CODES, "year": year, "expected": expected, "mean": expected * risk})
        for year in years
    )
    return rows.assign(deaths=np.random.default_rng(0).poisson(rows.pop("mean")))


@pytest.fixture
def drawn(tmp_path):
    def write(shapes, name="map.gpkg"):
        shapes.to_file(tmp_path / name)
        return str(tmp_path / name)

    return write


def mapped(rows, map_file=None, covariates=None, over=None, spatial=None, **reading):
    """The areas' table, and all that the report says of reading and methods."""
    inputs = Inputs(rows, reading.pop("population", None), reading=reading)
    expected, neighbours, regressors = inputs.areas(map_file, None, covariates, over)
    chosen = Atlas.of(expected, neighbours, spatial, regressors)
    tables = atlas.tables(chosen.fit(None, 1), neighbours, 1)
    return tables["areas"], " ".join([*inputs.notes, chosen.described("Laplace")])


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
    table = Inputs(save(rows)).areas(None, None, "z", None)[0].table
    assert (table.areas, table.deaths.values.ravel().tolist()) == (CODES, rows["deaths"].tolist())


def test_high_and_the_smr_have_one_reference():
    expected, risk = np.r_[3000, 1500, [60] * 10], np.r_[1.1, 0.92, [0.7] * 10]
    found = mapped(counts(risk=risk, expected=expected))[0]
    words = atlas.standing_out(found)["stands_out"]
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
    found, said = mapped(rows, over="sex")
    assert found["smr"].tolist() == pytest.approx([1] * 12)
    assert "standardisation by sex" in said
    assert mapped(rows, select={"sex": ["male", "female"]})[0]["smr"].max() > 1.4


def test_neighbours_matter_and_an_area_without_data_borrows_from_them(drawn):
    rows = counts(risk=np.exp(0.5 * X - 0.75)).query("area != '8'")
    found = mapped(rows, path := drawn(grid()))[0]
    assert found["has_data"].tolist() == [True] * 11 + [False]
    assert found.loc["8", "risk_median"] > 1.2
    assert np.isnan(found.loc["8", ["observed", "smr"]].astype(float)).all()
    plain, said = mapped(rows, path, spatial="none")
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


def test_a_row_number_does_not_beat_the_codes(drawn):
    shapes = grid(OBJECTID=range(1, 13)).assign(code=[13, *range(11, 0, -1)])
    with pytest.raises(InputError, match="OBJECTID matches 12"):
        read_neighbours(drawn(shapes), CODES)


def test_hairline_gaps_are_closed_and_islands_linked_on_request(drawn):
    found = read_neighbours(drawn(grid(1e-9)), CODES)
    assert len(found.pairs()) == 29
    assert "29 pairs of areas do not touch" in " ".join(found.notes)
    apart = read_neighbours(path := drawn(grid(0.1)), CODES)
    assert (len(apart.parts), len(apart.connected().parts)) == (12, 1)
    assert len(read_neighbours(path, CODES, snap=0.11).pairs()) == 17


def graph(start, lines="{node} {count} {others}", head="12"):
    lists = [np.flatnonzero(row) + start for row in SIDES]
    rows = (
        lines.format(node=k + start, count=len(own), others=" ".join(map(str, own)))
        for k, own in enumerate(lists)
    )
    return "\n".join([head, *rows])


def winbugs():
    num, adj = (", ".join(map(str, v)) for v in (SIDES.sum(1), np.nonzero(SIDES)[1] + 1))
    return f"list(num = c({num}),\nadj = c({adj}),\nsumNumNeigh = 34)"


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("from-0.graph", graph(0)),
        ("from-1.graph", graph(1)),
        ("geoda.gal", graph(1, "{node} {count}\n{others}", "0 12 grid code")),
        ("winbugs.txt", winbugs()),
    ],
)
def test_every_list_of_neighbours_gives_the_same_graph(save, name, text):
    found = read_neighbours(save(text, name), CODES)
    np.testing.assert_array_equal(found.adjacency, SIDES)
    assert ("Node 0 was taken as area 1" in " ".join(found.notes)) == ("0" in name)
    with pytest.raises(InputError, match="longitude and latitude"):
        found.locations()


def test_a_graph_from_0_is_not_guessed_when_the_last_area_has_no_data(save):
    with pytest.raises(InputError, match="could be node 0 or node 1"):
        read_neighbours(save(graph(0), "a.graph"), CODES[:-1])


def test_zipped_folders_topojson_and_rows_without_a_shape(tmp_path, drawn, save):
    drawn(grid(), "map.shp")
    with zipfile.ZipFile(tmp_path / "map.zip", "w") as archive:
        for part in ("shp", "shx", "dbf", "prj"):
            archive.write(tmp_path / f"map.{part}", f"my folder/map.{part}")
    squares = [{"type": "Polygon", "arcs": [[k]], "properties": {"code": k + 1}} for k in range(12)]
    topology = {
        "type": "Topology",
        "objects": {"grid": {"type": "GeometryCollection", "geometries": squares}},
        "arcs": [shapely.get_coordinates(shape).tolist() for shape in grid().geometry],
    }
    extra = grid()
    extra.loc[12] = [99, None]
    paths = tmp_path / "map.zip", save(json.dumps(topology), "a.topojson"), drawn(extra)
    found = [read_neighbours(path, CODES) for path in paths]
    assert [len(one.pairs()) for one in found] == [29] * 3
    assert "were skipped: 13" in " ".join(found[2].notes)


def test_names_match_despite_a_hyphen_and_an_article_is_suggested(drawn):
    names = ["Ciudad Real", "A Coruña", *"cdefghijkl"]
    path = drawn(grid().assign(code=names))
    assert read_neighbours(path, ["Ciudad-Real", *names[1:]]).areas[0] == "Ciudad-Real"
    with pytest.raises(InputError, match="the map has 'A Coruña' for 'Coruña, A'"):
        read_neighbours(path, [names[0], "Coruña, A", *names[2:]])


def test_maps_are_cropped_and_name_no_data_and_keep_their_titles(drawn):
    wide = grid()
    wide.loc[12], wide.loc[13] = [13, shapely.box(4, 0, 5, 3)], [14, shapely.box(50, 50, 60, 60)]
    basemap = Basemap.of(CODES, read_neighbours(drawn(wide), CODES))
    assert basemap.bounds[2] < 5
    values = pd.Series(1.0, CODES)
    figure = choropleths(
        basemap, {"A title that is far too long " * 3: values, "B": values}, RATIOS
    )
    FigureCanvasAgg(figure).draw()
    assert figure.legends[0].texts[-1].get_text() == "no data"
    assert figure.axes[0].title.get_window_extent().y1 <= figure.bbox.y1


def test_coordinates_place_the_areas():
    rows = counts().assign(longitude=np.tile(Y, 4), latitude=np.tile(X, 4))
    neighbours = Inputs(rows).areas(None, None, None, None)[1]
    centres = Basemap.of(CODES, neighbours).centres
    assert np.corrcoef(centres[0], Y)[0, 1] > 0.99 < np.corrcoef(centres[1], X)[0, 1]


def test_one_period_with_a_covariate_gives_a_report_with_a_map_to_point_at(tmp_path, drawn):
    exposed, names = np.arange(12) % 3 / 2, [f"District <{k}>" for k in "ABCDEFGHIJKL"]
    rows = counts([2011], np.exp(exposed - 0.5), 200).drop(columns="year")
    path = drawn(grid(name=names))
    rows = rows.assign(exposed=exposed, other=1)
    report = api.run("atlas", rows, tmp_path / "out", map_file=path, covariates="exposed")
    ((name, _, lower, upper),) = pd.read_csv(report.parent / "results/covariates.csv").values
    assert (name, lower < 1 < upper, upper - lower < 0.5) == ("exposed", True, True)
    layer = gpd.read_file(report.parent / "results/areas.gpkg")
    assert (layer["name"].tolist(), layer.crs) == (names, 3857)
    assert layer["observed"].tolist() == rows["deaths"].tolist()
    page = report.read_text()
    assert "were not used: other" in page and "matched to the column code" in page
    assert 'id="neighbours"' in page and 'id="trend-map"' not in page

    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        assert os.environ.get("ONCOTREND_TEST_BROWSER") != "required"
        return
    with sync_playwright() as playwright:
        tab = playwright.chromium.launch(executable_path=program).new_page(offline=True)
        tab.goto(report.as_uri())
        area = tab.locator(".ot-map g").nth(5)
        assert not area.locator("text").is_visible()
        area.locator("path").hover()
        assert area.locator("text").is_visible()
        assert area.locator("text").text_content().startswith("District <F> (6)Relative risk")


def test_age_space_time_on_one_period_of_expected_counts_gives_relative_risks(tmp_path, drawn):
    rows, path = counts([2011], np.exp(0.4 * X - 0.6), 200), drawn(grid())
    results = api.run("age-space-time", rows, tmp_path / "out", map_file=path).parent / "results"
    found = pd.read_csv(results / "rates.csv")["median"]
    assert found.tolist() == pytest.approx((rows["deaths"] / 200).tolist(), rel=0.1)
    assert not {"comparison", "time-by-age", "age-basis"} & {p.stem for p in results.iterdir()}
    assert pd.read_csv(results / "probabilities.csv")["above_national"].max() > 0.99


def test_scottish_lip_cancer_has_the_published_effect_of_outdoor_work():
    if not (folder := os.environ.get("ONCOTREND_TEST_INPUTS")):
        pytest.skip("ONCOTREND_TEST_INPUTS is not set")
    inputs = Inputs(Path(folder, "areas/scotland-lip.csv"))
    expected, neighbours, x = inputs.areas(f"{folder}/areas/scotland.gpkg", None, "AFF", None)
    assert (len(neighbours.pairs()), len(neighbours.parts)) == (117, 4)
    fit = Atlas.of(expected, neighbours, None, x).fit(None, 1)
    # Morris's BYM fit has other priors, so a fifth of its interval's width is allowed.
    found = atlas.tables(fit, neighbours, 1)["covariates"].loc["AFF"] / 10
    assert found.tolist() == pytest.approx([0.43, 0.11, 0.74], abs=0.63 / 5)
