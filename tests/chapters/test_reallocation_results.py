"""The results of the chapter `reallocation`, on a small simulated table of causes."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import oncotrend
from oncotrend.chapters.reallocation import results as results_module
from oncotrend.chapters.reallocation import sections
from oncotrend.chapters.reallocation.data import Countries
from oncotrend.chapters.reallocation.options import Options
from oncotrend.chapters.reallocation.publication import sections as publication
from oncotrend.chapters.reallocation.results import Results
from oncotrend.datasets import uterus
from oncotrend.errors import InputError
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.programs import program_text
from oncotrend.models.reallocation import MODELS
from oncotrend.report.blocks import Saved
from oncotrend.tables.reading.sources.who.countries import CODES_FILE, country_name

COUNTRY = uterus.simulate_certified(uterus.BELGIUM, None)
TEMPLATE = uterus.simulate_certified(uterus.NETHERLANDS, None)
CHOICES = {"country": "A", "template": "B", "ages": "50-64"}


@pytest.fixture(autouse=True)
def _short_chains(monkeypatch):
    for name in ("SAMPLER", "JOINT_SAMPLER"):
        monkeypatch.setattr(results_module, name, Stan(2, 60, 40, max_depth=6))


def causes():
    """Both countries up to 1973, with a row for each age group, year and cause."""
    parts = []
    for name, country in (("A", COUNTRY), ("B", TEMPLATE)):
        cells = pd.DataFrame(
            [(str(age), year) for age in country.ages for year in country.years],
            columns=["age", "year"],
        ).assign(country=name, population=country.person_years.ravel())
        unspecified = country.total - country.target - np.nan_to_num(country.other)
        deaths = {"cervix": country.target, "corpus": country.other, "unspecified": unspecified}
        parts += [cells.assign(cause=k, deaths=values.ravel()) for k, values in deaths.items()]
    return pd.concat(parts).dropna().query("year < 1974")


def test_a_file_and_a_frame_give_the_correction_by_hand_without_a_fit(save):
    rows = causes()
    cell = rows.query("year == 1957 and age == '55–59'").set_index(["country", "cause"])["deaths"]
    share = cell["B", "cervix"] / (cell["B", "cervix"] + cell["B", "corpus"])
    for given in (rows, save(rows)):
        results = oncotrend.analyse("reallocation", given, **CHOICES)
        for part in ("total", "target", "other"):
            np.testing.assert_array_equal(
                getattr(results.table.template, part), getattr(TEMPLATE, part)[:, :24]
            )
        row = results.corrected.query("year_from == 1957 and age_from == 55").iloc[0]
        assert row["corrected"] == pytest.approx(share * cell["A"].sum())
        assert row["certified"] == cell["A", "cervix"]
        assert (results.asmr["rate"] > results.asmr["certified"]).all()
        assert not {"fit", "fits", "joint_fit"} & set(vars(results))
        assert publication.load(results) is None


def test_the_report_has_a_file_for_each_table_and_figure(tmp_path):
    results = oncotrend.analyse("reallocation", causes(), **CHOICES, transfer_sd=1)
    page = results.report(tmp_path / "out").read_text("utf-8")
    folder = tmp_path / "out" / "results"
    for path in folder.glob("*.csv"):
        if path.stem != "answer":
            table = getattr(results, path.stem.replace("-", "_"))
            assert pd.read_csv(path).shape == table.shape
    for path in folder.glob("*.png"):
        name = "fitted" if path.stem.startswith("fitted") else path.stem.replace("-", "_")
        assert hasattr(results, f"plot_{name}")
    assert (folder / "fit.nc").exists() and (folder / "stan/joint/data.json").exists()
    assert list(results.comparison["model"]) == list(MODELS)
    assert results.uncertainty["width_rate"][2] > 1.5 * results.uncertainty["width_rate"][1]
    assert f"there are {results.correction.deaths.sum():,.0f}." in results.answer
    for name in ("full", "joint"):  # the chains are short
        assert f"The {name} model's fit is in doubt" in results.answer
    assert "A further fit failed a check. age-drift" in page.partition("</section>")[0]
    prose = re.sub(r'"data:image[^"]+"', "", page)  # an image's bytes can spell any short word
    assert not any(word in prose for word in ("Belgi", "Norw", "Published", "circular"))


@pytest.mark.parametrize(
    ("program", "file"), [("exchangeable_apc", "fit"), ("reallocation", "joint-fit")]
)
def test_an_edited_program_replaces_the_model_whose_data_it_declares(program, file, save):
    ending = "  real last_ratio = exp(beta[P]);  // not template_target\n}\n"
    path = save(program_text(program).rstrip().removesuffix("}") + ending, "my.stan")
    results = oncotrend.analyse("reallocation", causes(), **CHOICES, stan_file=path)
    blocks = [*sections.effects(results), *sections.uncertainty(results)]
    saved = {block.name: block.result for block in blocks if isinstance(block, Saved)}
    assert [name for name, fit in saved.items() if fit.added] == [file]
    assert f" {file}.nc has their draws" in sections.edited_program(results)[-1].caption
    ratio = np.exp(saved[file].posterior["period_effect"].isel(period=-1)).median().item()
    assert results.added["median"].tolist() == pytest.approx([ratio])


def test_deaths_below_the_certified_ones_are_warned_of_and_can_be_bounded():
    few_targets = replace(TEMPLATE, target=TEMPLATE.target / 20)
    few_targets = replace(few_targets, other=TEMPLATE.other + TEMPLATE.target - few_targets.target)
    options = Options(ages="50-64", pointwise=True)
    results = Results(Countries(COUNTRY, few_targets), options)
    assert "in the total of 44 years" in results.warnings[-1]
    assert results.joint_fit.log_likelihood is not None
    bounded = replace(results, options=replace(options, bounded=True))
    assert bounded.corrected.eval("corrected >= certified").all()


def test_a_who_code_is_named_from_the_list_beside_the_file(tmp_path):
    deaths = [tmp_path / "deaths.csv"]
    assert country_name("4050", deaths) == "WHO country 4050"
    pd.DataFrame({"country": [4050], "name": ["Denmark"]}).to_csv(tmp_path / CODES_FILE)
    assert country_name("4050", deaths) == "Denmark"


def test_rule_2_is_tested_only_with_enough_good_years():
    results = Results(Countries(COUNTRY, TEMPLATE), Options())
    assert results.rule_2_errors["reading"].tolist() == ["printed", "by-age"]
    assert results.rule_2_errors["bias_pct"].abs().max() < 5
    few = TEMPLATE.without_detail(range(1960, 1998))
    results = replace(results, table=Countries(COUNTRY, few))
    assert results.hidden_years.empty and results.rule_2_errors.empty
    with pytest.raises(InputError, match="too few good years"):
        results.plot_hidden_years()


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"threshold": 25}, "a share such as 0.25"),
        ({"transfer_sd": "wide"}, "transfer_sd takes a number"),
        ({"transfer_sd": 3}, "between 0 and 2"),
        ({"rule_2": "linear"}, "printed or by-age"),
        ({"ages": ("young", "old")}, "ages takes a whole number"),
        ({"ages": "old"}, "ages takes a range"),
        ({"engine": "laplace"}, "is stan"),
        ({"country": None, "template": None}, "has several areas"),
    ],
)
def test_bad_options_are_refused_before_any_fit(given, message):
    with pytest.raises(InputError, match=message):
        _ = oncotrend.analyse("reallocation", causes(), **CHOICES | given).corrected
