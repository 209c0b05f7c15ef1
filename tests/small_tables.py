"""Small simulated inputs for each kind of chapter."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from oncotrend.datasets import uterus
from oncotrend.models.pbee.simulation import Scenario, simulate

MARKUP = "<script>alert(1)</script> $x$ *y*"
FORMULA = "=SUM(1)"


def grid_map(names, path):
    """Save a map of nine squares with these names."""
    x, y = np.divmod(np.arange(9), 3)
    squares = shapely.box(x, y, x + 1, y + 1)
    gpd.GeoDataFrame({"code": names}, geometry=squares, crs=4326).to_file(path)
    return path


def certified_rows():
    parts = []
    for name, country in (("A", uterus.BELGIUM), ("B", uterus.NETHERLANDS)):
        c = uterus.simulate_certified(country, None)
        cells = pd.DataFrame(
            [(str(a), y) for a in c.ages for y in c.years], columns=["age", "year"]
        )
        causes = {
            "cervix": c.target,
            "corpus": c.other,
            "unspecified": c.total - c.target - np.nan_to_num(c.other),
        }
        parts += [
            cells.assign(country=name, cause=k, deaths=v.ravel(), population=c.person_years.ravel())
            for k, v in causes.items()
        ]
    return pd.concat(parts).dropna().query("year < 1974")


def survey_frames():
    survey = simulate(Scenario("simple", 20, 40, 1))
    codes = np.array([f"{k:02}" for k in range(20)])
    people = pd.DataFrame(
        {"id": range(800), "town": codes.repeat(40), "died": survey.outcome, MARKUP: survey.z[0]}
    )
    people["smoker"] = np.where(survey.z[1] > 0, "yes", "no")
    totals = pd.DataFrame({"town": range(20), "deaths": survey.deaths, "population": survey.size})
    return people.sample(frac=1, random_state=0), totals, survey
