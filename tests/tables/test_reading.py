"""One small table, saved in many ways, must always read the same or be refused by name."""

import datetime
import os
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import oncotrend
from who_files import DEATHS, POPULATION, death_row, population_row

from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.reading import Options, Reader, read_table
from oncotrend.tables.reading.formats import sheet
from oncotrend.tables.spans import parse_age, parse_period

AGES, YEARS = ["5-9", "10-14", "15+"], ["1990-94", "1995-99"]
COUNTS, PEOPLE = (
    [[0, 2], [3, 4.5], [1250, 6]],
    [[12000, 13000], [14000, 15000.25], [1600000, 1700000]],
)
ROWS = [[a, y, COUNTS[i][j], PEOPLE[i][j]] for i, a in enumerate(AGES) for j, y in enumerate(YEARS)]
HEADER = ["age", "year", "deaths", "population"]


def text(rows=ROWS, header=HEADER, sep=",", end="\n", number=str):
    cells = [[c if isinstance(c, str) else number(c) for c in row] for row in [header, *rows]]
    return "".join(sep.join(row) + end for row in cells)


def continental(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


CLEAN = text()


def assert_clean(table):
    assert table.ages == [Band(5, 9), Band(10, 14), Band(15, None)]
    assert table.periods == [Band(1990, 1994), Band(1995, 1999)]
    assert table.deaths.values[0].tolist() == COUNTS
    assert table.person_years.values[0].tolist() == PEOPLE


SAVED = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": text(sep="\t", end="\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "old mac": text(end="\r"),
    "spanish": text(
        header=["Grupo de edad", "AÑO", "Defunciones", "Población"], sep=";", number=continental
    ).encode("cp1252"),
    "french on a mac": text(header=["Âge", "Année", "Décès", "Population"], sep=";").encode(
        "mac_roman"
    ),
    "dutch": text(header=["Leeftijd", "Perioden", "Overledenen", "Bevolking"], sep="|"),
    "quoted thousands": text(number=lambda v: f'"{v:,}"'),
    "spaced thousands": text(
        sep=";", number=lambda v: f"{v:,}".replace(",", "\u202f").replace(".", ",")
    ),
    "padded": text(sep=" , "),
    "declared separator": "sep=;\n" + text(sep=";"),
    "title and footer": "Deaths by age and year, 1990-1999\n\n"
    + CLEAN
    + ",,,\nSource: registry, 2020\n",
    "totals": CLEAN + "Total,1990-94,1253,1626000\nAll ages,1995-99,12.5,\n,,1265.5,\n",
    "repeated header, shuffled": text(ROWS[:2:-1]) + text(ROWS[:3]),
    "aligned": text([[a.replace("-", " to ") + " years", *r] for a, *r in ROWS], sep="    "),
    "R": text([[f'"{i}"', f'"{r[0]}"', *r[1:]] for i, r in enumerate(ROWS, 1)], sep=" "),
    "dates": CLEAN.replace("5-9,", "5-Sep,").replace("10-14", "Oct-14"),
    "shared ends": CLEAN.replace("5-9,", "5-10,").replace("10-14", "10-15"),
}


@pytest.mark.parametrize("how", SAVED)
def test_every_way_of_saving_gives_the_same_table(save, how):
    assert_clean(read_table(save(SAVED[how])))


@pytest.mark.parametrize("number", ["{:.18e}".format, "{:.1f}".format, "{:_}".format, continental])
def test_ages_and_years_formatted_like_any_other_number(save, number):
    def formatted(value):
        return number(value).replace("_", "\xa0")

    ages, header = [(5, 9), (10, 14), (15, "")], ["age_from", "age_to", "year_from", "year_to"]
    rows = [
        [*(v and formatted(v) for v in (*age, year, year + 4)), COUNTS[i][j], PEOPLE[i][j]]
        for i, age in enumerate(ages)
        for j, year in enumerate((1990, 1995))
    ]
    assert_clean(read_table(save(text(rows, header + HEADER[2:], sep=";"))))
    assert parse_period(formatted(2000), 1900).band == Band(2000, 2000)


