"""The page's forms, previews and requests, without a browser."""

import asyncio
import json
import shlex
import time
from dataclasses import fields, replace
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import oncotrend
from oncotrend import cli
from oncotrend.app import previewing, uploads
from oncotrend.app.chapter_form import chapter_form
from oncotrend.app.examples import EXAMPLES
from oncotrend.app.request import as_command
from oncotrend.app.workspace import Workspace
from oncotrend.book import run as book_run
from oncotrend.chapters.catalogue import CHAPTERS, QUESTIONS, runnable
from oncotrend.errors import InputError
from oncotrend.models.pbee.simulation import Scenario, simulate


class User:
    def __init__(self, folder):
        self.workspace = Workspace(folder)

    @property
    def preview(self):
        deadline = time.monotonic() + 120
        while self.workspace.previewer.is_busy and time.monotonic() < deadline:
            time.sleep(0.005)
        return self.workspace.preview

    def give(self, role, path):
        self.workspace.use_files(role, [self.workspace.uploads.copy(role, path)])
        return self.preview

    def controls(self):
        form = (*self.workspace.reading_form(), *self.workspace.chapter_form())
        return {control.label: control for group in form for control in group.controls}

    def open_questions(self):
        return [label for label, c in self.controls().items() if c.is_question and not c.value]

    def choose(self, label, answer):
        control = self.controls()[label]
        value = (
            {text: value for value, text in control.choices}[answer] if control.choices else answer
        )
        if control.key[0] in ("parameter", "borrow"):
            self.workspace.choose_parameter(replace(control, value=value))
        else:
            self.workspace.choose_reading(replace(control, value=value))
        return self.preview

    def offered(self):
        return [name for name, lacking in self.preview.lacking.items() if not lacking]


@pytest.fixture
def user(tmp_path):
    return User(tmp_path / "page")


def by_sex():
    index = pd.MultiIndex.from_product(
        [["Female", "Male"], range(2000, 2008), ["50-54", "55-59", "60-64"]],
        names=["Sex", "year", "age"],
    )
    rows = index.to_frame(index=False)
    return rows.assign(deaths=rows.index + 10, population=50_000)


def test_a_question_is_a_control_that_is_never_answered_for_the_user(user, save):
    rows = by_sex().drop(index=4)
    preview = user.give("data", save(rows))
    assert preview.understood is None
    assert preview.problem.startswith("deaths.csv, row")
    assert (user.open_questions(), user.offered()) == (["Sex", "Absent"], [])
    user.choose("Sex", "Female")
    assert user.open_questions() == ["Absent"]
    understood = user.choose("Absent", "zero").understood
    total = rows.query("Sex == 'Female'")["deaths"].sum()
    assert understood.summary.startswith(f"{total} deaths in 3 age groups")
    assert f"add up to {total} deaths" in understood.account
    assert understood.plot.startswith(b"\x89PNG")
    assert user.offered() == ["apc", "joinpoint"]
    assert user.controls()["Absent"].value == "zero"  # it stays, so that it can be changed
    assert user.choose("Sex", "Not chosen").understood is None


def test_a_bad_file_loses_neither_the_earlier_file_nor_its_choices(user, save):
    user.give("data", save(by_sex()))
    summary = user.choose("Sex", "Male").understood.summary
    assert "letter.csv" in user.give("data", save(b"\x00\x01Dear Sir", "letter.csv")).problem
    user.workspace.set_in_use("data", "letter.csv", False)
    user.workspace.set_in_use("data", "deaths.csv", True)
    assert user.preview.understood.summary == summary


def test_what_is_typed_wrongly_is_named_and_can_be_undone(user, save):
    user.give("data", save(by_sex()))
    user.choose("Sex", "Male")
    assert "--years" in user.choose("Years (--years)", "long ago").problem
    assert user.controls()["Sex"].value == "=Male"
    assert "3 periods" in user.choose("Years (--years)", "2000-2002").understood.summary


def test_an_unforeseen_failure_is_a_message(user, save, monkeypatch):
    monkeypatch.setattr(previewing, "described", lambda *_: 1 / 0)
    user.give("data", save(by_sex().query("Sex == 'Male'")))
    assert "unforeseen" in user.preview.problem
    monkeypatch.undo()
    assert user.give("data", save(by_sex().query("Sex == 'Male'"))).understood


