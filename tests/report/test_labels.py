"""No label of a figure overlaps another, or is cut off. All tables here are simulated."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

import oncotrend
from oncotrend.models.apc.simulate import simulate_apc
from oncotrend.plots import strata, style
from oncotrend.plots.fonts import text_width, wrapped
from oncotrend.plots.overlaps import LOG_VARIABLE, label_problems
from oncotrend.plots.rates import standardised_fan
from oncotrend.report import blocks
from oncotrend.tables.bands import regular_bands

slow = pytest.mark.slow
LONG_NAME = "Metropolitan District of the Upper Western Marches and Islands"


def plain_figure():
    figure = Figure(figsize=(4, 3))
    axes = figure.add_axes((0.2, 0.2, 0.7, 0.7))
    axes.plot([1980, 2040], [1, 2], label="Observed")
    axes.set(xticks=[1980, 2040], yticks=[1, 2], xlabel="Year", ylabel="Rate", title="All ages")
    return figure, axes


@pytest.mark.parametrize(
    ("spoil", "problem"),
    [
        (lambda axes: axes.set_xticks([1980, 1985]), "'1980' overlaps '1985'"),
        (lambda axes: axes.set_xticks([1980, 1988.7]), "'1980.0' overlaps '1988.7'"),
        (lambda axes: axes.set_title("Right side", loc="right", x=0.5), "overlaps 'Right side'"),
        (lambda axes: axes.text(1970, 1.5, "Across", ha="right"), "overlaps 'Across'"),
        (lambda axes: axes.set_title("word " * 20), "is cut off"),
        (lambda axes: axes.set_ylabel("long " * 20), "is cut off"),
        (lambda axes: axes.text(2040, 1.5, "End", clip_on=True), "'End' is cut off"),
        (lambda axes: axes.legend(loc=(-0.4, 0.7)), "the legend of 'Observed' is cut off"),
    ],
)
def test_the_check_finds_each_kind_of_fault(spoil, problem):
    figure, axes = plain_figure()
    assert label_problems(figure) == []
    spoil(axes)
    assert problem in "; ".join(label_problems(figure))


def test_hidden_labels_and_slanted_ones_that_do_not_touch_pass():
    figure, axes = plain_figure()
    axes.text(2000, 1.5, "Shown")
    axes.text(2000, 1.5, "Hidden", visible=False)
    axes.set_xticks(range(1980, 2041, 6))
    assert label_problems(figure)
    axes.tick_params("x", rotation=45)
    assert label_problems(figure) == []


def test_figures_are_checked_only_when_a_log_is_named(tmp_path, monkeypatch):
    def show(name):
        figure, (axes,) = style.panels(1, height=1)
        axes.set(xticks=[0, 0.01], yticks=[])
        return blocks.Figure(name, figure, "", alt="").png

    log = tmp_path / "labels.jsonl"
    monkeypatch.delenv(LOG_VARIABLE, raising=False)
    show("unchecked")
    monkeypatch.setenv(LOG_VARIABLE, str(log))
    show("checked")
    assert json.loads(log.read_text()) == {
        "figure": "checked",
        "problems": ["'0.00' overlaps '0.01'"],
    }


def test_years_are_thinned_in_a_narrow_panel():
    figure, axes = style.panels(5, height=1.5)
    for panel in axes:
        panel.plot([1978, 2042], [0, 1000])
        panel.xaxis.set_major_locator(MaxNLocator(4, steps=[2]))
    assert "'1980' overlaps '2000'" in label_problems(figure)
    for panel in axes:
        style.whole_years(panel, 4)
    assert label_problems(figure) == []
    assert len(axes[0].get_xticks()) == 2


@pytest.mark.parametrize(("count", "all_fit"), [(12, True), (60, False)])
def test_lines_that_end_together_get_names_apart_and_in_order(count, all_fit):
    figure, (axes,) = style.panels(1)
    for k in range(count):
        axes.plot([0, 1 + k / 100], [0, 1 + k / 1000], label=f"line {k}")
    style.label_lines(axes)
    assert label_problems(figure) == []
    names = [t for t in figure.findobj(Text) if t.get_visible() and "line" in t.get_text()]
    assert (len(names) == count) == all_fit
    assert (names[0].get_text(), names[-1].get_text()) == ("line 0", f"line {count - 1}")
    assert (np.diff([name.get_position()[1] for name in names]) > 0).all()


def test_widths_are_those_that_matplotlib_draws():
    figure = Figure(dpi=720)
    drawn = figure.text(0, 0, LONG_NAME, fontsize=10).get_window_extent().width / 10
    assert text_width(LONG_NAME, 10) == pytest.approx(drawn, rel=0.02)
    lines = wrapped(LONG_NAME, 2, 10).splitlines()
    assert " ".join(lines) == LONG_NAME
    assert max(text_width(line, 10) for line in lines) <= 2 * 72


def problems_of(results, *names):
    figures = {name: getattr(results, f"plot_{name}")() for name in names}
    return [(name, p) for name, figure in figures.items() for p in label_problems(figure)]


@pytest.mark.parametrize(
    ("ages", "periods", "horizon"),
    [
        ((60, 5, 5), (1980, 5, 8), 25),
        pytest.param((60, 5, 5), (2015, 1, 4), 3, marks=slow),
        pytest.param((0, 5, 21), (1950, 1, 70), 30, marks=slow),
        pytest.param((0, 1, 100), (2000, 1, 12), 10, marks=slow),
    ],
)
def test_figures_of_a_series(ages, periods, horizon):
    rows = simulate_apc(regular_bands(*ages), regular_bands(*periods))[0].to_frame()
    outcome = "emergency hospital admissions"
    results = oncotrend.analyse("apc", rows, horizon=horizon, outcome=outcome, target_rate=4)
    names = "observed_rates", "projection", "projection_by_age", "estimable", "effects"
    assert problems_of(results, *names, "scenario_rates", "target_years") == []
    first = periods[0]
    marks = dict.fromkeys([first + 1, first + 2, first + 3], "shock")
    assert label_problems(standardised_fan(results.fit, "segi", marks=marks)) == []
    trend = oncotrend.analyse("joinpoint", rows, outcome=outcome)
    assert problems_of(trend, "trend", "yearly_change", "residuals") == []


def area_rows(areas, ages):
    cells = [range(areas), [f"{age}-{age + 4}" for age in range(40, 40 + 5 * ages, 5)]]
    index = pd.MultiIndex.from_product([*cells, range(2001, 2009)], names=["k", "age", "year"])
    rows = index.to_frame(index=False)
    k = rows.pop("k")
    return rows.assign(
        area=[f"{LONG_NAME} {number}" for number in k],
        population=1e5,
        deaths=np.random.default_rng(1).poisson(30 * np.exp(0.2 * np.sin(k))),
        longitude=0.3 * (k % 6),
        latitude=40 + 0.02 * (k // 6) ** 2 + 0.01 * (k % 2),
    )


@pytest.mark.parametrize("areas", [36, pytest.param(140, marks=slow)])
def test_maps_of_areas_with_long_names(areas):
    rows = area_rows(areas, ages=1)
    tiles = oncotrend.analyse("atlas", rows.drop(columns=["longitude", "latitude"]))
    assert problems_of(tiles, "risk_maps", "trend_map", "probability_maps", "shrinkage") == []
    assert problems_of(oncotrend.analyse("atlas", rows), "neighbours") == []


@slow
def test_figures_of_the_other_chapters():
    rows = area_rows(18, ages=6)
    assert problems_of(oncotrend.analyse("forecast", rows), "components", "forecast_maps") == []
    names = "observed_rates_in_two_areas", "main_patterns", "space_by_age", "time_by_age"
    results = oncotrend.analyse("age-space-time", rows)
    assert problems_of(results, *names, "fitted_rates", "maps_over_time", "probabilities") == []


@pytest.mark.parametrize(("sites", "panels"), [(1, 1), (30, 3)])
def test_figures_of_many_strata_with_long_names(sites, panels):
    years = np.arange(1980, 2041, 5)
    names = [f"{LONG_NAME} {k}" for k in range(sites)]
    titles = [f"{LONG_NAME}, part {k}" for k in range(panels)]
    rows = pd.DataFrame({"year_from": years, "year_to": years + 4, "is_past": years < 2020})
    series = {name: rows.assign(count=1, observed=5, median=years / 400) for name in names}
    label = "Standardised emergency hospital admissions per 100,000, truncated to ages 40–69"
    assert label_problems(strata.rates_together(dict.fromkeys(titles, series), label)) == []
    trends = pd.DataFrame({"median": 0, "lower": -12.5, "upper": 11}, names)
    assert label_problems(strata.forest(dict.fromkeys(titles, trends))) == []
