"""What the chapters with maps share, on simulated counts."""

import hashlib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from twelve_areas import CODES, X, Y, counts, grid

import oncotrend
from oncotrend.chapters.areas.sections import hover_block
from oncotrend.errors import InputError
from oncotrend.plots.maps import RATIOS, Basemap, choropleths
from oncotrend.tables.neighbours import read_neighbours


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
    centres = oncotrend.analyse("atlas", rows).basemap.centres
    assert np.corrcoef(centres[0], Y)[0, 1] > 0.99 < np.corrcoef(centres[1], X)[0, 1]


def test_the_map_is_among_the_files_read_by_its_name_alone(drawn, save, tmp_path):
    path = drawn(grid())
    results = oncotrend.analyse("atlas", save(counts()), map_file=path)
    (provenance,) = results.provenance
    assert provenance.statement == "Read from deaths.csv and map.gpkg."
    assert provenance.checksums["map.gpkg"] == hashlib.sha256(Path(path).read_bytes()).hexdigest()
    notes = " ".join(results.reading_notes)
    assert "column code of map.gpkg" in notes and str(tmp_path) not in notes
    (of_frame,) = oncotrend.analyse("atlas", counts(), map_file=path).provenance
    assert of_frame.statement == "Read from a DataFrame. The map is map.gpkg."


def test_a_missing_map_is_refused_when_it_is_first_needed(tmp_path):
    results = oncotrend.analyse("atlas", counts(), map_file=tmp_path / "none.gpkg")
    with pytest.raises(InputError, match=r"none\.gpkg: no such file"):
        _ = results.provenance


def test_the_map_to_point_at_is_valid_xml_whatever_the_labels():
    labels = ["A\x0bB <i> & {c}", *CODES[1:]]
    rows = pd.DataFrame({"label": labels, "risk": 1.0}, CODES)
    html = hover_block(Basemap.of(CODES), rows, "risk", RATIOS, {"Risk\x01": "{risk:.1f}"}).html
    titles = [title.text for title in ElementTree.fromstring(f"<div>{html}</div>").iter("title")]
    assert (len(titles), titles[0]) == (12, "A B <i> & {c}\nRisk  1.0")


def test_age_space_time_on_one_period_of_expected_counts_gives_relative_risks(tmp_path, drawn):
    rows, path = counts([2011], np.exp(0.4 * X - 0.6), 200), drawn(grid())
    results = tmp_path / "results"
    oncotrend.analyse("age-space-time", rows, map_file=path).save(results)
    found = pd.read_csv(results / "rates.csv")["median"]
    assert found.tolist() == pytest.approx((rows["deaths"] / 200).tolist(), rel=0.1)
    assert not {"comparison", "time-by-age", "age-basis"} & {p.stem for p in results.iterdir()}
    assert pd.read_csv(results / "probabilities.csv")["above_national"].max() > 0.99
