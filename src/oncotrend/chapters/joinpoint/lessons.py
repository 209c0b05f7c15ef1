"""What only the book's page shows: the simulation of coverage, and the check against Stan."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from oncotrend.chapters.joinpoint.results import Results
from oncotrend.chapters.joinpoint.tables import BAYESIAN, LEAST_SQUARES
from oncotrend.chapters.outline import section
from oncotrend.chapters.sections import diagnostics_note
from oncotrend.models.joinpoint.simulate import coverage_study
from oncotrend.plots import joinpoint as plots
from oncotrend.report.blocks import Block, Figure, Table, Text

_RUNS = {"quick": 200, "full": 1000}


def _coverage_range(scores: pd.DataFrame, quantity: str, method: str) -> str:
    held = scores.loc[(scores["quantity"] == quantity) & (scores["method"] == method), "coverage"]
    return f"{held.min():.0f}% to {held.max():.0f}%"


@section
def coverage(results: Results) -> Iterator[Block]:
    runs = _RUNS[results.options.profile]
    scores = coverage_study(runs, seed=results.options.seed)
    yield Figure(
        "coverage",
        plots.coverage(scores),
        f"How often the 95% intervals included the true change, in {runs:,} simulated series of "
        "each kind. For a coverage near 95%, the Monte Carlo error is about "
        f"{100 * np.sqrt(0.95 * 0.05 / runs):.1f} percentage points.",
        alt="For five simulated trends, each method's coverage beside a line at 95%.",
    )
    yield Text(
        "The coverage depends on the trend. For the change in a method's own segments, it is "
        f"{_coverage_range(scores, 'segments', LEAST_SQUARES)} with least squares, and "
        f"{_coverage_range(scores, 'segments', BAYESIAN)} with the Bayesian method. For the change "
        f"in the last year, it is {_coverage_range(scores, 'last year', LEAST_SQUARES)} with least "
        f"squares, and {_coverage_range(scores, 'last year', BAYESIAN)} with the Bayesian method."
    )
    shown = scores.pivot_table(
        ["coverage", "median_width"], ["trend", "quantity"], "method", sort=False
    )
    shown.columns = [f"{score}_{method.replace('-', '_')}" for score, method in shown.columns]
    yield Table(
        "coverage",
        scores,
        "The coverage of the 95% intervals, and their median width in percentage points a year.",
        {
            "Simulated trend": "{trend}",
            "Change over": "{quantity}",
            "Least squares: coverage, %": "{coverage_least_squares:.0f}",
            "Least squares: width": "{median_width_least_squares:.2f}",
            "Bayesian: coverage, %": "{coverage_bayesian:.0f}",
            "Bayesian: width": "{median_width_bayesian:.2f}",
        },
        shown=shown.reset_index(),
    )


@section
def against_stan(results: Results) -> Iterator[Block]:
    options = replace(results.options, stan_file=None, stan_data=None)
    fits = {
        engine: Results(results.table, replace(options, engine=engine), results.source)
        for engine in ("exact", "stan")
    }
    rows = fits["exact"].number_of_joinpoints[["joinpoints"]].copy()
    for engine, analysis in fits.items():
        rows[engine] = analysis.number_of_joinpoints["probability"]
    yield Table(
        "engines",
        rows,
        "The probability of each number of joinpoints, from the draws of the two engines.",
        {"Joinpoints": "{joinpoints:d}", "Exact": "{exact:.2f}", "Stan": "{stan:.2f}"},
        made_by=[analysis.fit for analysis in fits.values()],
    )
    yield diagnostics_note({"Stan": fits["stan"].fit})