def test_workbook_with_dates_and_a_sheet_of_notes(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About these data"])
    page, dates = (
        book.create_sheet("data"),
        {"5-9": datetime.date(2024, 9, 5), "10-14": datetime.date(2014, 10, 1)},
    )
    for row in [["Title"], [], HEADER, *([dates.get(a, a), *rest] for a, *rest in ROWS)]:
        page.append(row)
    book.save(tmp_path / "deaths.xlsx")
    assert_clean(read_table(tmp_path / "deaths.xlsx"))
    book.copy_worksheet(page)
    book.save(tmp_path / "deaths.xlsx")
    with pytest.raises(InputError, match="--sheet"):
        read_table(tmp_path / "deaths.xlsx")
    assert_clean(read_table(tmp_path / "deaths.xlsx", sheet="data"))


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("years", [YEARS, ["90-94", "95-99"], ["X1990.1994", "X1995.1999"]])
def test_matrices_either_way_round(save, turned, years):
    frames = [pd.DataFrame(values, AGES, years) for values in (COUNTS, PEOPLE)]
    frames = [frame.T if turned else frame.assign(Total=frame.sum(axis=1)) for frame in frames]
    assert_clean(read_table(*(save(f.to_csv(), f"{k}.csv") for k, f in enumerate(frames))))
    assert_clean(read_table(*frames))


def test_matrix_that_could_lie_either_way_is_not_guessed(save):
    path = save(",60-64,65-69\n50-54,1,2\n55-59,3,4\n")
    with pytest.raises(InputError, match=r"ambiguous.*age=rows"):
        read_table(path, path)
    assert read_table(path, path, columns="age=rows").periods[0] == Band(1960, 1964)


def test_nci_layout(save):
    head = "Title: x,,,\nDescription: y,,,\nStart Year: 1990,,,\nStart Age: 50,,,\n"
    head += "Interval (Years): 2,,,\n"
    table = read_table(save(head + "1,100,2,200\n3,300,4,400\n"))
    assert table.to_frame().iloc[-1].tolist() == [52, 53, 1992, 1993, 4, 400]


def test_wonder_layout_with_suppressed_counts_and_unknown_ages(save):
    ages = '"Ten-Year Age Groups","Ten-Year Age Groups Code"'
    lines = [f'"Notes","Sex",{ages},"Year",Deaths,Population,Crude Rate']
    for sex, n in (("Female", 20), ("Male", 30)):
        for year in (1999, 2000):
            lines += [
                f',"{sex}","< 1 year","1","{year}",Suppressed,1000,Suppressed',
                f',"{sex}","1-4 years","1-4","{year}",{n},4000,Unreliable',
                f',"{sex}","Not Stated","NS","{year}",11,Not Applicable,Not Applicable',
            ]
        lines.append(f'"Total","{sex}",,,,99,10000,1.0')
    path = save(
        "\n".join(
            [*lines, '"Total",,,,,99,1,1.0', '"---"', '"1. Ages 85+ are grouped, as of 2000."']
        )
    )
    reading = Reader(path, options=Options.of("sex=F")).read()
    np.testing.assert_array_equal(reading.table.deaths[0], [[np.nan] * 2, [20, 20]])
    assert "unknown age: 22 deaths" in " ".join(reading.notes)
    assert "never as zero" in " ".join(reading.notes)
    with pytest.raises(InputError, match=r"--select 'Sex=Female'.*--by 'Sex'"):
        read_table(path)
    both = read_table(path, select={"Sex": ["Female", "Male"]})
    assert (both.deaths[0, 1, 0], both.person_years[0, 1, 0]) == (50, 8000)


def test_gbd_population_comes_from_numbers_and_rates(save):
    rows = [
        ["Deaths", "Chad", age, metric, year, value, "9"]
        for age in ("<5 years", "5 plus", "All ages")
        for year in ("1990", "1991")
        for metric, value in (("Number", 12.5), ("Rate", 25.0), ("Percent", 0.1))
    ]
    path = save(text(rows, ["measure", "location", "age", "metric", "year", "val", "upper"]))
    assert read_table(path).to_frame().iloc[0].tolist() == [0, 4, 1990, 1990, 12.5, 50_000]
    with pytest.raises(InputError, match="Number is needed"):
        read_table(path, select="metric=Rate")


def test_hmd_exposures_are_summed_to_the_counts_and_give_the_future(save):
    ages = [*map(str, range(20)), "20+"]
    lines = [
        f"  {y}  {a:>8}  {10.5:10.2f}  {20:10.2f}  {30.5:10.2f}"
        for y in range(1985, 2007)
        for a in ages
    ]
    hmd = save(
        "Land, Exposure to risk (period 1x1)\n\n  Year  Age  Female  Male  Total\n"
        + "\n".join(lines),
        "hmd.txt",
    )
    table = read_table(
        save(text([["Women", a, y, 1] for a, y, *_ in ROWS], ["sex", *HEADER[:3]])), hmd
    )
    assert (table.periods[-1], table.past_periods) == (Band(2000, 2004), 2)
    assert table.person_years.values[0, :, -1].tolist() == [10.5 * 25, 10.5 * 25, 10.5 * 30]


def test_who_layout(save):
    deaths = [
        death_row(y, "104", "C539", {50: y - 1999}, country=c)
        for y in (2000, 2001)
        for c in (4020, 4210)
    ]
    people = [population_row(y, {50: 900}, sex=s, form="04") for y in (2000, 2001) for s in (1, 2)]
    files = save("\n".join([DEATHS, *deaths])), save("\n".join([POPULATION, *people]), "pop")
    with pytest.raises(InputError, match="--select country=4020"):
        read_table(*files)
    table = read_table(*files, select="country=4020; cause=cervix", ages="50-54")
    assert table.to_frame()[["deaths", "population"]].to_numpy().tolist() == [[1, 900], [2, 900]]


@pytest.mark.parametrize(
    "options",
    [{}, {"period_width": 5}, {"age_labels": "groups"}, {"decimal": ","}, {"suppressed": "1-4"}],
)
def test_options_for_unclear_files_do_not_change_whos(save, options):
    deaths = [death_row(y, "104", "C539", {1: 1, 50: 1200}, unknown=3) for y in (2000, 2002)]
    people = [population_row(y, {1: 9e5, 50: 9e5}) for y in (2000, 2001, 2002)]
    files = save("\n".join([DEATHS, *deaths])), save("\n".join([POPULATION, *people]), "pop")
    reading = Reader(*files, Options.of("cause=cervix", absent="missing", **options)).read()
    table = reading.table
    assert table.periods == [Band(year, year) for year in (2000, 2001, 2002)]
    np.testing.assert_array_equal(table.select(ages=(1, 1)).deaths, [[[1, np.nan, 1]]])
    assert table.deaths.sum() == 2402
    assert table.bounds is None
    assert "Left out for unknown age: 6 deaths." in reading.notes
    assert reading.subject.title == "Cervix: mortality, females, WHO country 4020"


def test_area_codes_keep_their_zeros_and_match_without_them(save):
    deaths = save("province,year,deaths\n08,2000,1\n10,2000,2\n")
    table = read_table(
        deaths, save("province,year,pop\n10,2000,200\n8,2000,100\n9,2000,7\n", "pop.csv")
    )
    assert dict(zip(table.areas, table.person_years.values.ravel(), strict=True)) == {
        "08": 100,
        "10": 200,
    }


def test_summed_causes_share_their_population(save):
    path = save("cause,year,deaths,pop\nC53,2000,1,100\nC54,2000,2,100\nC50,2000,9,100\n")
    assert read_table(path, select="cause=C53;cause=C54").to_frame().iloc[0, -2:].tolist() == [
        3,
        100,
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("10-14", "8-14"), "row 4: age 8–14 overlaps 5–9"),
        (CLEAN + "10-14,1990-94,3,14000\n", "row 8: a duplicate of row 4"),
        (CLEAN.replace("10-14", "12-14"), "row 4: there is a gap between ages 5–9 and 12–14"),
        (text(ROWS[:2] + ROWS[3:]), "near row 4: a gap.*age 10–14, 1990–1994"),
        (CLEAN.replace(",3,", ",-3,"), "row 4: deaths is '-3', which is negative"),
        (CLEAN.replace(",3,", ",3x,"), "row 4: deaths is '3x'"),
        (CLEAN.replace(",3,", ",inf,"), "row 4: deaths is 'inf'"),
        (CLEAN.replace("14000", ""), "row 4: deaths without population"),
        (CLEAN.replace("14000", "0"), "row 4: deaths without population"),
        (CLEAN.replace("14000", "14,000"), "row 4: 5 cells, but the header has 4"),
        (CLEAN.rpartition(",")[0], "row 7: 3 cells"),
        (CLEAN.replace("10-14,1990-94", "young,1990-94"), "row 4: cannot read the age 'young'"),
        (CLEAN.replace("10-14,1990-94", '"10-14,1990-94'), "row 4: a quote"),
        ("year;deaths;pop\n2000;5;12.345\n", "row 2: the number format is ambiguous"),
        ("year;deaths;pop\n2000;5,5;12\n2001;5.5;12\n", "row 3: the number format is ambiguous"),
        ("year,deaths,pop\n2000,900,12\n", "row 2: far more deaths than people"),
        ("year,deaths,pop\n2000,1,12\n2005,1,12\n", "row 3: .*gap.*--period-width"),
        ("year,deaths,cases,pop\n2000,1,2,12\n", "deaths and cases could each be the deaths"),
        ("race,year,deaths,pop\na,2000,1,12\nb,2000,1,12\n", "row 3: race has several values"),
        ("year,deaths\n2000,1\n", "row 2: deaths without population"),
        ("when,n\n2000,1\n", "row 1: found no header.*--column"),
        (",".join(HEADER), "no data under this header"),
        ("area,year,deaths,pop\nШлфжд,2000,1,9\n".encode("cp1251"), "row 2: .*--encoding"),
        ("", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 200)), "not"),
        (b"PK\x03\x04 damaged", "cannot be read as a workbook"),
    ],
)
def test_bad_files_are_refused_with_file_row_and_cause(save, content, message):
    with pytest.raises(InputError, match=rf"deaths\.csv.*{message}"):
        read_table(save(content))


