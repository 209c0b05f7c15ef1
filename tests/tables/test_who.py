import numpy as np
import pandas as pd
import pytest
from support import serving
from who_files import (
    DEATHS,
    POPULATION,
    by_first_age,
    certified_rows,
    death_row,
    population_row,
    zipped,
)

from oncotrend.datasets import sources, uterus
from oncotrend.datasets.national import load_national_breast
from oncotrend.datasets.registry import Source
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.reading import read_table
from oncotrend.tables.reading.sources.who import raw_rows as who
from oncotrend.tables.reading.sources.who.causes import Cause
from oncotrend.tables.reading.sources.who.deaths import WhoDeaths

ALL_AGES = [Band(0, None)]


@pytest.fixture
def read(tmp_path):
    def read(*rows, sex="female", country=4020):
        (tmp_path / "Morticd").write_text("\n".join([DEATHS, *rows]))
        return WhoDeaths.read([tmp_path / "Morticd"], country, sex)

    return read


def test_detail_regional_and_foreign_rows_are_not_added(read):
    seventh = {"A052": 10, "A053": 20, "172": 11, "173": 1, "174": 8}
    eighth = {"A055": 10, "A056": 20, "181": 1, "182": 19, "1820": 11}
    ninth = {"B120": 10, "B121": 1, "B122": 19, "182": 11, "179": 8}
    tenth = {"AAA": 900, "C530": 4, "C539": 6, "C541": 11, "C55": 8, "C56": 50, "C52": 3}
    lists = zip(("07A", "08A", "09B", "104"), (seventh, eighth, ninth, tenth), strict=True)
    rows = [
        death_row(1990 + y, name, c, {50: n})
        for y, (name, v) in enumerate(lists)
        for c, n in v.items()
    ]
    strangers = [{"admin": "901"}, {"country": 4210}, {"sex": 1}]
    deaths = read(*rows, *(death_row(1990, "07A", "A052", {50: 99}, **s) for s in strangers))
    for cause, count in {"cervix": 10, "corpus": 11, "uterus-unspecified": 8, "uterus": 29}.items():
        assert deaths.counts(cause, ALL_AGES, deaths.years)[0].tolist() == [count] * 4
    assert deaths.counts("C52-C54, C53", ALL_AGES, [1993])[0] == 24


@pytest.mark.parametrize(
    ("form", "starts"),
    [
        ("00", [0, 1, 2, 3, 4, *range(5, 96, 5)]),
        ("01", [0, 1, 2, 3, 4, *range(5, 86, 5)]),
        ("02", [0, 1, *range(5, 86, 5)]),
        ("03", [0, 1, 2, 3, 4, *range(5, 76, 5)]),
        ("04", [0, 1, *range(5, 76, 5)]),
        ("05", [0, 1, *range(5, 71, 5)]),
        ("06", [0, 1, *range(5, 66, 5)]),
        ("07", [0, 1, *range(5, 76, 10)]),
        ("08", [0, 1, *range(5, 66, 10)]),
    ],
)
def test_every_age_format(read, form, starts):
    deaths = read(death_row(2000, "103", "C53", {a: a + 1 for a in starts}, form=form, unknown=7))
    ages = who.common_ages([int(form)])
    assert [band.first for band in ages] == starts
    assert deaths.counts("cervix", ages, [2000])[:, 0].tolist() == [a + 1 for a in starts] + [7]


def test_rows_without_ages_give_only_a_total(read):
    deaths = read(death_row(2000, "101", "1037", {}, form="09", unknown=12))
    assert deaths.counts("cervix", ALL_AGES, [2000])[:, 0].tolist() == [12, 0]
    with pytest.raises(
        InputError, match="row 2: 2000 has age format 09, which cannot give ages 20–24"
    ):
        deaths.counts("cervix", [Band(20, 24)], [2000])


def test_table_takes_the_finest_ages_of_all_years_and_both_files(read, tmp_path):
    rows = [death_row(2000, "104", "C509", {85: 1, 90: 2}, form="00", sex=s) for s in (1, 2)]
    rows += [death_row(2001, "104", "C509", {85: 5}, sex=s) for s in (1, 2)]
    people = [population_row(y, {75: 100}, sex=s, form="04") for y in (2000, 2001) for s in (1, 2)]
    (tmp_path / "pop.zip").write_bytes(zipped(POPULATION, people))
    table, unknown = read(*rows, sex="both").table("breast", tmp_path / "pop.zip")
    assert (table.ages[-1], unknown) == (Band(75, None), 0)
    assert table.deaths[0, -1].values.tolist() == [6, 10]
    assert table.person_years[0, -1].values.tolist() == [200, 200]


def test_what_is_missing_is_named(read):
    rows = [death_row(y, "08A", c, {50: 3}) for y in (1970, 1971, 1974) for c in ("A055", "A056")]
    with pytest.raises(InputError, match="no national female deaths for country 4290"):
        read(*rows, country=4290)
    with pytest.raises(InputError, match="country 4020 in 1972–1973"):
        read(*rows).counts("cervix", ALL_AGES, range(1970, 1975))
    with pytest.raises(InputError, match="lacks the detail codes for corpus in 1970–1971"):
        read(*rows).complete_counts("corpus", ALL_AGES, [1970, 1971])


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda row: row.replace(",3,", ",x,"), "row 3: deaths1 is 'x'"),
        (lambda row: row.replace(",3,", ",-3,"), "row 3: deaths1 is '-3'"),
        (lambda row: row[:30], "row 3: the row is cut short"),
        (lambda row: row, "row 3: a second row"),
    ],
)
def test_damaged_rows_are_named(read, damage, message):
    row = death_row(1970, "08A", "A055", {50: 3})
    with pytest.raises(InputError, match=message):
        read(row, damage(row))


