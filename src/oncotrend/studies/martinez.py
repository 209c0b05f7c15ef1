"""Martínez: the simulation study of chapter 8. Its tables, held against a run."""

import numpy as np
import pandas as pd

from oncotrend.compendium.scorecard import Check
from oncotrend.datasets.sources import beside_published
from oncotrend.inference.stan import Stan
from oncotrend.models.pbee.simulation import Scenario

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
        errors["mse"] = rows["mse_mcse"] * both
    else:
        share = rows["published_coverage"] / 100
        errors["coverage"] = 100 * np.sqrt(share * (1 - share) / rows["converged"]) * both
    return pd.DataFrame(
        {c: (rows[c] - rows[f"published_{c}"]).abs() <= 3 * e for c, e in errors.items()}
    )


def check_table(rows: pd.DataFrame) -> list[Check]:
    ours = rows[rows["working_variance"] == "appendix"]
    close, text = (
        within_error(ours).to_numpy(),
        within_error(rows[rows["working_variance"] == "text"]),
    )
    return [
        Check(
            "with the appendix's working variance, nine in ten printed numbers lie within three "
            "combined Monte Carlo errors",
            close.mean() >= 0.9,
            f"{close.sum()} of {close.size}, from {ours['runs'].iloc[0]:,} runs; with the text's, "
            f"{text.to_numpy().sum()}",
        )
    ]


def check_figure(rows: pd.DataFrame) -> list[Check]:
    ours = rows[rows["working_variance"] == "appendix"]
    wide = ours.pivot(index=[*_SIZES, "ratio"], columns="method")
    mse, error = wide["mse"], wide["mse_mcse"]
    change = mse.groupby(_SIZES).last() / mse.groupby(_SIZES).first()
    worse = mse[["IRM", "ARM"]].max(axis=1)
    behind = (mse["PBEE"] - worse) / np.hypot(error["PBEE"], error[["IRM", "ARM"]].max(axis=1))
    worst = mse.div(mse.min(axis=1), axis=0).max()
    return [
        Check(
            "as the ratio grows, IRM's error falls and ARM's rises",
            change["IRM"].max() < 1 < change["ARM"].min(),
            f"to at most {change['IRM'].max():.2f} and at least {change['ARM'].min():.1f} times",
        ),
        Check(
            "PBEE is always the best or close to it",
            behind.max() < 3 and worst.idxmin() == "PBEE",
            "at its worst, {PBEE:.1f} times the best method's error, against {IRM:.1f} for IRM "
            "and {ARM:.1f} for ARM".format(**worst),
        ),
    ]
