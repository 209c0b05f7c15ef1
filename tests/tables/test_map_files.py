"""Maps and graphs as people bring them. All shapes are made up."""

import json
import zipfile

import numpy as np
import pytest
import shapely
from twelve_areas import CODES, SIDES, grid

from oncotrend.errors import InputError
from oncotrend.tables.neighbours import read_neighbours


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
