"""Advice is tried before it is given, and options apply to the file that they fit."""

import pickle
import shlex
import sys

import pandas as pd
import pytest
from made_up import assert_reads_as, cells, counts, people, read

from oncotrend import cli
from oncotrend.errors import InputError

ROWS = cells()
MIXED = pd.concat(
    cells(seed=k, sex=sex, cause=cause)
    for k, (sex, cause) in enumerate(
        (sex, cause) for sex in ("Female", "Male") for cause in ("Breast cancer", "Lung cancer")
    )
).query("age != '50-54' or year != 2017")


def refusal(*files, **options):
    with pytest.raises(InputError) as caught:
        read(*files, **options)
    return caught.value


def tidy(monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", ["oncotrend", *map(str, arguments)])
    for name in ("collect_rarely", "let_children_reuse_memory"):
        monkeypatch.setattr(cli, name, lambda: None)
    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)
    monkeypatch.setattr(cli.gc, "freeze", lambda: None)
    with pytest.raises(SystemExit) as end:
        cli.main()
    return end.value.code


def test_everything_is_asked_at_once_and_as_data(save):
    path = save(MIXED)
    error = pickle.loads(pickle.dumps(refusal(path)))
    assert [(q.option, q.file, q.column, q.values, q.suggested) for q in error.questions] == [
        ("select", str(path), "sex", ("Female", "Male"), "Female"),
        ("select", str(path), "cause", ("Breast cancer", "Lung cancer"), "Breast cancer"),
        ("absent", str(path), "", ("zero", "missing"), "zero"),
    ]
    assert len(read(path, **error.options)[0]) == len(ROWS)


def test_the_command_can_be_pasted(save, monkeypatch, capsys):
    path = save(MIXED, "my deaths.csv")
    assert tidy(monkeypatch, "tidy", path, "--select", "cause=lung", "--by", "sex") == 1
    command = shlex.split(capsys.readouterr().err.splitlines()[-1])
    assert command[3:] == ["--by", "sex", "--select", "cause=Lung cancer", "--absent", "zero"]
    assert tidy(monkeypatch, *command[1:]) == 0
    printed = capsys.readouterr()
    lung = MIXED[MIXED["cause"] == "Lung cancer"]
    assert len(printed.out.splitlines()) == 1 + 2 * len(ROWS)
    assert printed.err.count("Account of") == 1
    assert f"{lung['deaths'].sum():,} deaths" in printed.err


def test_advice_that_gets_no_further_is_not_given(save):
    later = people(ROWS).assign(year=ROWS["year"] + 50)
    error = refusal(counts(ROWS), later)
    assert "without population" in str(error)
    assert "--years" not in str(error)
    assert not error.questions
    assert refusal(counts(ROWS), people(ROWS).query("year < 2018")).options == {
        "years": "2015-2017"
    }


def test_a_check_is_never_overridden_by_the_suggested_options():
    error = refusal(ROWS.assign(population=ROWS["population"] * (1 + (ROWS["year"] > 2017))))
    assert [(q.option, q.values, q.suggested) for q in error.questions] == [
        ("accept", ("jump",), None)
    ]
    assert not error.options


def test_a_column_of_ages_is_never_to_be_selected_in():
    rows = ROWS.assign(age=ROWS.index).rename(columns={"age": "AG"}).reset_index(drop=True)
    error = refusal(counts(rows), people(ROWS))
    assert error.options == {"columns": {"age": "AG"}}
    assert "--select" not in str(error)


def test_unknown_headings_are_found_by_trying():
    rows = ROWS.rename(columns={"deaths": "k1", "population": "denominator"})
    assert refusal(rows).options == {"columns": {"deaths": "k1", "population": "denominator"}}


def workbook(path, **sheets):
    with pd.ExcelWriter(path) as writer:
        for name, rows in sheets.items():
            rows.to_excel(writer, sheet_name=name, index=False)
    return path


def test_a_sheet_for_each_file(tmp_path):
    other = cells(seed=2)
    deaths = workbook(tmp_path / "d.xlsx", first=counts(other), second=counts(ROWS))
    lone = workbook(tmp_path / "lone.xlsx", POP=people(ROWS))
    assert_reads_as(ROWS, deaths, lone, sheet="second")
    assert "no sheet 'third'" in str(refusal(counts(ROWS), lone, sheet="third"))
    two = workbook(tmp_path / "p.xlsx", A=people(ROWS), B=people(other))
    assert refusal(deaths, two, sheet="second").options["for_file"] == {"p.xlsx": {"sheet": "A"}}
    assert_reads_as(ROWS, deaths, two, for_file=["data:sheet=second", "p.xlsx:sheet=A"])
    assert "not 'q.xlsx'" in str(refusal(ROWS, for_file="q.xlsx:sheet=A"))
    assert "FILE:OPTION=VALUE" in str(refusal(ROWS, for_file="sheet=A"))


def test_a_heading_that_both_files_have():
    deaths = counts(ROWS).rename(columns={"deaths": "count"})
    population = people(ROWS).rename(columns={"population": "count"})
    assert_reads_as(ROWS, deaths, population, columns="population=count")
    deaths, population = (rows.rename(columns={"count": "x"}) for rows in (deaths, population))
    assert_reads_as(ROWS, deaths, population, columns="deaths=x; population=x")
    own = {"data": {"column": "deaths=x"}, "population": {"column": {"population": "x"}}}
    assert_reads_as(ROWS, deaths, population, for_file=own)


def test_age_labels_apply_where_they_fit():
    population = people(ROWS).assign(age=ROWS.index // 5 + 1)
    listing = pd.DataFrame({"age": [41, 44, 67, 90], "year": 2016})
    found, notes = read(listing, population, columns="deaths=rows", age_labels="groups")
    assert found.query("deaths > 0")["age_from"].tolist() == [40, 65, 85]
    assert "does not fit" in notes


def test_an_encoding_and_a_decimal_mark_apply_where_they_fit(tmp_path):
    rows = ROWS.assign(area="Łódź", population=ROWS["population"] + 0.5)
    counts(rows).to_csv(tmp_path / "d.csv", index=False, encoding="cp1250")
    people(rows).to_csv(tmp_path / "p.csv", index=False)
    assert_reads_as(rows, tmp_path / "d.csv", tmp_path / "p.csv", encoding="cp1250", decimal=",")


def test_a_column_of_codes_is_offered_as_the_area():
    rows = pd.concat(cells(seed=k, size=1e5 + 999 * k, ID=k) for k in range(12))
    assert refusal(rows).options == {"columns": {"area": "ID"}}
