"""The layouts and spellings of statistical offices, each on a made-up table."""

import numpy as np
import pandas as pd
import pytest
from made_up import as_gbd, assert_reads_as, cells, counts, people, read, summed
from random_layouts import known_table, random_text

from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.reading import Options, Reader
from oncotrend.tables.spans import parse_age, parse_period

PLAIN = cells(range(0, 90, 5))
WOMEN = cells(sex="Female")
MEN = cells(sex="Male", seed=2)


def across(rows, heading=str):
    """A row for each year, and a column for each age."""
    wide = rows.pivot(index="year", columns="age", values="deaths")[rows["age"].unique()]
    return wide.rename(columns=heading).reset_index()


def test_random_layouts_give_the_known_table_or_a_refusal(save):
    read_rightly = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        table = known_table(rng)
        path = save(random_text(rng, table))
        women = table[table["sex"] == 0]
        ages = [f"{a}-{a + 4}" if a < 85 else "85+" for a in women["start"]]
        population = women[["year", "population"]].assign(age=ages)
        try:
            reader = Reader(path, population, Options.of(select="sex=female"))
            found, _ = reader.frame()
        except InputError:
            continue
        expected = women[["start", "year", "deaths", "population"]].to_numpy()
        columns = ["age_from", "year_from", "deaths", "population"]
        np.testing.assert_array_equal(found[columns], expected, f"seed {seed}")
        by_recipe = Options.of(recipe=save(reader.recipe, "recipe.yaml"))
        assert Reader(path, population, by_recipe).frame()[0].equals(found), seed
        read_rightly += 1
    assert read_rightly > 42  # refusing everything would be safe too


@pytest.mark.parametrize(
    ("label", "band"),
    [
        ("[0]", (0, 0)),
        ("On 1st year", (0, 0)),
        ("AgeUnder5", (0, 4)),
        ("Age_85_over", (85, None)),
        ("Age at time of death, 1 to 4 years", (1, 4)),
        ("85歳以上", (85, None)),
        ("0-4¹", (0, 4)),
    ],
)
def test_spellings_of_ages(label, band):
    assert parse_age(label).band == Band(*band)


@pytest.mark.parametrize("label", ["1 de julio de 2016", "2016-06-30", "2016JJ00", "mid-2016"])
def test_a_date_stands_for_its_year(label):
    assert parse_period(label, 1900).band == Band(2016, 2016)


def test_dates_across_and_two_days_in_a_year(save):
    wide = PLAIN.pivot(index="age", columns="year", values="deaths")
    january = people(PLAIN).assign(population=PLAIN["population"] - 500)
    days = pd.concat(
        rows.assign(year=rows["year"].map(f"1 de {month} de {{}}".format))
        for month, rows in (("enero", january), ("julio", people(PLAIN)))
    )
    path = save(wide.rename(columns="{}-01-01".format).reset_index())
    assert_reads_as(PLAIN, path, days, says="nearest to 1 July")


def camel_case(stem):
    def heading(age):
        return stem + age.replace("0-4", "Under5", age == "0-4").replace("-", "To").replace(
            "+", "AndOver"
        )

    return heading


def test_ages_in_camel_case_beside_their_rates(save):
    rows = cells(range(0, 90, 5), rate=1e-3)
    rates = rows.assign(deaths=1e5 * rows["deaths"] / rows["population"])
    wide = across(rows, camel_case("IncidencesAge"))
    wide["IncidencesAllAges"] = wide.drop(columns="year").sum(axis=1)
    path = save(wide.merge(across(rates, camel_case("IncidenceRateAge"))))
    assert_reads_as(rows, path, people(rows), says="agree with them: 5")
    with pytest.raises(InputError, match="--column rate=IncidenceRate") as refusal:
        read(path)
    assert_reads_as(rows, path, says="worked out", **refusal.value.options)


@pytest.mark.parametrize("stem", ["", "cases "])
def test_an_unreadable_age_column_is_never_just_unused(save, stem):
    wide = across(PLAIN, lambda age: stem + age.replace("85+", "85 and the rest"))
    with pytest.raises(InputError, match=r"cannot read the age '.*85 and the rest'"):
        read(save(wide), people(PLAIN))


