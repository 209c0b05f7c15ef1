"""Totals and ratios over strata."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import simulated

from oncotrend.batch import sums
from oncotrend.batch.dependence import CORRELATIONS, JointDraws
from oncotrend.errors import InputError
from oncotrend.tables.table import RateTable


def joint_of(labels, kinds):
    """Strata with the same draws, as a shared seed gives: in a fitted and a projected year."""
    values = 100 + 10 * np.random.default_rng(1).standard_normal((4000, 2))
    draws = {"periods": np.array([[2000, 2000], [2001, 2001]]), "past_periods": np.array(1)}
    draws |= dict.fromkeys(["counts", "rates", "means"], values)
    return JointDraws(pd.DataFrame(labels), kinds, lambda row: draws, 1)


def test_a_total_widens_as_the_sum_of_correlated_normals_does():
    joint = joint_of({"site": list("abcdefghijklmnop")}, {"site": "site"})
    observed = pd.Series([90, 110], joint.counts(0).columns)
    rows = sums.total((observed, joint.counts(row)) for row in range(16))
    assert rows["observed"].tolist() == [1440, 1760]
    assert rows["median"].tolist() == pytest.approx([1600, 1600], abs=8)
    variances = 16 + 16 * 15 * np.array([0, CORRELATIONS["site"]])
    assert rows.eval("upper - lower").tolist() == pytest.approx(39.2 * variances**0.5, rel=0.06)
    assert rows.eval("upper_together - lower_together")[1] == pytest.approx(39.2 * 16, rel=0.06)


def test_correlations_multiply_and_each_stratum_keeps_its_own_draws():
    labels = {"place": list("AAABB"), "site": list("xxyxy"), "sex": list("fmffm")}
    joint = joint_of(labels, {column: column for column in labels})
    projected = np.array([joint.rates(row)[2001, 2001] for row in range(5)])
    sex, site, place = (CORRELATIONS[kind] for kind in ("sex", "site", "place"))
    expected = [1, sex, site, place, sex * site * place]
    assert np.corrcoef(projected)[0] == pytest.approx(expected, abs=0.04)
    assert (np.sort(projected) == np.sort(joint.draws(0)["rates"][:, 1])).all()


def test_a_projected_ratio_of_the_sexes_is_narrower_than_if_they_were_independent():
    joint = joint_of({"sex": ["f", "m"]}, {"sex": "sex"})
    rows = sums.ratio(2 * joint.rates(0), joint.rates(1))
    assert rows["median"].tolist() == pytest.approx([2, 2], abs=0.02)
    sd = 0.1 * np.sqrt([2, 2 - 2 * CORRELATIONS["sex"]])
    assert np.log(rows["upper"] / rows["lower"]).tolist() == pytest.approx(3.92 * sd, rel=0.06)


def test_the_error_of_a_shared_population_does_not_cancel_in_a_sum():
    errors = np.exp(np.random.default_rng(2).normal(0, [0, 0.3], (4000, 2)))
    plain = joint_of({"site": list("abcdefgh")}, {"site": "site"})
    draws = plain.draws(0) | {"counts": plain.draws(0)["counts"] * errors}
    joint = replace(plain, draws=lambda row: draws | {"population_errors": errors})
    total = sum(joint.counts(row) for row in range(8))
    rates_variance = 0.1**2 * (1 + 7 * CORRELATIONS["site"]) / 8
    assert np.log(total[2001, 2001]).var() == pytest.approx(0.3**2 + rates_variance, rel=0.06)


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
