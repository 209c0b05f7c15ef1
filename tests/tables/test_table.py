import numpy as np
import pytest
from support import simulated

from oncotrend.errors import InputError
from oncotrend.tables.bands import Band, regular_bands
from oncotrend.tables.table import RateTable

AGES, YEARS = [Band(40, 44), Band(45, None)], regular_bands(2000, 1, 2)


@pytest.mark.parametrize(
    ("deaths", "people", "ages", "message"),
    [
        ([[1, -2], [3, 4]], [[9, 9], [9, 9]], AGES, "age 40–44, 2001 has a negative"),
        ([[1, 2], [3, 4]], [[9, 9], [np.nan, 9]], AGES, r"45\+, 2000 has deaths but no population"),
        ([[1, 2], [3, 4]], [[9, 9], [9, 9]], [Band(40, 44), Band(50, 54)], "do not follow"),
        ([[1, 2]], [[9, 9]], AGES, "shaped"),
    ],
)
def test_bad_arrays_are_refused(deaths, people, ages, message):
    with pytest.raises(InputError, match=message):
        RateTable.from_arrays(deaths, people, ages, YEARS)


def test_regrouping_conserves_deaths_and_never_fills_a_gap():
    table = simulated(periods=10, width=1, areas=2)[0]
    periods = regular_bands(1990, 5, 2)
    assert table.regroup(regular_bands(40, 10, 4), periods).deaths.sum() == table.deaths.sum()
    assert table.hide_after(1998).regroup(periods=periods).past_periods == 1
    with pytest.raises(InputError, match="does not cover"):
        table.regroup(periods=regular_bands(1990, 7, 2))


def test_pooling_keeps_deaths_with_their_own_population():
    deaths = [[[1, 2], [3, 4]], [[np.nan, 20], [30, 40]]]
    pooled = RateTable.from_arrays(deaths, np.full((2, 2, 2), 100), AGES, YEARS, "ab").pooled()
    assert pooled.deaths.values.tolist() == [[[1, 22], [33, 44]]]
    assert pooled.person_years.values.tolist() == [[[100, 200], [200, 200]]]


def test_extending_counts_from_the_last_deaths():
    table = simulated()[0].hide_after(2009)
    assert table.extend(5).periods[-1] == Band(2010, 2014)
    assert table.extend(6).periods[-1] == Band(2015, 2019)
