"""Files that could give a wrong table without a word: each is read rightly, or refused by cause."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up import as_gbd, assert_reads_as, cells, counts, people, read, summed

from oncotrend.errors import InputError
from oncotrend.tables.reading import Options, Reader

PLAIN = cells()
RARE = cells(range(0, 90, 5), range(2010, 2020), rate=3e-6)


def refused(message, *files, **options):
    with pytest.raises(InputError, match=message):
        read(*files, **options)


def test_a_future_in_thousands(save):
    future = people(cells(years=range(2020, 2025)))
    files = save(PLAIN), save(future.assign(population=future["population"] / 1e3 + 1e-4), "un.csv")
    refused(r"un\.csv, row 2: the population falls.*--thousands.*--accept jump", *files)
    table = Reader(*files, Options.of(thousands="un.csv")).read().table
    assert table.person_years[..., 5:].sum() == pytest.approx(future["population"].sum(), 1e-5)
    refused("--thousands takes", *files, thousands="n.csv")


@pytest.mark.parametrize(
    ("where", "factor"), [("year > 2017", 2), ("year == 2017 & age == '50-54'", 10)]
)
def test_a_population_that_jumps(save, where, factor):
    rows = PLAIN.assign(population=PLAIN["population"] * np.where(PLAIN.eval(where), factor, 1))
    refused("row .*rises.*201[78]", save(rows))
    assert_reads_as(rows, save(rows), says="As accepted", accept="jump")


@pytest.mark.parametrize(
    "heading",
    ["Population (thousands)", "pop_000s", "Population x1000", "Población en miles", "Pop ('000)"],
)
def test_a_unit_in_the_heading(save, heading):
    rows = PLAIN.assign(population=PLAIN["population"] // 100 * 100)
    shown = counts(rows).assign(**{heading: rows["population"] / 1000})
    assert_reads_as(rows, save(shown), says="multiplied by 1,000")


def test_a_unit_in_the_title_and_none_at_all(save):
    rows = PLAIN.assign(population=PLAIN["population"] // 100 * 100)
    matrix = (rows.pivot(index="age", columns="year", values="population") / 1000).to_csv()
    deaths = save(counts(rows))
    assert_reads_as(rows, deaths, save(f"Residents, in thousands\n{matrix}", "p.csv"))
    refused("--thousands.*--accept rates", deaths, save(matrix, "p.csv"))


@pytest.mark.parametrize("column", ["site", "topography", "stage"])
def test_sites_share_their_population_and_sexes_do_not(save, column):
    sexes = [cells(seed=k, sex=sex) for k, sex in enumerate("FM")]
    rows = pd.concat(part.assign(**{column: site}) for part in sexes for site in "abc")
    right = summed(pd.concat(sexes)).assign(deaths=lambda r: 2 * r["deaths"])
    select = {"sex": ["F", "M"], column: ["a", "b"]}
    assert_reads_as(right, save(rows), says="with one population", select=select)


def test_groups_of_people_add_their_populations(save):
    rows = pd.concat(cells(seed=k, race=race) for k, race in enumerate("ab"))
    assert_reads_as(summed(rows), save(rows), select="race=a;race=b")


def test_a_total_is_not_added_to_its_parts(save):
    rows = pd.concat(cells(sex=sex) for sex in ("Both sexes", "Male"))
    refused("is a total", save(rows), select="sex=Both;sex=Male")


@pytest.mark.parametrize("heading", ["Deaths per 100,000", "death_rate", "ASR", "DALYs", "YLL"])
def test_a_heading_that_is_no_count(save, heading):
    path = save(PLAIN.rename(columns={"deaths": heading}))
    refused("need counts.*--accept measure", path)
    assert_reads_as(PLAIN, path, accept="measure")


def test_rates_by_their_title_and_measure(save):
    matrix = PLAIN.pivot(index="age", columns="year", values="deaths").to_csv()
    refused("title", save(f"Mortality rate per 100 000\n{matrix}"), save(people(PLAIN), "p.csv"))
    refused("YLLs", save(as_gbd(PLAIN, "YLLs (Years of Life Lost)")))
    numbered = as_gbd(PLAIN).drop(columns="measure_name").assign(measure_id=2)
    refused("numbers and no names", save(numbered))
    refused("count of population", save(counts(PLAIN)), save(as_gbd(PLAIN), "p.csv"))


def test_one_file_with_rows_of_deaths_and_of_population(save):
    rows = PLAIN.melt(["age", "year"], var_name="indicator")
    assert_reads_as(PLAIN, save(rows))


def test_another_country_or_sex(save):
    deaths = save(counts(PLAIN).assign(country="Peru", sex="F"))
    chile = save(people(PLAIN).assign(location="Chile"), "p.csv")
    refused("of Chile.*of Peru.*--population-select", deaths, chile)
    assert_reads_as(PLAIN, deaths, chile, population_select="area=Chile")
    guinea = save(counts(PLAIN).assign(Entity="Guinea"), "g.csv")
    refused("of Papua", guinea, save(people(PLAIN).assign(nation="Papua New Guinea"), "n.csv"))
    assert_reads_as(PLAIN, guinea, save(people(PLAIN).assign(nation="Guinea (Conakry)"), "n.csv"))
    both = pd.concat([people(cells(seed=2, geo="Chile")), people(PLAIN).assign(geo="PERU")])
    assert_reads_as(PLAIN, deaths, save(both, "p.csv"))
    refused("no row has sex 'female'", deaths, save(people(PLAIN).assign(sex="Male"), "p.csv"))
    men = save(people(PLAIN).rename(columns={"population": "Male population"}), "p.csv")
    refused("sex", deaths, men)
    refused("sex is male.*--accept sex", deaths, save(people(PLAIN), "pop_men.csv"))


def test_m_is_male_in_english_and_female_in_spanish(save):
    men, women = cells(seed=1), cells(seed=2)
    deaths = save(pd.concat([counts(men).assign(sex="M"), counts(women).assign(sex="F")]))
    spanish = pd.concat([people(men).assign(sexo="H"), people(women).assign(sexo="M")])
    assert_reads_as(men, deaths, save(spanish, "p.csv"), select="sex=M")


def test_strata_do_not_share_one_population(save):
    deaths = save(pd.concat(counts(cells(sex=sex)) for sex in "FM"))
    reader = Reader(deaths, save(people(PLAIN), "p.csv"))
    with pytest.raises(InputError, match="no column 'sex'"):
        reader.read(reader.strata(["sex"])[0])


def test_a_cancer_of_one_sex(save):
    assert "about half" in read(save(PLAIN.assign(site="C61", sex="Both")))[1]
    deaths = save(counts(PLAIN).assign(site="Prostate"))
    refused("sex is female", deaths, save(people(PLAIN).assign(sex="Women"), "p.csv"))


@given(st.permutations(range(9)), st.booleans())
def test_sums_of_areas_are_found_in_any_order(order, with_nation):
    parts = [cells(seed=k, size=1e5 + 3e4 * k, area=name) for k, name in enumerate("pqrstu")]
    sums = {"k": parts[::2], "z": parts[1::2], "a": parts}
    every = [*parts, *(summed(pd.concat(p)).assign(area=name) for name, p in sums.items())]
    rows = pd.concat(every[k] for k in order if with_nation or k < 8).reset_index(drop=True)
    assert_reads_as(pd.concat(parts), rows, says="count twice")


def test_a_nation_with_deaths_of_unknown_region(save):
    parts = pd.concat(cells(seed=k, region=name) for k, name in enumerate("xyz"))
    nation = summed(parts).assign(region="Land", deaths=lambda rows: rows["deaths"] + 1)
    rows = pd.concat([parts, nation])
    assert_reads_as(parts, save(counts(rows)), save(people(rows), "p.csv"), says="Land")
    assert_reads_as(rows, save(rows), accept="totals")


def test_an_area_as_large_as_the_rest_is_no_sum(save):
    rng = np.random.default_rng(1)
    rows = pd.concat(
        PLAIN.assign(area=a, population=k * PLAIN["population"])
        for a, k in zip("abc", (1, 1, 2), strict=True)
    )
    rows["deaths"] = rng.poisson(rows["population"] * 2e-4)
    assert_reads_as(rows, save(rows))


def test_global_beside_some_of_its_parts(save):
    parts = pd.concat(cells(seed=k, location=name) for k, name in enumerate(["Chad", "Mali"]))
    rows = pd.concat([parts, cells(size=1e7, location="Global")])
    assert_reads_as(parts, save(as_gbd(rows)), says="Global")


def test_absent_cells_take_the_population_of_other_sites(save):
    common = RARE.assign(site="Lung", deaths=9)
    path = save(pd.concat([common, RARE.assign(site="Eye").query("deaths > 0 & year > 2010")]))
    right = RARE.assign(deaths=RARE["deaths"].where(RARE["year"] > 2010, 0))
    assert_reads_as(right, path, select="site=Eye", absent="zero")


def test_absent_cells_are_interpolated_within_their_age(save):
    rows = PLAIN.query("not (age == '50-54' & year == 2017)")
    result, notes = read(save(rows), absent="zero")
    assert result["population"].sum() == pytest.approx(PLAIN["population"].sum(), abs=1)
    assert "interpolated" in notes
    refused("no population for age 50–54", save(PLAIN.query("age != '50-54'")), absent="zero")


def test_absent_edges_and_areas(save):
    areas = [RARE.assign(area="a"), RARE.assign(area="b"), RARE.assign(area="c", deaths=0)]
    rows = pd.concat(areas).assign(deaths=lambda r: r["deaths"].where(r["year"] < 2019, 0))
    rows.loc[rows["area"] == "c", "population"] //= 50
    everyone = pd.concat([rows, summed(rows).assign(area="nation")])
    files = save(counts(rows).query("deaths > 0")), save(people(everyone), "p.csv")
    assert_reads_as(
        rows, *files, says="no rows were taken as zero: c", absent="zero", years="2010-2019"
    )
    assert_reads_as(rows.query("year < 2019"), *files, says="name them in --years", absent="zero")


def test_ages_that_were_never_counted_get_no_zeros(save):
    files = save(counts(PLAIN).loc[60:]), save(people(PLAIN), "p.csv")
    assert_reads_as(PLAIN.loc[60:], *files, says="name them in --ages", absent="zero")


def single_ages(ages, deaths):
    rows = pd.DataFrame({"age": np.repeat(ages, 2), "year": [2018, 2019] * len(ages)})
    return rows.assign(deaths=np.repeat(deaths, 2), population=5000 + rows["age"])


def test_99_as_a_code_and_as_an_age(save):
    real = single_ages(range(90, 101), range(40, 29, -1))
    assert_reads_as(real, save(real))
    coded = single_ages(range(90, 100), [3] * 9 + [80])
    refused("age 99 has 160 deaths.*code", save(coded))
    assert_reads_as(coded.query("age < 99"), save(coded), select="age!=99")
    for code in (98, 99, 999):
        rows = pd.concat([PLAIN, pd.DataFrame({"age": [code], "year": 2016, "deaths": 7})])
        assert_reads_as(PLAIN, save(rows), says=f"unknown age (coded {code}): 7 deaths")


@pytest.mark.parametrize("first", [0, 20, 40])
def test_numbers_of_age_groups(save, first):
    rows = cells(range(first, 90, 5))
    path = save(rows.assign(age=rows.index // 5 + 1))
    refused("numbers of age groups", path)
    refused("numbers of age groups", save(rows.assign(age=rows.index // 5), "from-0.csv"))
    result = assert_reads_as(rows, path, age_labels="groups")
    assert (result["age_from"].min(), result["age_from"].max()) == (first, 85)


def test_the_single_ages_of_children_are_ages(save):
    rows = single_ages(range(20), [30] * 20)
    assert assert_reads_as(rows, save(rows))["age_to"].max() == 19


@pytest.mark.parametrize("offset", [0, 2, 2.5])
def test_first_ages_and_midpoints(save, offset):
    result = assert_reads_as(PLAIN, save(PLAIN.assign(age=PLAIN.index + offset)))
    assert set(result["age_from"]) == set(range(40, 90, 5))


def test_midpoints_of_periods(save):
    rows = PLAIN.assign(year=5 * (PLAIN["year"] - 2015) + 1945.5)
    assert sorted(set(read(save(rows))[0]["year_from"])) == [1943, 1948, 1953, 1958, 1963]


def test_overlapping_ages_are_dropped_only_if_they_are_sums(save):
    broad = summed(PLAIN.loc[40:60].assign(age="40-64"))
    assert_reads_as(PLAIN, save(pd.concat([PLAIN, broad])), says="40–64")
    refused("overlaps", save(pd.concat([PLAIN, broad.assign(deaths=1)])))


def test_an_open_age_that_was_split_in_later_years(save):
    merged = summed(PLAIN.assign(age=PLAIN["age"].where(PLAIN.index < 80, "80+")))
    rows = pd.concat([merged.query("year < 2017"), PLAIN.query("year >= 2017")])
    assert_reads_as(merged, save(rows))


def test_a_dash(save):
    dashed = RARE.assign(deaths=RARE["deaths"].astype(str).replace("0", "–"))
    assert_reads_as(RARE, save(dashed), says="dash")
    some = RARE.query("deaths > 0")
    assert_reads_as(some, save(dashed), dash="missing")
    assert_reads_as(some, save(dashed.to_csv(index=False) + "– not available\n"), says="legend")
    large = PLAIN.assign(deaths=["-", *PLAIN["deaths"].iloc[1:]])
    assert_reads_as(PLAIN.iloc[1:], save(large), says="--dash zero")


@pytest.mark.parametrize(("mark", "separator"), [(",", ","), (".", ";")])
def test_a_thousands_mark_in_every_population(save, mark, separator):
    shown = PLAIN.assign(population=[f"{n:,}".replace(",", mark) for n in PLAIN["population"]])
    assert_reads_as(
        PLAIN, save(shown.to_csv(index=False, sep=separator)), says="separate thousands"
    )


def test_a_population_from_censuses(save):
    rows = cells(years=range(2001, 2012))
    files = save(counts(rows)), save(people(rows).query("year in (2001, 2011)"), "p.csv")
    result, notes = read(*files)
    np.testing.assert_allclose(result["population"], rows["population"], atol=1)
    assert "2002–2010 was interpolated" in notes
    early = save(people(rows).query("year in (2001, 2006)"), "p.csv")
    refused("never extrapolated", files[0], early)


def test_icd_prefixes_and_ranges(save):
    codes = ["C16.9", "C180", "C18.7", "C19", "C21.1", "C22"]
    rows = pd.concat(PLAIN.assign(icd10=code, deaths=2**k) for k, code in enumerate(codes))
    for wanted, total in {"C18-C21": 30, "C18": 6, "c18.7": 4, "C16,C22": 33}.items():
        assert_reads_as(PLAIN.assign(deaths=total), save(rows), select={"cause": wanted})
    with_sum = save(pd.concat([rows, PLAIN.assign(icd10="C18", deaths=6)]))
    assert_reads_as(
        PLAIN.assign(deaths=30), with_sum, says="not added again", select="cause=C18-C21"
    )
    refused("reversed", with_sum, select="cause=C21-C18")
    refused("only partly", save(PLAIN.assign(site="C18-C21")), select="site=C18")


def test_a_row_for_each_case(save):
    rows = cells(rate=1e-5).reset_index()
    cases = rows.loc[rows.index.repeat(rows["deaths"])].reset_index(drop=True)
    listing = pd.DataFrame(
        {
            "patient_id": cases.index,
            "dob": (cases["year"] - cases["start"] - cases.index % 5).astype(str) + "-01-15",
            "diagnosis_date": cases["year"].astype(str)
            + "-12-"
            + (10 + cases.index % 9).astype(str),
        }
    )
    assert_reads_as(rows, save(listing), save(people(rows).iloc[:, 1:], "p.csv"), says="one case")


def test_unused_columns_are_named(save):
    assert "not used: remark" in read(save(PLAIN.assign(remark="x")))[1]
