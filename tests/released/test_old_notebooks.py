"""Copies of released notebooks still run. The archives hold each release's `notebooks/`."""

import tarfile
from pathlib import Path

import nbformat
import pandas as pd
import pytest
from small_tables import certified_rows, grid_map, survey_frames
from support import simulated

from oncotrend.book.execute import execute

RESULT = {  # a table that each chapter saves for a user's data
    "apc": "totals",
    "age-space-time": "rates",
    "forecast": "risks",
    "atlas": "areas",
    "reallocation": "corrected",
    "pbee": "rate-ratios",
}


def released(release):
    """Return a release's notebooks, by name."""
    with tarfile.open(Path(__file__).with_name(f"notebooks-{release}.tar.gz")) as archive:
        files = {Path(file.name).stem: archive.extractfile(file) for file in archive}
        return {name: nbformat.reads(file.read().decode(), 4) for name, file in files.items()}


def parameters_for(chapter, save, folder):
    if chapter == "apc":
        return {"data": str(save(simulated(ages=4, periods=5)[0].to_frame()))}
    if chapter == "reallocation":
        return {
            "data": str(save(certified_rows())),
            "country": "A",
            "template": "B",
            "ages": "40-54",
        }
    if chapter == "pbee":
        people, totals, _ = survey_frames()
        return {"data": str(save(people)), "population": str(save(totals, "totals.csv"))}
    table, _ = simulated(3, 10, 1, areas=9, period_sd=0.005, cohort_sd=0.002, area_sd=0.4)
    map_file = grid_map(table.areas, folder / "map.gpkg")
    return {"data": str(save(table.to_frame())), "map_file": str(map_file)}


def cases():
    """The latest release's `apc` runs in `make test`, and its other chapters with the book."""
    yield "146c0e6", "apc"
    for chapter in list(RESULT)[1:]:
        yield pytest.param("146c0e6", chapter, marks=pytest.mark.book)
    for chapter in RESULT:
        yield pytest.param("07c6c32", chapter, marks=pytest.mark.slow)


@pytest.mark.parametrize(("release", "chapter"), list(cases()))
def test_a_chapter_runs_on_a_users_data(release, chapter, save, tmp_path):
    parameters = parameters_for(chapter, save, tmp_path) | {"results": str(tmp_path / "results")}
    execute(chapter, released(release)[chapter], parameters, tmp_path / "executed.ipynb")
    assert len(pd.read_csv(tmp_path / "results" / f"{RESULT[chapter]}.csv"))


@pytest.mark.slow
@pytest.mark.parametrize("name", released("146c0e6"))
def test_a_notebook_runs_on_its_own_data(name, tmp_path):
    parameters = {"results": str(tmp_path / "results")}
    execute(name, released("146c0e6")[name], parameters, tmp_path / "executed.ipynb")
    assert list((tmp_path / "results").glob("*.png"))
