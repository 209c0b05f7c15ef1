"""Reading files and running on them, through the command line.

`ONCOTREND_BENCHMARK_REAL` names a folder of real series, as `benchmarks.projections` takes it.
The files for `tidy` are simulated.
"""

import os
import subprocess
import sys
import tempfile
import zipfile
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Result, benchmark, command
from benchmarks.released import RELEASE, release_command, release_environment
from oncotrend.locations import ASSETS
from oncotrend.models.apc.simulate import simulate_apc
from oncotrend.tables.bands import regular_bands


def _rows(ages: int, years: int, areas: int = 1, seed: int = 1) -> pd.DataFrame:
    bands = regular_bands(90 - 5 * ages, 5, ages), regular_bands(2020 - years, 1, years)
    return simulate_apc(*bands, areas, period_sd=0.002, cohort_sd=0.001, seed=seed)[0].to_frame()


def _run_apc(rows: pd.DataFrame, note: str, *options: str) -> Result:
    """Time today's command, and then the last release's."""
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(path := Path(folder, "deaths.csv"), index=False)
        seconds = command("run", "apc", path, "--out", f"{folder}/out", *options)
        before = release_command("run", "apc", path, "--out", f"{folder}/before", *options)
    return Result(seconds, f"{note}; {RELEASE} took {before:.3g} s")


def _real_series() -> pd.DataFrame | None:
    folder = os.environ.get("ONCOTREND_BENCHMARK_REAL")
    return pd.read_csv(Path(folder, "series.csv.gz")) if folder else None


_PROJECTION_TIMER = """
import statistics, sys, time, warnings
import pandas as pd
import oncotrend

warnings.simplefilter("ignore")
seconds = []
for _, rows in pd.read_csv(sys.argv[1]).groupby("series"):
    start = time.process_time()
    oncotrend.project(rows, horizon=15).totals
    seconds.append(time.process_time() - start)
print(statistics.median(seconds))
"""


@benchmark("`oncotrend.project(…).totals`: CPU time of one series")
def projection() -> Result:
    if (series := _real_series()) is None:
        rows = pd.concat(_rows(18, 40, seed=k).assign(series=k) for k in range(25))
        what = "25 simulated"
    else:
        rows = series[series["series"].isin(series["series"].unique()[::4])]
        what = "25 real"

    def median_seconds(environment: dict[str, str]) -> float:
        one_thread = environment | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        words = [sys.executable, "-c", _PROJECTION_TIMER, str(path)]
        return float(subprocess.run(words, env=one_thread, check=True, capture_output=True).stdout)

    with tempfile.TemporaryDirectory() as folder, release_environment() as release:
        rows.to_csv(path := Path(folder, "series.csv"), index=False)
        seconds = median_seconds(dict(os.environ))
        before = median_seconds(release)
    note = f"median of {what} series; {RELEASE} took {before:.3g} s, and the target is half of that"
    return Result(seconds, note, seconds <= before / 2)


@benchmark("`run apc`: a national report", seconds=10)
def report() -> Result:
    if (series := _real_series()) is None:
        rows, what = pd.read_csv(ASSETS / "data" / "denmark-testis.csv"), "Danish testis cancer, 54"
    else:
        rows = series[series["series"] == series["series"].value_counts().sort_index().idxmax()]
        what = f"{rows['series'].iloc[0]}, {rows['year'].nunique()}"
    return _run_apc(rows, f"{what} years × 18 ages")


@benchmark("`run apc --by`: 400 strata, with their pages", seconds=90)
def strata() -> Result:
    if (series := _real_series()) is None:
        rows = pd.concat(_rows(18, 30, seed=k).assign(series=k, part=0) for k in range(400))
        return _run_apc(rows, "simulated, 30 years × 18 ages", "--by", "series", "part")
    ago = series.groupby("series")["year"].transform("max") - series["year"]
    rows = pd.concat(series[ago.between(k, k + 29)].assign(part=k) for k in range(4))
    note = "real series of 18 ages, each in four windows of up to 30 years"
    return _run_apc(rows, note, "--by", "series", "part")


def _registry(places: int) -> pd.DataFrame:
    """Return 34 simulated strata of 25 years × 18 ages, with all cancers among the sites."""
    parts = []
    for place, sex in product(range(places), range(2)):
        sites = [_rows(18, 25, seed=100 * place + 20 * sex + k) for k in range(17)]
        people = sites[0]["population"]
        counts = [(site["deaths"] * people / site["population"]).round() for site in sites]
        by_site = {f"site {k}": deaths for k, deaths in enumerate(counts[:-1])}
        for site, deaths in (by_site | {"All cancers": sum(counts)}).items():
            labels = {"place": f"place {place}", "site": site, "sex": ("male", "female")[sex]}
            parts.append(sites[0].assign(deaths=deaths, **labels))
    return pd.concat(parts)


@benchmark("`run apc --by site sex`: a registry's 34 strata, with their overview", seconds=15)
def registry() -> Result:
    scotland = Path(os.environ.get("ONCOTREND_TEST_INPUTS", ""), "registry/scotland-incidence.csv")
    if scotland.is_file():
        return _run_apc(pd.read_csv(scotland), "Scotland's new cases", "--by", "site", "sex")
    return _run_apc(_registry(1), "simulated", "--by", "site", "sex")


@benchmark("`run apc --borrow`: 48 strata in 6 places, in a fifth more than without")
def borrowing() -> Result:
    rows = _registry(6).query("site in ['site 0', 'site 1', 'site 2', 'site 3']")
    with tempfile.TemporaryDirectory() as folder:
        rows.to_csv(path := Path(folder, "deaths.csv"), index=False)
        run = ["run", "apc", path, "--by", "place", "site", "sex"]
        alone = command(*run, "--out", f"{folder}/alone")
        seconds = command(*run, "--borrow", "place", "--out", f"{folder}/borrowed")
    note = f"simulated; {seconds / alone - 1:.0%} more than {alone:.1f} s, back-test included"
    return Result(seconds, note, seconds <= 1.2 * alone)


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
