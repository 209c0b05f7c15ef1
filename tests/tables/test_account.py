"""Every count is in the table or in a named remainder, and the file's own totals agree."""

import pandas as pd
import pytest
from made_up import assert_reads_as, cells, counts, people, read, summed

from oncotrend.errors import InputError
from oncotrend.tables.reading import Options, Reader
from oncotrend.tables.reading.account import Account, account_in

ROWS = cells(range(0, 90, 5), rate=5e-4)
TOTALS = summed(ROWS, ["year"]).assign(age="All ages")


def with_totals(save, rows=ROWS, factor=1.0):
    totals = TOTALS.assign(deaths=(TOTALS["deaths"] * factor).round().astype(int))
    return save(pd.concat([rows, totals]))


def test_the_account_names_every_remainder(save):
    unknown = TOTALS.assign(age="Unknown", deaths=2, population=0)
    women = pd.concat([ROWS, unknown, TOTALS.assign(deaths=TOTALS["deaths"] + 2)])
    path = save(pd.concat([women.assign(sex="F"), ROWS.assign(sex="M")]))
    reading = Reader(path, None, Options.of(select="sex=F", ages="40+")).read()
    account = account_in(reading.notes)
    young = ROWS["deaths"][ROWS.index < 40].sum()
    assert account.numbers == len(women) + len(ROWS)
    assert account.uncounted == {"not selected": len(ROWS), "totals": 5}
    assert account.left_out == {"of unknown age": 10, "at ages not asked for": young}
    assert account.in_table == reading.table.deaths.sum() == ROWS["deaths"].sum() - young
    assert account.totals_agreeing == 5


def test_a_count_that_is_lost_stops_the_run():
    with pytest.raises(InputError, match="add up to 10, and the table would have 9"):
        Account("deaths.csv", selected=10).check(9)


@pytest.mark.parametrize(("factor", "cause"), [(0.9, "counted twice"), (1.2, "lost")])
def test_a_total_that_cannot_be_explained(save, factor, cause):
    path = with_totals(save, factor=factor)
    with pytest.raises(InputError, match=f"row 9.: the total over ages.*{cause}.*--accept sums"):
        read(path)
    assert_reads_as(ROWS, path, accept="sums", says="as accepted")


def test_totals_that_differ_for_a_reason(save):
    assert_reads_as(ROWS, with_totals(save, factor=1.03), says="unknown ages that have no row")
    adults = ROWS[ROWS.index >= 60]
    assert_reads_as(adults, with_totals(save, adults), says="ages that the file does not list")
    withheld = ROWS.assign(deaths=ROWS["deaths"].astype(str).mask(ROWS.index == 70, "x"))
    assert "withheld counts" in read(with_totals(save, withheld))[1]


def test_rounded_counts_need_not_add_up(save):
    rows = cells(range(0, 90, 5), rate=3e-5)
    both = pd.concat([rows, summed(rows, ["year"]).assign(age="Total")])
    both["deaths"] = -(-both["deaths"] // 5) * 5  # up, so that the errors do not cancel
    assert_reads_as(both[both["age"] != "Total"], save(both), says="rounding")


def test_rows_that_are_lost_are_not_taken_as_zero_against_a_total(save):
    path = with_totals(save, ROWS.query("age != '70-74' or year != 2017"))
    with pytest.raises(InputError, match="total over ages"):
        read(path, people(ROWS), absent="zero")
    with pytest.raises(InputError) as refusal:
        read(path, people(ROWS))
    assert refusal.value.options == {"absent": "missing"}


def test_totals_over_years_in_a_column(save):
    wide = ROWS.pivot(index="age", columns="year", values="deaths")
    total = wide.sum(axis=1)
    assert_reads_as(ROWS, wide.assign(Total=total), people(ROWS), says="agree with them: 18")
    with pytest.raises(InputError, match="total over years"):
        read(wide.assign(Total=total // 2), people(ROWS))


def test_totals_over_areas_may_hold_others_but_never_less():
    areas = pd.concat(cells(seed=k, size=1e5 * k, area=f"A{k}") for k in (1, 2, 5))
    total = summed(areas).assign(area="Total")
    some = areas[areas["area"] != "A5"]
    assert_reads_as(some, pd.concat([some, total]), says="areas that the file does not list")
    with pytest.raises(InputError, match="total over areas"):
        read(pd.concat([areas, summed(some).assign(area="Total")]))


def test_a_population_is_checked_too(save):
    population = pd.concat([people(ROWS), people(TOTALS).assign(population=1_000_000)])
    with pytest.raises(InputError, match=r"people\.csv, row 9.: the total over ages"):
        read(counts(ROWS), save(population, "people.csv"))


def test_the_sexes_are_checked_against_both():
    men = cells(range(0, 90, 5), rate=5e-4, seed=2, sex="Male")
    sexes = pd.concat([ROWS.assign(sex="Female"), men])
    both = summed(sexes).assign(sex="Both")
    assert_reads_as(men, pd.concat([sexes, both]), select="sex=Male", says="agree with them: 90")
    too_few = pd.concat([sexes, both.assign(deaths=both["deaths"] * 2 // 3)])
    with pytest.raises(InputError, match="total over the sexes"):
        read(too_few, select="sex=Male")


@pytest.mark.parametrize(
    ("label", "number"), [("Age-standardised", 55), ("Total 0-14", 3), ("All ages", 55.1)]
)
def test_rates_and_subtotals_are_not_compared(save, label, number):
    assert_reads_as(ROWS, save(pd.concat([ROWS, TOTALS.assign(age=label, deaths=number)])))


def test_a_column_of_rates_beside_a_matrix_does_not_make_it_one_of_rates():
    wide = ROWS.pivot(index="year", columns="age", values="deaths").assign(**{"Crude rate": 9.5})
    assert_reads_as(ROWS, wide, people(ROWS), says="not used: Crude rate")
