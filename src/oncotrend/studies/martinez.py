"""Martínez: the simulation study of chapter 8. Its tables, held against a run."""

import numpy as np
import pandas as pd
from scipy.stats import binom

from oncotrend.datasets.sources import beside_published
from oncotrend.inference.stan import Stan
from oncotrend.models.pbee.simulation import Scenario
from oncotrend.report.checks import Check, on_page

RUNS = {"quick": 40, "full": 1000}
STAN_RUNS = {"quick": 1, "full": 100}
STAN_SCENARIOS = (
    *(
        Scenario(design, 50, 50, ratio)
        for design in ("none", "simple")
        for ratio in (0.25, 1, 2, 4, 16)
    ),
    Scenario("simple", 50, 50, 8),
    Scenario("extended", 50, 50, 0.25),
)
# Short chains: one that fails its checks is run again, for longer.
STAN_SAMPLER = Stan(chains=2, warmup=60, draws=300, adapt_delta=0.8, attempts=5)
EXAMPLE = Scenario("extended", 50, 50, 0.25)
TABLES = {"table-8-1": "none", "table-8-2": "simple", "table-8-3": "extended"}
_PUBLISHED_RUNS = 1000
_ROUNDING = {"bias_pct": 0.005, "mse": 5e-6, "coverage": 0.5}
_SIZES = ["populations", "sample"]


def table(results: pd.DataFrame, item: str) -> pd.DataFrame:
    """A table's rows under both working variances, beside the printed values."""
    rows = results[results["confounding"] == TABLES[item]].drop(columns="confounding")
    if item == "table-8-3":
        return beside_published(
            rows.drop(columns="ratio"), f"martinez-{item}", [*_SIZES, "parameter", "method"]
        )
    rows = rows[rows["parameter"] == "beta1"].drop(columns="parameter")
    return beside_published(rows, f"martinez-{item}", [*_SIZES, "ratio", "method"])


def within_error(rows: pd.DataFrame) -> pd.DataFrame:
    """Whether each printed number is within three Monte Carlo errors, its and ours combined."""
    both = np.sqrt(1 + rows["converged"] / _PUBLISHED_RUNS)
    errors = {"bias_pct": rows["bias_mcse"] * both}
    if "published_mse" in rows:
        # An MSE's error grows with it, so it is taken at the printed value, as a coverage's is.
        errors["mse"] = rows["mse_mcse"] * both * rows["published_mse"] / rows["mse"]
    else:
        share = rows["published_coverage"] / 100
        errors["coverage"] = 100 * np.sqrt(share * (1 - share) / rows["converged"]) * both
    return pd.DataFrame(
        {
            c: (rows[c] - rows[f"published_{c}"]).abs() <= 3 * e + _ROUNDING[c]
            for c, e in errors.items()
        }
    )


def allowed_outside(count: int) -> int:
    """How many of `count` numbers may miss by three errors; chance exceeds it once in 1,000."""
    return int(binom.ppf(0.999, count, 0.0027))


def as_printed(rows: pd.DataFrame, variance: str = "appendix") -> pd.DataFrame:
    """A row for each size of study and ratio or effect, with the methods side by side."""
    own = rows[rows["working_variance"] == variance]
    own = own.assign(mse=1e3 * own["mse"], published_mse=1e3 * own.get("published_mse", np.nan))
    keys = [*_SIZES, "ratio" if "ratio" in own else "parameter"]
    wide = own.pivot(index=keys, columns="method")
    wide.columns = [f"{value}_{method}" for value, method in wide.columns.tolist()]
    return wide.reset_index().sort_values(_SIZES, ascending=False, kind="stable")


def check_table(rows: pd.DataFrame) -> list[Check]:
    ours = rows[rows["working_variance"] == "appendix"]
    outside, text = (
        (~within_error(own).to_numpy()).sum()
        for own in (ours, rows[rows["working_variance"] == "text"])
    )
    count = 2 * len(ours)
    allowed = allowed_outside(count)
    return [
        Check(
            "with the appendix's working variance, the printed numbers come out",
            outside <= allowed,
            f"{outside} of {count} lie outside, from {ours['runs'].iloc[0]:,} runs; with the "
            f"text's variance, {text}",
            published=f"{count} numbers",
            tolerance=f"three Monte Carlo errors and rounding, with at most {allowed} outside",
            reason="the thesis's runs and ours together; chance puts more outside once in 1,000",
            kind="numbers",
        )
    ]


def check_figure(rows: pd.DataFrame) -> list[Check]:
    ours = rows[rows["working_variance"] == "appendix"]
    wide = ours.pivot(index=[*_SIZES, "ratio"], columns="method")
    mse, error = wide["mse"], wide["mse_mcse"]
    change = mse.groupby(_SIZES).last() / mse.groupby(_SIZES).first()
    lead = mse["PBEE"] / mse[["IRM", "ARM"]].min(axis=1)
    worst = mse.div(mse.min(axis=1), axis=0).max()
    return on_page(
        "Section 8.4",
        Check(
            "as the ratio grows, IRM's error falls and ARM's rises, at all four sizes",
            change["IRM"].max() < 1 < change["ARM"].min(),
            f"to at most {change['IRM'].max():.2f} and at least {change['ARM'].min():.1f} times",
        ),
        Check(
            "PBEE is always the best or close to it",
            bool((lead * (1 - 3 * error["PBEE"] / mse["PBEE"]) < 1.5).all())
            and worst.idxmin() == "PBEE",
            "at its worst, {PBEE:.1f} times the best method's error, against {IRM:.1f} for IRM "
            "and {ARM:.1f} for ARM".format(**worst),
            tolerance="1.5 times the best, and three Monte Carlo errors",
            reason="our reading of close, which the thesis does not define",
        ),
    )