def test_a_total_never_hides_unreadable_ages(save):
    wide = across(PLAIN, lambda age: f"g{age.replace('-', 'x')}y")
    wide["Total"] = wide.drop(columns="year").sum(axis=1)
    with pytest.raises(InputError, match="seem to be age groups"):
        read(save(wide), people(PLAIN))


def pivot_text(rows):
    """Sexes over ages in the header, under rows that name them; years and causes down."""
    ages = list(rows["age"].unique())
    lines = ["Gestorbene", ";;" + ";".join(["Geschlecht"] * 2 * len(ages))]
    lines.append(";;" + ";".join(["weiblich"] * len(ages) + ["männlich"] * len(ages)))
    lines.append(";;" + ";".join(ages * 2))
    for year, of_year in rows.groupby("year"):
        numbers = of_year["deaths"].to_numpy()
        for cause, added in (("BN des Magens", 0), ("BN des Pankreas", 7)):
            lines.append(";".join(map(str, [year, cause, *(numbers + added)])))
    return "\n".join([*lines, "______", "Stand: made up"])


def test_several_header_rows(save):
    path = save(pivot_text(pd.concat([WOMEN, MEN])))
    assert_reads_as(MEN, path, people(MEN), select="sex=male; cause=BN des Magens")


def test_a_population_in_parts_is_added_up_and_never_one_part_chosen(save):
    parts = [
        people(WOMEN).assign(status="single", population=WOMEN["population"] - 999),
        people(WOMEN).assign(status="married", population=1000),
        people(WOMEN).assign(status="widowed", population=-1),
        people(WOMEN).assign(status="other", population="-"),
    ]
    population = save(pd.concat(parts), "people.csv")
    with pytest.raises(InputError, match=r"--population-select 'status=\*'") as refusal:
        read(counts(WOMEN), population)
    assert_reads_as(WOMEN, counts(WOMEN), population, **refusal.value.options)


def test_merged_cells_are_filled_but_an_empty_sex_for_both_is_not(save):
    both = pd.concat([WOMEN, MEN])
    merged = both.assign(sex=both["sex"].mask(both["sex"].duplicated(), ""))
    assert_reads_as(MEN, save(merged), select="sex=Male", says="repeats the one above")
    with_sums = pd.concat([both, summed(both).assign(sex="")])
    assert_reads_as(MEN, save(with_sums), select="sex=Male")


def test_a_table_of_footnotes(save):
    text = PLAIN.to_csv(index=False) + "\nnumber,footnote\n1,A made-up remark.\n2,And another.\n"
    assert_reads_as(PLAIN, save(text))


def test_a_population_without_row_labels_takes_the_ages_of_the_counts(save):
    order = PLAIN["age"].unique()
    deaths, population = (
        PLAIN.pivot(index="age", columns="year", values=name).loc[order]
        for name in ("deaths", "population")
    )
    unlabelled = population.reset_index(drop=True)
    assert_reads_as(PLAIN, deaths, unlabelled, says="in the same order")
    with pytest.raises(InputError, match="17 rows have no ages"):
        read(deaths, unlabelled.iloc[1:])


def test_values_say_what_a_column_is(save):
    rows = pd.concat([WOMEN.assign(cause="Magen [C16]"), MEN.assign(cause="Leber [C22]")])
    path = save(rows.rename(columns={"age": "AG", "year": "T", "sex": "S", "cause": "diag"}))
    assert_reads_as(WOMEN, path, select="cause=C16", says="AG in")
    with pytest.raises(InputError, match="no header"):
        read(save(WOMEN.rename(columns={"year": "birth cohort"}).assign(deaths="x")))


def test_a_rate_that_only_a_selected_label_names(save):
    rows = counts(WOMEN).rename(columns={"deaths": "Total"})
    labels = ("Tasa de mortalidad", "Esperanza de vida")
    path = save(pd.concat(rows.assign(Funciones=label) for label in labels))
    for label in labels:
        with pytest.raises(InputError, match="rates or another measure"):
            read(path, people(WOMEN), select={"Funciones": label})


def test_a_true_age_99(save):
    ages = [*map(str, range(90, 100)), "100+"]
    rows = pd.DataFrame({"age": ages, "year": 2020, "deaths": 9, "population": 900})
    rows.loc[9, "population"] = None
    found, _ = read(save(rows), rows.assign(population=900).drop(columns="deaths"))
    assert found["deaths"].sum() == 99