def test_each_file_has_its_own_sheet(user, tmp_path):
    rows = by_sex().query("Sex == 'Male'")
    with pd.ExcelWriter(book := tmp_path / "registry.xlsx") as writer:
        rows.drop(columns="population").to_excel(writer, sheet_name="Died", index=False)
        rows.drop(columns="deaths").to_excel(writer, sheet_name="People", index=False)
    user.give("data", book)
    user.give("population", book)
    user.choose("Sheet, of the counts", "Died")
    preview = user.choose("Sheet, of the population", "People")
    assert preview.understood.summary.startswith(f"{rows['deaths'].sum():,} deaths")
    assert preview.excerpts["population"].rows[0][-1] == "population"


def test_a_column_is_given_its_role(user, save):
    user.give("data", save(by_sex().query("Sex == 'Male'").rename(columns={"deaths": "Q7"})))
    assert "Column of the counts" in user.open_questions()
    assert user.choose("Column of the counts", "Q7").understood


def test_stated_header_rows_become_a_recipe_that_the_run_reads(user, save, tmp_path):
    lines = ["Table 9,,,", "k,u,v,w", "50-54,2000,7,1000", "50-54,2001,8,1100"]
    assert user.give("data", save("\n".join(lines))).understood is None
    assert "Header rows are" in user.choose("Header rows of the counts", "two").problem
    user.choose("Header rows of the counts", "2")
    for number, role in enumerate(["age", "period", "deaths", "population"], start=1):
        preview = user.choose(f"Column {number} holds", role)
    assert preview.understood.summary.startswith("15 deaths")
    user.workspace.choose_chapter("apc")
    arguments = user.workspace.request().arguments(tmp_path)
    table = oncotrend.tidy(
        tmp_path / arguments["data"][0], recipe=tmp_path / arguments["reading"]["recipe"]
    )
    assert table["population"].tolist() == [1000, 1100]


def test_rates_are_offered_to_joinpoint_alone(user, save):
    rows = by_sex().query("age == '50-54'")[["Sex", "year"]].assign(rate=12.5, se=0.4)
    assert user.give("data", save(rows)).kind == "rates"
    user.choose("Sex", "Each on its own")
    assert user.preview.understood.summary.startswith("The first of 2 strata is shown: Female.")
    assert user.offered() == ["joinpoint"]


def test_a_survey_is_offered_to_pbee_alone(user, save):
    survey = simulate(Scenario("extended", 50, 50, 0.25), seed=1)
    areas = pd.Series(survey.populations)
    people = pd.DataFrame({"area": areas.repeat(survey.sample), "outcome": survey.outcome})
    totals = pd.DataFrame({"area": areas, "deaths": survey.deaths, "population": survey.size})
    user.give("data", save(people.assign(dose=survey.z[0])))
    assert user.give("population", save(totals, "totals.csv")).kind == "individuals"
    assert user.offered() == ["pbee"]


def test_causes_are_offered_to_reallocation_until_one_is_selected(user, save):
    user.give("data", save(by_sex().rename(columns={"Sex": "cause"}).replace(
        {"Female": "cervix", "Male": "corpus"}
    )))  # fmt: skip
    assert user.offered() == ["reallocation"]
    user.choose("cause", "cervix")
    assert user.offered() == ["apc", "joinpoint"]


def test_the_mapped_chapters_say_what_they_lack(user, save, drawn):
    codes = list("ABCDEFG")
    rows = pd.MultiIndex.from_product([codes, range(2000, 2007)], names=["area", "year"])
    rows = rows.to_frame(index=False).assign(deaths=range(20, 69), population=90_000)
    lacking = user.give("data", save(rows)).lacking
    assert (lacking["atlas"], lacking["age-space-time"]) == ([], ["a map"])
    squares = shapely.box(range(7), 0, range(1, 8), 1)
    map_file = drawn(gpd.GeoDataFrame({"code": codes}, geometry=squares, crs=3857))
    assert "has all 7 areas" in user.give("map", Path(map_file)).map_note
    assert "forecast" in user.offered()
    lacking = user.choose("Years (--years)", "2000-2002").lacking
    assert lacking["forecast"] == ["at least 6 periods (the table has 3)"]
    user.workspace.choose_chapter("apc")
    assert user.workspace.unused_files() == ["map.gpkg"]
    user.workspace.choose_chapter("forecast")
    with pytest.raises(InputError, match="needs at least 6 periods"):
        user.workspace.request()


