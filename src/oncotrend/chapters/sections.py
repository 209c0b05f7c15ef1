"""Sections and blocks that several chapters' pages share."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.chapters import failed_checks
from oncotrend.chapters.outline import section
from oncotrend.chapters.results import ChapterResults
from oncotrend.chapters.sentences import in_years
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.fit import Fit
from oncotrend.inference.stan.export import FEW_CELLS
from oncotrend.inference.stan.further_data import used_names
from oncotrend.inference.stan.programs import program_text
from oncotrend.measures.backtest import summarise_backtest
from oncotrend.models.pointwise import with_pointwise
from oncotrend.models.rate_fit import RateFit
from oncotrend.plots import checks
from oncotrend.plots.backtest import pit_histograms
from oncotrend.report.blocks import (
    Block,
    Data,
    Engines,
    Figure,
    Files,
    Methods,
    Note,
    Saved,
    Table,
    Text,
)
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.recipe import RECIPE_FILE
from oncotrend.wording import DEATHS, Words

_MOST_LISTED = 6  # fits whose diagnostics are each written out
_MOST_PAIRED = 4  # quantities in a pairs plot


@section
def source(results: ChapterResults) -> Iterator[Block]:
    """Which data the page uses, and how they were read."""
    yield Data(results.provenance, results.reading_notes)
    if recipe := results.source.recipe:
        yield Files(lambda: {RECIPE_FILE: recipe})


def edited_program_note(name: str) -> Note:
    sentences = [
        f"A caption names the engine where it changes. The results under Stan with {name} come "
        "from your program, and any others from the book's programs.",
        "The text describes the book's model. Residuals, criteria and predicted counts are "
        "worked out from your program's rates under the book's likelihood, except those that it "
        "generates itself.",
    ]
    return Note("Your own Stan program", sentences, warning=True)


def _further_data_note(given: Mapping[str, Any], program: Path) -> Note:
    used = used_names(given, program_text(program))
    sentences = [f"Beside the table, {program.name} was given {listing(used)}."]
    if by_year := [name for name in used if isinstance(given[name], dict)]:
        sentences.append(
            f"For {listing(by_year)}, each period has the mean of its years. Any values for later "
            "years are taken as known, in a back-test too, so no interval allows for their error."
        )
    if unused := [name for name in given if name not in used]:
        sentences.append(f"Not used, because the program does not declare it: {listing(unused)}.")
    return Note("Further data", sentences)


@section
def edited_program(results: ChapterResults) -> Iterator[Block]:
    """What a user's own Stan program does and does not change, and what it adds."""
    if not results.options.stan_file:
        return
    name = Path(results.options.stan_file).name
    yield edited_program_note(name)
    if results.options.stan_data:
        yield _further_data_note(results.options.stan_data, Path(results.options.stan_file))
    if results.main_fit is not None and len(results.added):
        yield Table(
            "added",
            results.added,
            f"The quantities that {name} adds to the book's program, with 95% intervals. "
            f"{results.main_fit_name}.nc has their draws.",
            {"Quantity": "{quantity}", "Median": "{median:,.4g} ({lower:,.4g} to {upper:,.4g})"},
            made_by=[results.main_fit],
        )


@section
def methods(results: ChapterResults) -> Iterator[Block]:
    yield Methods(results.cited_methods(), results.options.seed, results.provenance)


def saved_fit(fit: RateFit, pointwise: bool, seed: int) -> Saved:
    """Return `fit.nc`, with each cell's log likelihood and replicated count if `pointwise`."""
    return Saved("fit", with_pointwise(fit, seed) if pointwise else fit)


def diagnostics_note(fits: Mapping[str, Fit | Diagnostics]) -> Note:
    """Say whether the fits can be trusted, naming each that cannot."""
    sentences = []
    failures = []
    for name, fit in fits.items():
        diagnostics = fit.diagnostics if isinstance(fit, Fit) else fit
        text = str(diagnostics)
        if text.lower().startswith(f"{name.lower()} "):  # the fit is named after its engine
            sentences.append(name + text[len(name) :])
        else:
            sentences.append(f"{name}: {text}")
        if diagnostics.problems:
            failures.append(sentences[-1])
    if failures:
        return Note(failed_checks.HEADING, failures, warning=True)
    if len(sentences) > _MOST_LISTED:
        return Note("Diagnostics", [f"All {len(sentences)} fits passed their engine's checks."])
    return Note("Diagnostics", sentences)


