"""Borrowing between places: the second stage, and runs that use it."""

import json

import numpy as np
import pandas as pd
import pytest
import stanli
from scipy import stats
from support import simulated

import oncotrend
from oncotrend.batch.request import Request
from oncotrend.batch.run import run_strata
from oncotrend.batch.strata import analyse_strata
from oncotrend.errors import InputError
from oncotrend.inference.stan import Stan, sample_stan
from oncotrend.models.apc.borrowing import FOR_CASES, FOR_DEATHS, Borrowing, Outlook
from oncotrend.tables.bands import regular_bands

AGES, PERIODS = regular_bands(40, 10, 3), regular_bands(1990, 5, 4)


def outlook(log_rate, events=1e9):
    return Outlook(AGES, PERIODS, 2, log_rate, events * np.array([0.2, 0.3, 0.5]))


def test_the_shifts_are_those_of_the_stan_program():
    rng = np.random.default_rng(1)
    own, *peers = (outlook(rng.normal(-8, 0.4, (3, 4)), events) for events in (50, 90, 300, 4000))
    second_stage = Borrowing(own, peers, FOR_CASES)
    job = second_stage.job()
    draws, _ = sample_stan(job.program, job.data, ["shift"], Stan(2, 500, 4000))
    by_stan = draws["shift"].reshape(-1, 6)
    direct = second_stage.shifts(20_000, seed=1).reshape(-1, 6)
    for one, other in zip(by_stan.T, direct.T, strict=True):
        assert stats.ks_2samp(one, other).statistic < 0.035
    assert np.corrcoef(by_stan.T) == pytest.approx(np.corrcoef(direct.T), abs=0.06)


def test_the_mean_shift_is_the_stated_share_of_the_gap():
    flat = np.full((3, 4), -8.0)
    rising = flat + np.array([0, 0, 0.1, 0.2])

    def mean_shift(peers):
        return Borrowing(outlook(flat), peers, FOR_DEATHS).shifts(40_000, seed=1).mean(axis=0)

    weight = 3 / (3 + 1.5)
    expected = np.tile(FOR_DEATHS.change * weight * np.array([0.1, 0.2]), (3, 1))
    assert mean_shift([outlook(rising)] * 3) == pytest.approx(expected, rel=0.02)
    assert mean_shift([outlook(rising, events=100)] * 6) == pytest.approx(expected, rel=0.02)
    in_a_decade = mean_shift([outlook(flat + 1)] * 3)[:, 1]
    assert in_a_decade == pytest.approx([FOR_DEATHS.level * weight] * 3, rel=0.03)
    assert not mean_shift([outlook(flat)]).any()


def places():
    """Simulated cases to 2009. They fall by 3% a year, but rise by 1% in the place called Odd."""
    cells = simulated(ages=4, periods=20, width=1)[0].to_frame().drop(columns="deaths")
    rng = np.random.default_rng(4)
    parts = []
    for place, slope, people in (("A", -0.03, 4e5), ("B", -0.03, 7e5), ("Odd", 0.01, 1e5)):
        rate = 5e-4 * np.exp(0.05 * (cells["age_from"] - 40) + slope * (cells["year_from"] - 2000))
        parts.append(cells.assign(place=place, population=people, cases=rng.poisson(people * rate)))
    return pd.concat(parts, ignore_index=True)


def borrowing(rows, by=("place",)):
    return analyse_strata(Request.of("apc", {"data": rows}, by, borrow="place"), workers=1)


@pytest.fixture(scope="module")
def strata():
    return borrowing(places())


def test_a_stratum_has_the_borrowed_results_and_its_own_at_hand(strata):
    odd = strata["Odd"]
    lone = oncotrend.project(places(), select="place=Odd")
    pd.testing.assert_frame_equal(odd.alone.totals, lone.totals)
    pd.testing.assert_frame_equal(odd.standardised[:20], lone.standardised[:20])
    assert odd.totals["median"].iloc[-1] < 0.95 * lone.totals["median"].iloc[-1]
    assert "borrows from A and B" in odd.answer and "0.67 for the projected change" in odd.methods
    assert "Dirichlet" not in odd.alone.methods
    counts = strata.borrowing.query("place == 'Odd' and measure == 'count'")
    assert counts["median"].tolist() == pytest.approx(odd.totals["median"][20:])
    assert counts["alone_median"].tolist() == pytest.approx(lone.totals["median"][20:])
    medians = sum(results.totals["median"].iloc[-1] for results in strata.values())
    assert strata.total["sum_of_medians"].iloc[-1] == pytest.approx(medians, rel=1e-4)


