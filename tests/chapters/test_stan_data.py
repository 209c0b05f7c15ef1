"""Further data for an edited program, and the edit that docs/stan.md works through."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import poisson
from support import simulated

import oncotrend
from oncotrend.chapters import sections
from oncotrend.chapters.apc.options import Options
from oncotrend.chapters.apc.results import Results
from oncotrend.errors import InputError
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.export import exported
from oncotrend.inference.stan.further_data import further_data
from oncotrend.inference.stan.programs import PROGRAMS, program_text
from oncotrend.models.apc import APC, Trends
from oncotrend.models.apc.program import apc_job
from oncotrend.models.apc.simulate import simulate_apc
from oncotrend.models.engines import describe_engine
from oncotrend.tables.bands import regular_bands
from oncotrend.tables.table import RateTable

THETA = -0.4
SCREENING = {year: 0.8 * (1975 <= year < 1985) + 0.5 * (year >= 1995) for year in range(1950, 2020)}
DECLARES_X = "data { vector[3] x; int k; int S; }"


@pytest.fixture
def edited(save):
    """The plain program with the lines that the manual adds."""
    manual = (PROGRAMS.parent / "docs" / "stan.md").read_text("utf-8")
    text = program_text("apc_rw2")
    for hunk in re.search(r"```diff\n(.*?)\n```", manual, re.S)[1].split("\n\n"):
        context, *added = (line[1:] + "\n" for line in hunk.splitlines())
        assert text.count(context) == 1
        text = text.replace(context, context + "".join(added))
    return save(text, "my.stan")


def screened_table():
    """Simulated deaths of 1960–2009, in periods of five years."""
    ages, periods = regular_bands(20, 5, 6), regular_bands(1960, 5, 10)
    table, log_rate = simulate_apc(ages, periods, people=2e5, period_sd=0.005, cohort_sd=0.005)
    x = np.array([SCREENING[period.first] for period in periods])
    deaths = np.random.default_rng(2).poisson(table.person_years * np.exp(log_rate + THETA * x))
    return RateTable.from_arrays(deaths, table.person_years.values, ages, periods)


def test_the_manuals_edit_recovers_a_simulated_coefficient(edited, save):
    whole = screened_table()
    rows = pd.DataFrame({"year": SCREENING.keys(), "screening": SCREENING.values(), "other": 1})
    options = Options(stan_file=edited, stan_data=save(rows, "screening.csv"))
    results = Results(whole.hide_after(1999), options)
    theta = results.added.set_index("quantity").loc["theta"]
    sd = (theta["upper"] - theta["lower"]) / 3.92
    assert results.fit.diagnostics.rhat < 1.01
    assert abs(theta["median"] - THETA) < 3 * sd < 0.2
    cells = whole.hide_after(1999).past().to_frame()
    cells["x"] = cells["year_from"].map(SCREENING)
    formula = "deaths ~ C(age_from) + year_from + x"
    glm = poisson(formula, cells, exposure=cells["population"]).fit(disp=False)
    assert theta["median"] == pytest.approx(glm.params["x"], abs=sd)
    # The projection has the covariate too: without it, it would be exp(0.2) times too high.
    projected = results.fit.posterior["predicted_total"].median(["chain", "draw"])[-2]
    assert projected == pytest.approx(whole.deaths[..., -2].sum().item(), rel=0.1)

    data = json.loads(exported(results.job, options.choice.main_sampler(Stan()))["data.json"])
    assert data["screening"] == [0, 0, 0, 0.8, 0.8, 0, 0, 0.5, 0.5, 0.5]
    assert "other" not in data
    assert "does not declare it: other" in repr(list(sections.edited_program(results)))


@pytest.mark.slow
def test_each_stratum_gets_its_data(edited, tmp_path):
    rows = screened_table().to_frame()
    both = pd.concat([rows.assign(sex="Female"), rows.assign(sex="Male")])
    reversed_sign = {"screening": {year: -x for year, x in SCREENING.items()}}
    given = {"stan_file": edited, "stan_data": {"screening": SCREENING}, "horizon": 5}
    oncotrend.run(
        "apc",
        both,
        tmp_path / "report",
        by="sex",
        per_stratum={"Male": {"stan_data": reversed_sign}},
        **given,
    )
    files = sorted((tmp_path / "report").rglob("data-*.json"))
    assert [json.loads(file.read_text())["screening"][-1] for file in files] == [0.5, -0.5]


@pytest.mark.parametrize("model", [APC(), Trends()])
def test_values_by_year_line_up_with_each_tables_periods(model):
    table = simulated(periods=4)[0]
    given = {"x": {year: year - 1990 for year in range(1980, 2030)}, "k": 2}
    for periods, means in [
        (table.extend(5), [2, 7, 12, 17, 22]),
        (table.hide_after(2004), [2, 7, 12, 17]),
        (table.select(years=(1995, 2009)), [7, 12, 17]),
    ]:
        assert further_data(given, apc_job(periods, model), DECLARES_X) == {"x": means, "k": 2}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"x": {"1990-2005": 1}}, "no value for 2006, 2007, 2008 and 6 more.*1990 to 2014"),
        ({"S": 1}, "already have S"),
        ({"y": 1}, "declares none of the further data: y"),
    ],
)
def test_data_that_do_not_suit_the_program(given, message):
    with pytest.raises(InputError, match=message):
        further_data(given, apc_job(simulated()[0], APC()), DECLARES_X)


def test_every_form_gives_the_same_data(save):
    forms = [
        save("year,x\n2000,0.5\n2001,0.5\n2002,\n", "a.csv"),
        save('"";"Year";"x"\r\n1;2000–2001;0,5\r\n'.encode("utf-16"), "b.csv"),
        save('{"x": {"2000-2001": 0.5, "2002": null}}', "c.json"),
        '{"x": {"2000-2001": 0.5}}',
        {"x": pd.Series([0.5, 0.5, np.nan], [2000, 2001, 2002])},
        pd.DataFrame({"year": [2000, 2001], "x": 0.5}),
    ]
    for form in forms:
        options = Options(stan_file="my.stan", stan_data=form)
        assert options.stan_data == {"x": {"2000": 0.5, "2001": 0.5}}
        assert replace(options, seed=2).stan_data == options.stan_data


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,x\n2000,1\n2001,high\n", "Row 3, column x: 'high' is not a number"),
        ("year,x\n2000,1\n2000,2\n", "Row 3 repeats the year 2000"),
        ("year,x\n2000-2004,1\n2003,2\n", "x has two values for 2003"),
        ("year,x\n2000,1,2\n", "Row 2 has 3 cells"),
        ("year,x\nTotal,1\n", "'Total' is not a year"),
        ("year,x\n2000,inf\n", "x in 2000 must be a finite number"),
        ("year,my x\n2000,1\n", "'my x' cannot name a Stan variable"),
        ("age,x\n40,1\n", "No column is called year"),
        ("year\n2000\n", "It holds no variable"),
        ('{"x": [[1], [1, 2]]}', "regular array"),
        ('{"x": 1', "Line 1 is not valid JSON"),
        ("", "It is empty"),
    ],
)
def test_a_faulty_file_gets_a_clear_message(save, content, message):
    with pytest.raises(InputError, match=rf"x\.csv: .*{message}"):
        Options(stan_file="my.stan", stan_data=save(content, "x.csv"))


def test_further_data_need_a_program():
    with pytest.raises(InputError, match="stan_data needs a stan_file"):
        Options(stan_data={"x": 1})
    with pytest.raises(InputError, match="need an edited program"):
        Stan(data={"x": 1})


def test_other_data_make_another_fit(edited):
    settings = [describe_engine(Stan(program=edited, data={"x": {2000: x}})) for x in (1, 2, 1)]
    assert settings[0] == settings[2] != settings[1]
