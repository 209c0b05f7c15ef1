"""A recipe states a layout outright, and reads next year's file as this year's was read."""

import pandas as pd
import pytest
from made_up import as_gbd, assert_reads_as, cells, counts, people, read

import oncotrend
from oncotrend.errors import InputError
from oncotrend.tables.reading import Options, Reader

ROWS = cells()
NEXT_YEAR = cells(years=range(2015, 2021), seed=3)


def recipe(**data):
    return {"version": 1, "data": data}


def test_header_rows_labels_and_rows_to_keep(save):
    """No word of this file is known to the parser."""
    ages = [age.replace("85+", "vanhat") for age in ROWS["age"].unique()]
    lines = ["otsikko", ";;N" + ";" * len(ages) + "M", ";;" + ";".join(ages * 2)]
    for year, rows in ROWS.groupby("year"):
        numbers = [*rows["deaths"], *(rows["deaths"] + 1)]
        lines.append(";".join(map(str, [year, "maha", *numbers])))
        lines.append(";".join(map(str, ["", "muu", *reversed(numbers)])))
    text = """
version: 1
options: {select: {sex: Female}}
data:
  header_rows: {2: sex, 3: age}
  columns: {1: {role: period, name: year}, 2: {role: cause, name: site}}
  fill_down: year
  rename: {sex: {N: Female, M: Male}, age: {vanhat: 85+}}
  keep: {site: maha}
"""
    files = save("\n".join(lines)), people(ROWS)
    assert_reads_as(ROWS, *files, recipe=save(text, "recipe.yaml"), says="vanhat as 85+")
    men = ROWS.assign(deaths=ROWS["deaths"] + 1)
    assert_reads_as(men, *files, recipe=save(text, "recipe.yaml"), select="sex=Male")


def test_columns_that_each_have_their_labels(save):
    columns = {
        "t": "year",
        "a": {"role": "deaths", "age": "0-49"},
        "b": {"role": "deaths", "age": "50+"},
        "c": {"role": "population", "age": "0-49"},
        "d": {"role": "population", "age": "50+"},
    }
    path = save("t,a,b,c,d\n2020,1,20,5000,3000\n2021,2,25,5100,3100\n")
    table = oncotrend.read(path, recipe=recipe(header_rows=1, columns=columns))
    assert table.deaths.values.tolist() == [[[1, 2], [20, 25]]]
    assert table.person_years.values.tolist() == [[[5000, 5100], [3000, 3100]]]


def test_sections_and_rows_without_a_header(save):
    path = save(
        "1,2,3\n2020,,\n0-49,1,5000\n50+,20,3000\n2021,,\n0-49,2,5100\n50+,25,3100\n7,8,9\n"
    )
    columns = {1: "age", 2: "deaths", 3: "population"}
    stated = recipe(header_rows={}, rows="2-7", columns=columns, sections="year")
    assert oncotrend.read(path, recipe=stated).deaths.values.tolist() == [[[1, 2], [20, 25]]]


@pytest.mark.parametrize(
    "laid_out",
    [
        lambda rows: counts(rows).rename(columns={"deaths": "k"}),
        lambda rows: rows.pivot(index="age", columns="year", values="deaths").reset_index(),
        lambda rows: rows.pivot(index="age", columns="year", values="deaths").add_prefix("cases "),
        as_gbd,
    ],
)
def test_a_saved_recipe_reads_next_years_file(save, laid_out):
    def in_thousands(rows):
        return people(rows).assign(population=rows["population"] / 1000 + 1e-7)

    this_year = laid_out(ROWS)
    named = {"deaths": "k"} if "k" in this_year else {}
    options = Options.of(columns=named, ages="50+", thousands="p.csv")
    saved = Reader(this_year, save(in_thousands(ROWS), "p.csv"), options).recipe
    files = laid_out(NEXT_YEAR), save(in_thousands(NEXT_YEAR), "q.csv")
    assert_reads_as(NEXT_YEAR.loc[50:], *files, recipe=save(saved, "recipe.yaml"))


def test_a_file_whose_layout_has_changed_is_refused(save):
    saved = save(Reader(ROWS).recipe, "recipe.yaml")
    with pytest.raises(InputError, match="the recipe has a column 'deaths'"):
        read(ROWS.rename(columns={"deaths": "rate"}), recipe=saved)
    saved = save(Reader(as_gbd(ROWS)).recipe, "recipe.yaml")
    with pytest.raises(InputError, match="is for an IHME export, and this is a long table"):
        read(ROWS, recipe=saved)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version: 2\nnovelty: 1", "version 2.*up to version 1"),
        ("data: {}", "version: 1"),
        ("- a", "name: value"),
        ("version: 1\ndata: [", "not valid YAML in line 2"),
        ("version: !!python/name:os.getcwd", "not valid YAML"),
        ("version: 1\ndata: {colums: {}}", "no key 'colums'. Is it columns"),
        ("version: 1\ndata: {columns: {x: dead}}", "columns: x has no role 'dead'"),
        ("version: 1\ndata: {header_rows: {first: age}}", "numbers of rows"),
        ("version: 1\ndata: {rows: 2-9}", "needs header_rows"),
        ("version: 1\ndata: {keep: {area: NO}}", "in quotes"),
        ("version: 1\noptions: {colour: red}", "no key 'colour'"),
    ],
)
def test_mistakes_in_a_recipe(save, text, message):
    with pytest.raises(InputError, match=rf"recipe\.yaml: .*{message}"):
        Options.of(recipe=save(text, "recipe.yaml"))


def test_a_report_shows_the_account_and_keeps_its_recipe(save, tmp_path):
    from oncotrend.chapters import sections
    from oncotrend.report.files import ResultsFolder

    path = save(pd.concat([ROWS.assign(sex="F"), NEXT_YEAR.assign(sex="M")]))
    blocks = list(sections.source(oncotrend.analyse("apc", path, select="sex=F")))
    for block in blocks:
        ResultsFolder("apc", tmp_path / "results").save(block)
    assert "Account of deaths.csv" in repr(blocks)
    assert_reads_as(ROWS, path, recipe=tmp_path / "results" / "recipe.yaml")
