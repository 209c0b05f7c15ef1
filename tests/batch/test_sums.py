"""Totals and ratios over strata."""

import numpy as np
import pandas as pd
import pytest
from support import simulated

from oncotrend.batch import sums
from oncotrend.errors import InputError
from oncotrend.tables.table import RateTable


def same_draws():
    """As strata that share a seed give them."""
    draws = 100 + 10 * np.random.default_rng(1).standard_normal((4000, 2))
    return pd.DataFrame(draws, columns=pd.Index([2000, 2001], name="year_from"))


def test_a_total_of_independent_strata_widens_as_a_square_root():
    strata = [(pd.Series([90, 110], same_draws().columns), same_draws()) for _ in range(16)]
    row = sums.total(strata, 1).iloc[0]
    assert (row["observed"], row["median"]) == (1440, pytest.approx(1600, abs=5))
    assert row["upper"] - row["lower"] == pytest.approx(3.92 * 10 * 4, rel=0.06)
    assert row["upper_together"] - row["lower_together"] == pytest.approx(3.92 * 10 * 16, rel=0.06)


def test_a_ratio_has_the_doubt_of_both_sides():
    row = sums.ratio(2 * same_draws(), same_draws(), 1).iloc[0]
    assert row["median"] == pytest.approx(2, abs=0.02)
    assert np.log(row["upper"] / row["lower"]) == pytest.approx(3.92 * 0.1 * 2**0.5, rel=0.06)


def test_strata_that_hold_others_are_found():
    a, b, c = (simulated(seed=k)[0] for k in range(3))
    nation = RateTable(a.data + b.data + c.data)
    group = RateTable(a.data.assign(deaths=a.deaths + b.deaths))
    for labels, tables, found in (
        (["Male", "Both", "Female"], [a, c, b], [1]),
        (["North", "South", "Kingdom", "East"], [a, b, nation, c], [2]),
        (["Colorectum", "Colon", "Rectum"], [group, a, b], [0]),
        (["Lung", "All cancers", "Colon"], [a, b, c], [1]),
        (["North", "South", "East"], [a, b, c], []),
    ):
        assert sums.overlapping(pd.DataFrame({"by": labels}), dict(enumerate(tables))) == found


def test_pairs_by_one_column_or_by_whole_names():
    labels = pd.DataFrame({"place": ["A", "A", "B, C", "B, C"], "sex": ["Male", "Female"] * 2})
    assert sums.pairs(labels, ["women", "men"]) == [(1, 0), (3, 2)]
    assert sums.pairs(labels, ["B, C,male", "a, Female"]) == [(2, 1)]
    with pytest.raises(InputError, match="no stratum 'D'"):
        sums.pairs(labels, ["D", "A"])
