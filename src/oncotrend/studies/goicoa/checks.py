"""The checks of Tables 1 to 4."""

import numpy as np
import pandas as pd

from oncotrend.report.checks import Check, on_page, within

CRITERIA = {"dic_c": "corrected DIC", "waic": "WAIC", "ls": "log score"}
_ROUNDING = 1e-9


def exact(claim: str, rows: pd.DataFrame) -> list[Check]:
    error = rows["error"].max()
    return [
        Check(
            claim,
            error < _ROUNDING,
            f"to {error:.0e}",
            published="a formula",
            tolerance=f"{_ROUNDING:.0e}",
            reason="the computer's rounding",
            kind="definition",
        )
    ]


def check_table_1(rows: pd.DataFrame) -> list[Check]:
    implied = 1e5 * rows["published_deaths"] / rows["person_years"]
    by_age = rows.loc[rows["by"] == "age", "rate"]
    return [
        within(
            "the printed deaths over the release's populations give the printed rates",
            implied,
            rows["published_rate"],
            0.001,
            "the last digit, as the rates are cut off and not rounded",
            ".3f",
        ),
        within(
            "the deaths are the paper's but for the noise added to the release",
            rows["deaths"],
            rows["published_deaths"],
            3.6 * np.sqrt(rows["published_deaths"]),
            "3.6 Poisson SDs, which one of 31 exceeds once in 100",
            ",.0f",
        ),
        Check(
            "crude rates rise with age",
            by_age.is_monotonic_increasing,
            f"{by_age.min():.1f} to {by_age.max():.1f}",
        ),
    ]


def invariant_wins(scores: pd.DataFrame) -> pd.Series:
    """For each criterion, in how many of the five pairs SI beats FRS. `scores` are by model."""
    invariant, fixed = (scores[list(CRITERIA)].filter(like=s, axis=0) for s in ("-SI", "-FRS"))
    return (invariant < fixed.to_numpy()).sum()


def _wins(scores: pd.DataFrame) -> str:
    return ", ".join(f"{n} of 5 by {CRITERIA[str(c)]}" for c, n in invariant_wins(scores).items())


def check_table_4(rows: pd.DataFrame, experiment: pd.DataFrame | None = None) -> list[Check]:
    """`experiment` is `refits.noise_experiment`."""
    scores, names = rows.set_index("model"), list(CRITERIA)
    best = scores[names].idxmin()
    rank = {c: scores[c].corr(scores[f"published_{c}"], method="spearman") for c in names}
    cause = (
        f"The release varies {scores['dispersion']['M9-SI']:.1f} times as much as Poisson counts, "
        "and the criteria reward fitting that noise."
    )
    best_explained = wins_explained = False
    if experiment is not None:
        once, twice = (own.set_index("model") for _, own in experiment.groupby("drawn"))
        winners = [" and ".join(own[names].idxmin().unique()) for own in (once, twice)]
        cause += (
            f" On Poisson counts drawn from the fit, {winners[0]} is best, and SI wins "
            f"{_wins(once)}. With the release's noise added, it is {winners[1]}, and "
            f"{_wins(twice)}."
        )
        best_explained = winners[0] == "M9-SI" != winners[1]
        clean, noisy, real = (invariant_wins(own).sum() for own in (once, twice, scores))
        wins_explained = clean - noisy >= (15 - real) / 2
        cause += " So the noise accounts for only part of it." * (not wins_explained)
    return on_page(
        "Section 5, Table 4",
        Check(
            "M9-SI is best by every criterion",
            all(best == "M9-SI"),
            ", ".join(f"{CRITERIA[str(c)]}: {model}" for c, model in best.items()),
        ).because(cause, best_explained),
        Check(
            "SI beats FRS in each of the five pairs, by every criterion",
            all(invariant_wins(scores) == 5),
            _wins(scores),
            published="5 of 5 by each, but for a tie in the log score",
        ).because(cause, wins_explained),
        Check(
            "the models rank as published",
            min(rank.values()) > 0.68,
            "rank correlation " + ", ".join(f"{r:.2f} by {CRITERIA[c]}" for c, r in rank.items()),
            cause,
            tolerance="a correlation above 0.68",
            reason="chance exceeds that once in 100",
        ),
    )