def test_an_empty_age_is_unknown_unless_it_could_be_a_total(save):
    few = pd.DataFrame({"age": [""], "year": 2015, "deaths": 3})
    assert_reads_as(PLAIN, save(pd.concat([PLAIN, few])), says="3 of unknown age")
    with pytest.raises(InputError, match="the age is empty"):
        read(save(pd.concat([PLAIN, summed(PLAIN, ["year"])])))


def test_counts_without_ages_are_called_crude():
    assert "crude" in read(counts(summed(PLAIN, ["year"])), people(PLAIN))[1]


def test_sexes_in_different_age_groups_are_not_added(save):
    wider = summed(MEN.replace({"age": {"40-44": "40-49", "45-49": "40-49"}})).assign(sex="Male")
    with pytest.raises(InputError, match="age groups differ"):
        read(save(pd.concat([WOMEN, wider])), select="sex=*")


@pytest.mark.parametrize(("born", "died"), [("1 Jan 1945", "18 Nov 2018"), ("16438", "43422")])
def test_a_listing_with_dates_in_words_or_as_counts_of_days(save, born, died):
    rows = pd.DataFrame({"id": range(5), "date_of_birth": born, "date_of_death": died})
    population = pd.DataFrame({"age": ["70-74"], "year": 2018, "population": 1000})
    found, notes = read(save(rows), population)
    assert found[["age_from", "year_from", "deaths"]].to_numpy().tolist() == [[70, 2018, 5]]
    assert "not used: id." in notes


def test_coordinates_on_one_line_are_not_used():
    place = np.array([41.5, 40.2, 42.9, 41.0])
    rows = pd.DataFrame({"area": list("abcd"), "deaths": [3, 9, 4, 20], "population": 9e4})
    reading = Reader(rows.assign(lat=place, lon=place)).read()
    assert reading.centroids is None
    assert "straight line" in " ".join(reading.notes)


def test_an_area_listed_twice_and_a_region_beside_some_of_its_parts(save):
    areas = [cells(seed=k, size=1e5 * (k + 1), rate=1e-3) for k in range(4)]
    rich = summed(pd.concat(areas[:3]))
    listed = [("Global", summed(pd.concat(areas))), ("Rich", rich), ("North", areas[0])]
    listed += [("West", areas[1]), ("South", areas[3]), ("South", areas[3])]
    rows = [as_gbd(r, location=name).assign(location_id=k) for k, (name, r) in enumerate(listed)]
    assert_reads_as(pd.concat([rich, areas[3]]), save(pd.concat(rows)), says="taken once: South")


@pytest.mark.parametrize("deaths", [[52, 61, 48, 57, 66, 50], [60, 55, 62, 58, 51, 64]])
def test_populations_that_add_up_by_chance_drop_no_area(deaths):
    """C has the people of A and B, and by chance never fewer deaths, but not their sum."""
    half = np.array(deaths) // 2
    third = 2 * half + np.array([0, 0, 0, 0, 0, 14])
    rows = pd.DataFrame({"area": np.repeat(list("ABC"), 6), "year": [*range(2010, 2016)] * 3})
    rows = rows.assign(deaths=[*half, *half, *third], population=np.repeat([1e5, 1e5, 2e5], 6))
    assert len(read(rows)[0]) == 18
    assert len(read(rows.assign(deaths=[*half, *half, *(2 * half)]))[0]) == 12


def test_numbers_under_merged_headings_are_never_just_unused(save):
    lines = ["Year,Males,,,Females,,", "a remark", ",young,middle,old,young,middle,old"]
    path = save("\n".join([*lines, "2015,1,20,300,2,30,400", "2016,2,21,301,3,31,401"]))
    with pytest.raises(InputError, match="hold numbers, and have no heading"):
        read(path, people(PLAIN), select="sex=female")


def test_sections_with_a_grand_total(save):
    lines = ["Age,2015,2016,2017,2018,2019"]
    for sex, rows in (("Men", MEN), ("Women", WOMEN)):
        lines.append(sex)
        lines += [",".join(map(str, [age, *each["deaths"]])) for age, each in rows.groupby("age")]
    totals = summed(pd.concat([MEN, WOMEN]), ["year"])["deaths"]
    lines.append(",".join(map(str, ["Total", *totals])))
    assert_reads_as(WOMEN, save("\n".join(lines)), people(WOMEN), select="sex=female")