def backtest_blocks(rows: pd.DataFrame, what: str, made_by: Engines = ()) -> Iterator[Block]:
    """Yield a back-test's scores and PIT plots. `what` says which counts were forecast."""
    yield Saved("backtest-forecasts", rows)
    yield Table(
        "backtest",
        summarise_backtest(rows),
        f"Forecasts of {what} from {listing(sorted(set(rows['origin'])), 6)}, up to "
        f"{in_years(rows['horizon'].max())} ahead. CRPS and the log score judge the whole forecast "
        "distribution, and are lower if it is narrow and close to the outcome. Lower is better. "
        "The error is the sum of the absolute errors, as a share of the summed counts. "
        "No-change keeps the last rate.",
        {
            "Model": "{model}",
            "Forecasts": "{forecasts:,d}",
            "Error, %": "{error_pct:.1f}",
            "In the 80% interval, %": "{coverage_80:.0f}",
            "In the 95% interval, %": "{coverage_95:.0f}",
            "Width of the 95% interval": "{width_95:,.0f}",
            "CRPS": "{crps:,.1f}",
            "Log score": "{log_score:.2f}",
        },
        shown=summarise_backtest(rows, ["model"]),
        made_by=made_by,
    )
    yield Figure(
        "pit",
        pit_histograms(rows.dropna(subset="pit")),
        "Where the observed counts fell in the forecasts. An even spread is right. A crowd at "
        "both ends means that the intervals are too narrow, one in the middle that they are "
        "too wide, and one at either end alone that the forecasts are biased.",
        alt="The probability integral transforms of each model's forecasts.",
        made_by=made_by,
    )


def log_sds(fit: Fit) -> dict[str, xr.DataArray]:
    """Return the draws of a fit's standard deviations as logarithms to base 10, by label."""
    logs = xr.apply_ufunc(np.log10, fit.posterior["sd"])
    return {
        f"log SD, {str(name).replace('_', ' ')}": logs.sel(parameter=name)
        for name in logs["parameter"].values
    }


def chain_blocks(fit: Fit) -> Iterator[Block]:
    """Yield rank and pairs plots of the standard deviations, which are the slowest to mix."""
    if "sd" not in fit.posterior:
        return
    quantities = log_sds(fit)
    yield Figure(
        "ranks",
        checks.ranks(quantities),
        "The ranks of each chain's draws among those of all chains. No chain stands apart if all "
        "have found the same distribution.",
        alt="For each standard deviation, the distribution of ranks in each chain.",
        made_by=[fit],
    )
    if len(quantities) > 1:
        yield Figure(
            "pairs",
            checks.pairs(fit, dict(list(quantities.items())[:_MOST_PAIRED])),
            "Joint draws of standard deviations, as logarithms to base 10. Divergent steps, of "
            f"which there were {fit.diagnostics.divergences}, are marked in another colour.",
            alt="Scatter plots of the draws, for each pair of standard deviations.",
            made_by=[fit],
        )


def cell_blocks(fit: RateFit, seed: int, words: Words = DEATHS) -> Iterator[Block]:
    """Yield predictive and leave-one-out plots, unless they would take gigabytes unasked."""
    if fit.log_likelihood is None and fit.table.past().deaths.size > FEW_CELLS:
        yield Text(
            f"With over {FEW_CELLS:,} cells, the plots of each cell's fit need the option "
            "pointwise."
        )
        return
    fit = with_pointwise(fit, seed)
    yield Figure(
        "predictive",
        checks.predictive(fit, seed, words),
        f"The share of cells with at most so many {words.counts}: as observed (dark), and in 50 "
        "tables replicated from the fit. The observed line should run among the others.",
        alt="Cumulative distributions of the counts, observed and replicated.",
        made_by=[fit],
    )
    yield Figure(
        "loo",
        checks.pareto_shapes(fit),
        "Leave-one-out cross-validation, cell by cell. Above the line, a cell sways the fit too "
        "much for its score to be trusted.",
        alt="The Pareto shape of each cell, with a line at 0.7.",
        made_by=[fit],
    )