def test_the_back_test_sees_no_count_after_its_origin(strata):
    rows = places()
    rows.loc[rows["year_from"] > 1999, "cases"] *= 2
    first, second = strata.borrowing_backtest, borrowing(rows).borrowing_backtest
    assert set(first["origin"]) == {1999} and len(first) == 3 * 2 * 10
    assert second["observed"].tolist() == (2 * first["observed"]).tolist()
    pd.testing.assert_frame_equal(first[["median", "upper"]], second[["median", "upper"]])
    last = first.query("place == 'Odd' and year_from == 2009").set_index("method")["median"]
    assert last["borrowed"] < last["alone"]


def test_the_report_shows_both_and_exports_the_second_stage(strata, tmp_path):
    page = strata.report(tmp_path).read_text()
    assert "Cases, alone" in page and "Tested on this file" in page
    folder = tmp_path / "results" / "stan"
    data = json.loads((folder / "borrow-data-3.json").read_text())
    stanli.Model(stan_code=(folder / "borrow.stan").read_text(), data=data)
    assert data["K"] == 2


def test_a_total_of_places_and_one_with_other_ages_are_not_peers():
    rows = places().query("year_from > 2001")
    cells = ["age_from", "age_to", "year_from", "year_to"]
    world = rows.groupby(cells)[["cases", "population"]].sum().reset_index().assign(place="World")
    strata = borrowing(pd.concat([rows.query("place != 'Odd' or age_from > 40"), world]))
    assert {place: list(results.peers) for place, results in strata.items()} == {
        "A": ["B"],
        "B": ["A"],
        "Odd": [],
        "World": [],
    }
    assert "too short to test" in strata.answer
    assert strata["Odd"].fit is strata["Odd"].alone.fit


@pytest.mark.slow
def test_a_second_run_fits_again_only_what_a_changed_place_affects(tmp_path):
    def run(rows):
        lines = []
        by = ["place", "site"]
        run_strata("apc", {"data": rows}, by, tmp_path, None, 1, lines.append, borrow="place")
        return " ".join(lines), (tmp_path / "results" / "borrowing.csv").read_text()

    short = places().query("year_from > 2003 and place != 'B'").assign(site="Lung")
    other = short.assign(site="Liver", cases=short["cases"] // 3)
    _, table = run(pd.concat([short, other]))
    progress, again = run(pd.concat([short, other]))
    assert "4 peers, 0 to fit" in progress and "4 strata, 0 to fit" in progress
    assert again == table
    other.loc[other["place"] == "Odd", "cases"] += 1
    progress, _ = run(pd.concat([short, other]))
    assert "4 peers, 1 to fit" in progress and "4 strata, 2 to fit" in progress


@pytest.mark.slow
def test_a_dask_cluster_borrows_alike(strata):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        address = cluster.scheduler_address
        remote = oncotrend.project(places(), by="place", borrow="place", scheduler=address)
    for name in ("borrowing", "borrowing_backtest", "registry"):
        pd.testing.assert_frame_equal(getattr(remote, name), getattr(strata, name))


@pytest.mark.parametrize(
    ("chapter", "options", "message"),
    [
        ("apc", {"borrow": "place"}, "needs by"),
        ("apc", {"by": "site", "borrow": "place"}, "one of the columns of --by"),
        ("apc", {"by": ["place", "site"], "borrow": "site"}, "a column of places"),
        ("apc", {"by": "place", "borrow": "place", "model": "nordpred"}, "Bayesian"),
        ("atlas", {"by": "place", "borrow": "place"}, "for apc only"),
    ],
)
def test_what_cannot_borrow_is_refused(chapter, options, message):
    with pytest.raises(InputError, match=message):
        oncotrend.analyse(chapter, places().assign(site="Lung"), **options)