def test_a_chapter_without_a_map_is_judged_by_its_own_reading(user, save, drawn):
    codes = list("ABCDEFG")
    rows = pd.MultiIndex.from_product([codes, range(2000, 2007)], names=["name", "year"])
    rows = rows.to_frame(index=False).assign(deaths=range(20, 69), population=90_000)
    squares = shapely.box(range(7), 0, range(1, 8), 1)
    user.give("map", Path(drawn(gpd.GeoDataFrame({"code": codes}, geometry=squares, crs=3857))))
    assert user.give("data", save(rows)).understood  # the mapped chapters take name as the area
    assert user.offered() == ["atlas", "age-space-time", "forecast"]
    user.choose("Column of the areas", "name")
    assert "apc" in user.offered()


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_can_be_run_as_it_is(user, name):
    user.workspace.use_example(name)
    assert user.preview.understood and user.offered()


def test_each_chapter_for_users_has_its_question():
    assert set(QUESTIONS) == {chapter.name for chapter in CHAPTERS if not chapter.lesson}


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_form_has_every_option_but_those_that_name_a_file(name):
    chapter = runnable(name)
    main, others = chapter_form(chapter, dict.fromkeys(uploads.ROLES, ()), (), {})
    assert 0 < len(main.controls) <= 5 and others.folded
    controls = {control.key[1]: control for control in (*main.controls, *others.controls)}
    left_out = {option.name for option in fields(chapter.module("options").Options)} - set(controls)
    files = {"data", "population", "stan_file", "stan_data", "results", "map_file"}
    assert left_out - files == {"select", "reading"}
    assert not files & set(controls)
    if "standard" in controls:
        assert not controls["standard"].allows("weights.csv")


def test_the_command_gives_the_chapter_what_python_does(user, save, tmp_path, monkeypatch):
    rows = by_sex().replace({"Male": "it's; $(x) -p"})
    user.give("data", save(rows, "a b'c.csv"))
    user.give("standard", save("age,weight\n50-54,3\n55-59,2\n60-64,1", "own.csv"))
    user.choose("Sex", "it's; $(x) -p")
    user.choose("Ages (--ages)", "55+")
    user.workspace.choose_chapter("apc")
    typed = {"Horizon": "5", "Yearly change": "-2", "Rate ratio": "0.5", "Align population": "Yes"}
    typed |= {"Rate ratio limits": "0.4 to 0.6", "Standard": "Your file, own.csv"}
    for label, text in typed.items():
        user.choose(label, text)
    arguments = json.loads(json.dumps(user.workspace.request().arguments(tmp_path / "run")))
    monkeypatch.chdir(tmp_path / "run")
    seen = []

    def record(name, given, *_):
        parameters = book_run.notebook_parameters(runnable(name), given)
        reading = parameters.pop("reading") | {"select": parameters.pop("select", None)}
        reading["select"] = reading["select"] or given["reading"]["select"]
        table = oncotrend.tidy(parameters.pop("data"), **reading)
        parameters.pop("population")
        seen.append((parameters, table.to_dict()))

    monkeypatch.setattr(book_run, "run_chapter", record)
    oncotrend.run(**arguments, out="out")
    words = shlex.split(as_command(arguments, "out"))[1:]
    cli.app(cli._one_value_each(words), standalone_mode=False)
    assert seen[0] == seen[1]
    assert seen[0][0]["rate_ratio_limits"] == (0.4, 0.6)


def test_a_wrong_parameter_is_named_before_any_run(user):
    user.workspace.use_example("lung")
    assert user.preview.understood
    user.workspace.choose_chapter("apc")
    user.choose("Horizon", "soon")
    assert user.workspace.parameters_problem() == "horizon takes a whole number, not 'soon'."
    user.workspace.start_run()
    assert user.workspace.run is None and "horizon" in user.workspace.refusal


async def _chunks(count):
    for _ in range(count):
        yield b"0123456789"


def test_an_upload_stays_in_its_folder_and_within_the_limit(tmp_path, monkeypatch):
    store = uploads.Uploads(tmp_path / "uploads")
    monkeypatch.setattr(uploads, "MAX_BYTES", 25)
    assert asyncio.run(store.receive("data", "../../x.csv", _chunks(2))) == ".._.._x.csv"
    with pytest.raises(InputError, match="over the limit"):
        asyncio.run(store.receive("data", "../../x.csv", _chunks(3)))
    for role, name in (("data", ".."), ("..", "x.csv"), ("data", "x" * 300)):
        with pytest.raises(InputError):
            asyncio.run(store.receive(role, name, _chunks(1)))
    sizes = {p.name: p.stat().st_size for p in tmp_path.rglob("*") if p.is_file()}
    assert sizes == {".._.._x.csv": 20}
    (tmp_path / "other.csv").write_text("age")
    store.use_only("data", [str(tmp_path / "other.csv")])
    assert store.files()["data"] == ()