def test_options_settle_what_was_ambiguous(save):
    path = save("when;n;folk\n2000;5;12.345\n2005;6;12.000\n2015;7;12.000\n")
    options = {
        "columns": "year=when;deaths=n;population=folk",
        "period_width": 5,
        "absent": "missing",
    }
    table = read_table(path, decimal=",", **options)
    np.testing.assert_array_equal(table.person_years.values.ravel(), [12345, 12000, np.nan, 12000])
    with pytest.raises(InputError, match="no column 'sex' for --select"):
        read_table(path, select="sex=F", decimal=",", **options)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS", "MAX_COLUMNS"])
def test_limits(save, monkeypatch, limit):
    monkeypatch.setattr(sheet, limit, 3)
    with pytest.raises(InputError, match="over the limit"):
        read_table(save(CLEAN))


@given(st.integers(0, 20), st.integers(1, 9))
def test_ages_in_every_style(start, width):
    a, b = 5 * start, 5 * start + width
    styles = [
        f"{a}-{b}",
        f"{a:02}–{b:02}",
        f"[{a},{b + 1})",
        f"{a} to {b} years",
        f"De {a} a {b} años",
        f"{a} à {b} ans",
        f"{a} tot {b + 1} jaar",
    ]
    assert {parse_age(style).band for style in styles} == {Band(a, b)}
    styles = [
        f"{a}+",
        f">={a}",
        f"{a} and over",
        f"{a} y más años",
        f"{a} ans ou plus",
        f"{a} jaar of ouder",
        f"[{a},Inf)",
    ]
    assert {parse_age(style).band for style in styles} == {Band(a, None)}