@pytest.mark.parametrize("codes", [{"07A": "A053 + 172"}, {"08A": "182 + 1820"}])
def test_codes_that_would_count_twice_are_refused(codes):
    with pytest.raises(InputError, match="twice"):
        Cause("x", codes)


def test_real_file_against_pandas(mirror):
    path = mirror / "morticd10_part6.zip"
    table, unknown = WhoDeaths.read([path], 4210, "female").table("uterus", mirror / "mort_pop.zip")
    rows = pd.read_csv(path, usecols=["Country", "Sex", "Cause", "Deaths1"], dtype={"Cause": str})
    rows = rows.query("Country == 4210 and Sex == 2")
    assert table.deaths.sum() + unknown == rows["Deaths1"][rows["Cause"].str.match("C5[345]")].sum()


@pytest.mark.parametrize("last_year", [1997, 1990])
def test_chapter_downloads_who_files(online, monkeypatch, last_year):
    truth = {
        c.code: uterus.simulate_certified(c, None) for c in (uterus.BELGIUM, uterus.NETHERLANDS)
    }
    belgium, dutch = (certified_rows(certified, code) for code, certified in truth.items())
    files = {name: zipped(DEATHS, belgium[name] + dutch[name]) for name in dutch}
    women = zip(range(1954, last_year + 1), truth[4020].person_years.T, strict=False)
    people = [population_row(year, by_first_age(truth[4020], n)) for year, n in women]
    files["mort_pop.zip"] = zipped(POPULATION, people)
    with serving(files) as (address, _):
        local = [
            Source(s.name, f"{address}/{s.name}")
            for s in (sources.WHO_POPULATION, *sources.WHO_DEATHS)
        ]
        monkeypatch.setattr(sources, "WHO_POPULATION", local[0])
        monkeypatch.setattr(sources, "WHO_DEATHS", tuple(local[1:]))
        pair = uterus.load_low_countries()
    if last_year < 1997:
        assert pair.provenance.kind == "stand-in"
        assert "1991–1997" in pair.provenance.statement
        return
    assert (pair.provenance.kind, set(pair.provenance.checksums)) == ("original", set(files))
    for counted, expected in zip((pair.country, pair.template), truth.values(), strict=True):
        for part in ("total", "target", "other"):
            np.testing.assert_array_equal(getattr(counted, part), getattr(expected, part))
    np.testing.assert_array_equal(pair.country.person_years, truth[4020].person_years)


def test_spains_deaths_come_from_whos_own_files(tmp_path, monkeypatch):
    ages, years = dict.fromkeys(range(0, 90, 5), 7), range(1990, 2020)
    for k, source in enumerate(sources.WHO_DEATHS_FROM_1990):
        code = ("09B", "B113") if k == 0 else ("104", "C509")
        rows = [death_row(year, *code, ages, sources.SPAIN) for year in years[5 * k :][:5]]
        (tmp_path / source.name).write_bytes(zipped(DEATHS, rows))
    people = [population_row(year, dict.fromkeys(ages, 1e5), sources.SPAIN) for year in years]
    (tmp_path / "mort_pop.zip").write_bytes(zipped(POPULATION, people))
    monkeypatch.setenv("ONCOTREND_DATA", str(tmp_path))
    table, provenance = load_national_breast()
    assert (provenance.kind, table.deaths.sum()) == ("substitute", 7 * 12 * 30)


@pytest.fixture
def count(save):
    """A cause's deaths in each year. `years` has each one's list, and its codes' deaths."""

    def count(years, cause, sex=2, **options):
        rows = [
            death_row(2000 + k, code_list, code, {50: n}, sex=sex)
            for k, (code_list, codes) in enumerate(years)
            for code, n in codes.items()
        ]
        people = [population_row(2000 + k, {50: 1e5}, sex=sex) for k in range(len(years))]
        files = save("\n".join([DEATHS, *rows])), save("\n".join([POPULATION, *people]), "pop")
        table = read_table(*files, select={"cause": cause}, ages="50-54", **options)
        return table.deaths.values.ravel().tolist()

    return count


def test_codes_that_a_list_cannot_give_are_never_zero(count):
    years = [("104", {"C220": 2, "C221": 3, "AAA": 99}), ("103", {"C22": 7, "AAA": 99})]
    assert count(years, "C22") == count(years, "A00-C97") == [5, 7]
    for cause, message in {
        "C22.0": "three characters in 2001",
        "C21-C18": "reversed",
        "C50": "no female death",
    }.items():
        with pytest.raises(InputError, match=message):
            count(years, cause)


def test_a_missing_summary_row(count):
    years = [("09B", {"B101": 5, "B00": 9}), ("09B", {"B00": 9})]
    with pytest.raises(InputError, match="no row B101 for lung in 2001"):
        count(years, "lung")
    assert count(years, "lung", absent="zero") == [5, 0]


def test_male_breast_cancer_in_icd_9(count):
    assert count([("09B", {"175": 4, "B101": 50}), ("104", {"C509": 3})], "breast", sex=1) == [4, 3]
    with pytest.raises(InputError, match="detail codes"):
        count([("09B", {"B101": 50})], "breast", sex=1)


def test_portugals_own_list(count):
    years = [("UE1", {"UE15": 16, "UE17": 1, "UE18": 2, "UE19": 4})]
    counted = {cause: count(years, cause) for cause in ("breast", "cervix", "uterus", "C50")}
    assert counted == {"breast": [1], "cervix": [2], "uterus": [6], "C50": [1]}
    with pytest.raises(InputError, match="list UE1"):
        count(years, "lung")  # its row has the larynx too
