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
        f"How often the intervals held the truth, in {runs:,} simulated series of each kind. The "
        f"Monte Carlo error near 95% is about {100 * np.sqrt(0.95 * 0.05 / runs):.1f} points.",
        alt="For five simulated trends, each method's coverage beside a line at 95%.",
    )
    yield Text(
        "Over the five trends, the least-squares intervals held the change in their own segments "
        f"in {_coverage_range(scores, 'segments', LEAST_SQUARES)} of cases, and the Bayesian ones "
        f"in {_coverage_range(scores, 'segments', BAYESIAN)}. For the change in the last year the "
        f"figures are {_coverage_range(scores, 'last year', LEAST_SQUARES)}, and "
        f"{_coverage_range(scores, 'last year', BAYESIAN)}."
    )
    shown = scores.pivot_table(
        ["coverage", "median_width"], ["trend", "quantity"], "method", sort=False
    )
    shown.columns = [f"{score}_{method.replace('-', '_')}" for score, method in shown.columns]
    yield Table(
        "coverage",
        scores,
        "The same in numbers, with the intervals' median width in points of % a year.",
        {
            "Simulated trend": "{trend}",
            "Change over": "{quantity}",
            "Least squares: held, %": "{coverage_least_squares:.0f}",
            "Its width": "{median_width_least_squares:.2f}",
            "Bayesian: held, %": "{coverage_bayesian:.0f}",
            "Width": "{median_width_bayesian:.2f}",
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