def test_odd_labels():
    assert {parse_age(t).band for t in ("<1", "< 1 year", "Menos de 1 año")} == {Band(0, 0)}
    assert {parse_age(t).band for t in ("9-May", "05-sept", "5/9/2024")} == {Band(5, 9)}
    assert parse_period("98-02", 1950).band == Band(1998, 2002)
    assert {parse_period(t, 1950).band for t in ("2005-09", "Sep-05", "2005-09-01")} == {
        Band(2005, 2009)
    }


@given(st.data())
def test_damage_never_gives_a_traceback(tmp_path_factory, data):
    content = bytearray(CLEAN.encode())
    for _ in range(3):
        at = data.draw(st.integers(0, len(content) - 1))
        content[at : at + data.draw(st.integers(0, 9))] = data.draw(
            st.sampled_from([b"", b",", b"\n", b'"', b"-", b"9" * 30, b"\xe9", b";"])
        )
    path = tmp_path_factory.mktemp("damaged") / "deaths.csv"
    path.write_bytes(content)
    try:
        assert (read_table(path).deaths.fillna(0) >= 0).all()
    except InputError as error:
        assert "deaths.csv" in str(error)


def test_tidy_prints_what_reads_back_the_same(save):
    process = oncotrend("tidy", save(SAVED["spanish"]))
    assert process.stdout.startswith("age_from,age_to,year_from,year_to,deaths,population\n")
    assert "cp1252" in process.stderr
    assert_clean(read_table(save(process.stdout)))
    failed = oncotrend("tidy", save(CLEAN.replace(",3,", ",-3,")))
    assert (failed.returncode, failed.stdout) == (1, "")
    assert failed.stderr.count("\n") == 1


@pytest.mark.parametrize(
    ("files", "select", "shape", "total"),
    [
        (["nci/Holford1983Biometrics.csv"], None, (7, 7), 40_462),
        (["nci/ClaytonSchifflers1987StatMed.csv"], None, (11, 5), 7_823),
        (["nci/brcamort.csv"], None, (30, 10), 586_545),
        (
            [
                "nordpred/colon-men-Norway.txt",
                "nordpred/men-Norway.txt",
                "nordpred/men-Norway-pred.txt",
            ],
            None,
            (18, 13),
            22_734,
        ),
        (["bapc/FemLCSweden.csv", "bapc/FemPYSweden.csv"], None, (12, 60), 39_803),
        # The file's own total for men, less their deaths of unknown age
        (["wonder/A2a_all_cancer_deaths_1999_2020.csv"], "sex=Male", (11, 22), 6_608_436 - 133),
    ],
)
def test_other_tools_own_files(files, select, shape, total):
    if not (folder := os.environ.get("ONCOTREND_TEST_INPUTS")):
        pytest.skip("ONCOTREND_TEST_INPUTS is not set")
    deaths, *people = (Path(folder, name) for name in files)
    table = read_table(deaths, people, select=select)
    assert (table.deaths.shape[1:], table.deaths.sum()) == (shape, total)
