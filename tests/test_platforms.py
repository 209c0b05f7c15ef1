"""What Windows, macOS and clusters do differently, as far as one machine can imitate it."""

import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import pytest
import shapely
from support import oncotrend, simulated

from oncotrend import atomic
from oncotrend.batch.run import run_strata
from oncotrend.models.apc import APCFit, fit_apc
from oncotrend.report.blocks import Saved
from oncotrend.report.files import ResultsFolder
from oncotrend.report.folders import staged


def test_patterns_are_expanded_without_a_shell(tmp_path):
    (folder := tmp_path / "my [data]").mkdir()
    rows = simulated()[0].to_frame().assign(sex="female")
    for k, part in rows.groupby(rows["year_from"] < 2000):
        part.to_csv(folder / f"part{k:d}.csv", index=False)
    by_us = oncotrend("tidy", "--by", "sex", "part*.csv", cwd=folder)
    by_hand = oncotrend("tidy", "part0.csv", "part1.csv", "--by", "sex", cwd=folder)
    assert (by_us.stdout, by_us.stdout.count("\n")) == (by_hand.stdout, 41)
    assert oncotrend("tidy", folder / "part?.csv").stdout.count("\n") == 41
    assert "none*.csv" in oncotrend("tidy", "none*.csv", cwd=folder).stderr


def test_a_result_open_in_excel_loses_nothing_and_is_named(tmp_path, monkeypatch):
    def run(text):
        with staged(tmp_path) as (results, page):
            for path in (results / "totals.csv", results / "results.xlsx", page):
                path.write_text(text)

    def as_windows(source, target, replace=Path.replace):
        if source == tmp_path / "results":  # it will not rename a folder with an open file
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    run("old")
    (tmp_path / "results" / "~$results.xlsx").touch()
    monkeypatch.setattr(Path, "replace", as_windows)
    monkeypatch.setattr(atomic, "_WAITS", ())
    for text in ("new", "newer"):
        with pytest.raises(atomic.BlockedError, match=r"Close \S+results\.xlsx .*report-new"):
            run(text)
    for end, text in (("", "old"), ("-new", "new"), ("-new-2", "newer")):
        files = tmp_path / f"results{end}" / "totals.csv", tmp_path / f"report{end}.html"
        assert [path.read_text() for path in files] == [text] * 2


OPENED = []


class Watched(netCDF4.Dataset):
    """At module level, since netCDF4 crashes if a subclass is collected with its instances."""

    def __init__(self, name, *arguments, **options):
        OPENED.append(str(name))
        super().__init__(name, *arguments, **options)


def test_the_netcdf_library_never_sees_a_path_outside_ascii(tmp_path, monkeypatch):
    fit, path = fit_apc(simulated()[0]), tmp_path / "José Núñez 癌" / "fit.nc"
    monkeypatch.setattr(netCDF4, "Dataset", Watched)
    fit.save(path)
    assert APCFit.load(path).posterior.equals(fit.posterior)
    assert OPENED and all(map(str.isascii, OPENED))


def test_excel_is_told_of_accents_and_other_files_stay_plain(tmp_path):
    folder = ResultsFolder("atlas", tmp_path)
    for name, label in (("accent", "A Coruña"), ("plain", "45–64")):
        folder.save(Saved(name, pd.DataFrame({"area": [label]})))
        assert pd.read_csv(tmp_path / f"{name}.csv")["area"].item() == label
    marked = [
        (tmp_path / f"{n}.csv").read_bytes()[:3] == b"\xef\xbb\xbf" for n in ("accent", "plain")
    ]
    assert marked == [True, False]


@pytest.mark.book
def test_without_stan_reports_work_and_stan_is_named(tmp_path):
    """In a folder with spaces and accents, too."""
    (folder := tmp_path / "Mis análisis 癌").mkdir()
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules['stanli'] = None")
    simulated(periods=3)[0].to_frame().to_csv(folder / "años.csv", index=False)
    search_path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    settings = {"PYTHONPATH": search_path, "ONCOTREND_CACHE": str(folder / "caché")}
    command = [sys.executable, "-m", "oncotrend", "run", "apc", "años.csv", "--out", "informe ñ"]
    fast, stan = (
        subprocess.run(
            command + more, cwd=folder, env=os.environ | settings, capture_output=True, check=False
        )
        for more in ([], ["-p", "engine", "stan"])
    )
    assert fast.returncode == 0, fast.stderr
    assert APCFit.load(folder / "informe ñ/results/fit.nc").diagnostics.converged
    assert b"neither stanli nor CmdStan" in stan.stderr and b"Traceback" not in stan.stderr


def test_a_cluster_gets_the_map_itself_and_outlasts_a_killed_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    (mine := tmp_path / "client").mkdir()
    x, y = np.divmod(np.arange(9), 3)
    shapes = gpd.GeoDataFrame(
        {"code": range(9)}, geometry=shapely.box(x, y, x + 1, y + 1), crs=3857
    )
    shapes.to_file(mine / "map.shp")
    rows = pd.DataFrame({"area": np.tile(range(9), 6), "site": np.arange(6).repeat(9)})
    rows = rows.assign(deaths=np.random.default_rng(0).poisson(20 + 5 * rows["area"]), expected=30)
    given = {"data": rows, "map_file": str(mine / "map.shp")}
    run_strata("atlas", given, ["site"], tmp_path / "local", workers=1)
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=1, **options) as cluster,
        ThreadPoolExecutor(1) as pool,
    ):
        address, tasks = cluster.scheduler_address, cluster.scheduler.tasks
        running = pool.submit(run_strata, "atlas", given, ["site"], tmp_path / "far", address)
        while not running.done() and not any(
            "on_worker" in str(task.key) and task.state == "processing"
            for task in list(tasks.values())
        ):
            time.sleep(0.01)
        shutil.rmtree(mine)  # so the worker that takes over can only have what was sent
        assert not running.done()
        next(iter(cluster.workers.values())).process.process._process.kill()
        assert running.result(200).failed.empty
    local, far = ((tmp_path / name / "results/areas.csv").read_text() for name in ("local", "far"))
    assert local == far
