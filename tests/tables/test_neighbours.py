import geopandas as gpd
import numpy as np
import pytest
from shapely import Point, box

from oncotrend.datasets.spain import province_neighbours
from oncotrend.errors import InputError
from oncotrend.tables.neighbours import read_neighbours

AREAS = ["03", "01", "02", "04", "05", "06"]


def squares():
    """A row of three, a separate pair, and an island."""
    x = np.array([0, 1, 2, 5, 6, 9])
    labels = {"code": range(1, 7), "label": list("abcdef")}
    return gpd.GeoDataFrame(labels, geometry=box(x, 0, x + 1, 1), crs=4326)


@pytest.fixture(params=["gpkg", "geojson", "shp", "graph"])
def path(request, tmp_path):
    path = tmp_path / f"map.{request.param}"
    if request.param == "graph":
        path.write_text("6\r\n1 1 2\r\n2 2 1 3\r\n3 1 2\r\n4 1 5\r\n5 1 4\r\n6 0\r\n", "utf-8-sig")
    else:
        squares().to_file(path)
    return path


def test_every_format_gives_the_same_graph_in_the_tables_order(path):
    neighbours = read_neighbours(path, AREAS)
    assert np.argwhere(np.triu(neighbours.adjacency)).tolist() == [[0, 2], [1, 2], [3, 4]]
    assert neighbours.parts == [["03", "01", "02"], ["04", "05"], ["06"]]
    description = " ".join(neighbours.describe())
    assert "3 separate parts" in description
    assert "mean only: 06" in description
    assert "largest part: 04 and 05" in description


def test_areas_on_one_side_only_are_named(path):
    assert "not in the data: 5 and 6" in read_neighbours(path, AREAS[:4]).describe()[-1]
    with pytest.raises(InputError, match=r"not on the map: 77\. On the map but not in the data: 6"):
        read_neighbours(path, [*AREAS[:5], "77"])


def test_two_columns_that_both_fit_are_not_guessed(tmp_path):
    squares().assign(fid2=range(6, 0, -1)).to_file(tmp_path / "map.gpkg")
    with pytest.raises(InputError, match="map_column to one of code and fid2"):
        read_neighbours(tmp_path / "map.gpkg", AREAS)
    assert read_neighbours(tmp_path / "map.gpkg", AREAS, "fid2").parts[-1] == ["01"]


def test_rows_of_one_area_are_joined_and_points_refused(tmp_path):
    shapes = squares()
    shapes.assign(code=[1, 2, 3, 3, 4, 5]).to_file(tmp_path / "islets.geojson")
    assert len(read_neighbours(tmp_path / "islets.geojson", list("12345")).parts) == 2
    shapes.loc[1, "geometry"] = Point(0, 0)
    shapes.to_file(tmp_path / "points.geojson")
    with pytest.raises(InputError, match="row 2: area 2 is not a polygon"):
        read_neighbours(tmp_path / "points.geojson", AREAS)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.inla", "2\n1 1 2\n2 0\n", "row 2: 1 lists 2, which does not list it back"),
        ("a.inla", "2\n1 1 2\n2 3 1\n", "row 3: .* cut short"),
        ("a.inla", "3\n1 0\n2 0\n", "announces 3"),
        ("a.inla", "2\n1 x\n", "row 2: 'x'"),
        ("a.geojson", "{not a map", "cannot be read as a map"),
    ],
)
def test_bad_files_are_named(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_neighbours(tmp_path / name, ["1", "2"])


def test_map_gives_the_authors_graph_but_for_one_pair(mirror, monkeypatch):
    theirs = province_neighbours()
    monkeypatch.delenv("ONCOTREND_DATA")
    (pair,) = np.argwhere(np.triu(theirs.adjacency != province_neighbours().adjacency))
    assert [theirs.name(theirs.areas[i]) for i in pair] == ["Cáceres", "Ciudad Real"]
