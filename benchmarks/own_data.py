"""Reading files and running on them, through the command line.

`ONCOTREND_BENCHMARK_REAL` names a folder of real series, as `benchmarks.projections` takes it.
The files for `tidy` are simulated.
"""

import os
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Result, benchmark, command
from oncotrend.locations import ASSETS
from oncotrend.models.apc.simulate import simulate_apc
from oncotrend.tables.bands import regular_bands


def _rows(ages: int, years: int, areas: int = 1, seed: int = 1) -> pd.DataFrame:
    bands = regular_bands(90 - 5 * ages, 5, ages), regular_bands(2020 - years, 1, years)
    return simulate_apc(*bands, areas, period_sd=0.002, cohort_sd=0.001, seed=seed)[0].to_frame()


def _run_apc(rows: pd.DataFrame, *options: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(path := Path(folder, "deaths.csv"), index=False)
        return command("run", "apc", path, "--out", f"{folder}/out", *options)


def _real_series() -> pd.DataFrame | None:
    folder = os.environ.get("ONCOTREND_BENCHMARK_REAL")
    return pd.read_csv(Path(folder, "series.csv.gz")) if folder else None


@benchmark("`run apc`: a national report", seconds=15)
def report() -> Result:
    if (series := _real_series()) is None:
        rows, what = pd.read_csv(ASSETS / "data" / "denmark-testis.csv"), "Danish testis cancer, 54"
    else:
        rows = series[series["series"] == series["series"].value_counts().sort_index().idxmax()]
        what = f"{rows['series'].iloc[0]}, {rows['year'].nunique()}"
    return Result(_run_apc(rows), f"{what} years × 18 ages")


@benchmark("`run apc --by`: 400 strata, with their pages", seconds=120)
def strata() -> Result:
    if (series := _real_series()) is None:
        rows = pd.concat(_rows(18, 30, seed=k).assign(series=k, part=0) for k in range(400))
        return Result(_run_apc(rows, "--by", "series", "part"), "simulated, 30 years × 18 ages")
    ago = series.groupby("series")["year"].transform("max") - series["year"]
    rows = pd.concat(series[ago.between(k, k + 29)].assign(part=k) for k in range(4))
    note = "real series of 18 ages, each in four windows of up to 30 years"
    return Result(_run_apc(rows, "--by", "series", "part"), note)


def _tidy(rows: pd.DataFrame) -> float:
    with tempfile.TemporaryDirectory() as folder:
        rows.round().to_csv(path := Path(folder, "deaths.csv"), index=False)
        return command("tidy", path)


@benchmark("`tidy`: 18 ages × 30 years, start-up included", seconds=1)
def tidy() -> Result:
    return Result(_tidy(_rows(18, 30)))


@benchmark("`tidy`: 270,000 rows, read and printed", seconds=3)
def reading() -> Result:
    return Result(_tidy(_rows(18, 30, 500)))


@benchmark("`tidy`: a zip of 2 million rows in GBD's layout", seconds=30, megabytes=2000)
def gbd() -> Result:
    rng = np.random.default_rng(1)
    ages = ["<5 years", *(f"{a}-{a + 4} years" for a in range(5, 95, 5)), "95+ years"]
    labels = {
        "measure": ["Deaths", "Incidence"],
        "sex": ["Male", "Female", "Both"],
        "age": ages,
        "cause": ["Tracheal, bronchus, and lung cancer"],
        "metric": ["Number", "Rate"],
    }
    index = pd.MultiIndex.from_product([*labels.values(), range(1980, 2022)])
    rows = index.to_frame(index=False, name=[*(f"{name}_name" for name in labels), "year"])
    rows = rows.assign(**{f"{name}_id": index.codes[k] for k, name in enumerate(labels)})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "IHME-GBD.zip")
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for part in range(4):  # as the site cuts a download
                with archive.open(f"IHME-GBD-{part + 1}.csv", "w") as stream:
                    for k in range(51 * part, 51 * part + 51):
                        rate = np.repeat(rng.gamma(9, 5, (120, 1, 42)), 2, axis=1)
                        value = (rate * [[rng.uniform(1, 9)], [1]]).ravel()
                        own = rows.assign(location_id=k, location_name=f"Country {k}", val=value)
                        own = own.assign(upper=1.1 * value, lower=0.9 * value)
                        stream.write(own.to_csv(index=False, header=not k % 51).encode())
        seconds = command("tidy", path, "--select", "measure=Deaths", "--select", "sex=Female")
    return Result(seconds, "204 locations of one sex are kept")
