"""No label of a figure overlaps another, or is cut off. All tables here are simulated."""

import json

import pytest
from matplotlib.figure import Figure

from oncotrend.plots import style
from oncotrend.plots.overlaps import LOG_VARIABLE, label_problems
from oncotrend.report import blocks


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
