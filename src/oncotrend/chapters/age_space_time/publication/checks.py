"""The checks of Tables 1 to 4."""

import numpy as np
import pandas as pd

from oncotrend.chapters.age_space_time.publication.study import BEST_MODEL
from oncotrend.report.checks import Check, on_page, within

CRITERIA = {"dic_c": "corrected DIC", "waic": "WAIC", "ls": "log score"}
_ROUNDING = 1e-9
_PAIRS = 5  # models that come with both kinds of penalty


def exact(claim: str, rows: pd.DataFrame) -> list[Check]:
    """Check that a table's `error` column holds nothing but the computer's rounding."""
    error = rows["error"].max()
    return [
        Check(
            claim,
            error < _ROUNDING,
            f"the largest error is {error:.0e}",
            published="a formula",
            tolerance=f"{_ROUNDING:.0e}",
            reason="the computer's rounding",
            kind="definition",
        )
    ]


def check_table_1(rows: pd.DataFrame) -> list[Check]:
    implied_rates = 1e5 * rows["published_deaths"] / rows["person_years"]
    by_age = rows.loc[rows["by"] == "age", "rate"]
    return [
        within(
            "the printed deaths, divided by the released populations, give the printed rates",
            implied_rates,
            rows["published_rate"],
            0.001,
            "the last digit, as the rates are cut off and not rounded",
            ".3f",
            rows["label"],
        ),
        within(
            "the released deaths differ from the paper's only by the noise that was added",
            rows["deaths"],
            rows["published_deaths"],
            3.6 * np.sqrt(rows["published_deaths"]),
            "3.6 Poisson SDs; the chance that any of the 31 counts exceeds this is 1 in 100",
            ",.0f",
            rows["label"],
        ),
        Check(
            "crude rates rise with age",
            by_age.is_monotonic_increasing,
            f"from {by_age.min():.1f} to {by_age.max():.1f} per 100,000",
        ),
    ]


def invariant_wins(scores: pd.DataFrame) -> pd.Series:
    """Return the number of pairs in which SI beats FRS, by criterion. `scores` are by model."""
    invariant = scores[list(CRITERIA)].filter(like="-SI", axis=0)
    fixed = scores[list(CRITERIA)].filter(like="-FRS", axis=0)
    return (invariant < fixed.to_numpy()).sum()


def _wins_phrase(scores: pd.DataFrame) -> str:
    wins = invariant_wins(scores)
    return ", ".join(f"{wins[name]} of {_PAIRS} by {title}" for name, title in CRITERIA.items())


def _best_models(scores: pd.DataFrame) -> str:
    return " and ".join(scores[list(CRITERIA)].idxmin().unique())


def invariant_gains(scores: pd.DataFrame, column: str) -> pd.Series:
    """Return a criterion under FRS less that under SI, for each pair of models."""
    fixed = scores[column].filter(like="-FRS")
    gains = fixed - scores[column].filter(like="-SI").to_numpy()
    return gains.rename(lambda name: name.removesuffix("-FRS"))


def _quasi_checks(scores: pd.DataFrame) -> list[Check]:
    """Check the paper's two findings by the quasi-DIC."""
    best = scores["quasi_dic"].idxmin()
    gains = invariant_gains(scores, "quasi_dic")
    return [
        Check(f"by the quasi-DIC, {BEST_MODEL} is best", best == BEST_MODEL, f"{best} is lowest"),
        Check(
            "by the quasi-DIC, SI beats FRS in each of the five pairs",
            bool((gains > 0).all()),
            "by " + ", ".join(f"{gain:,.1f} in {name}" for name, gain in gains.items()),
        ),
    ]


def check_table_4(rows: pd.DataFrame, experiment: pd.DataFrame | None = None) -> list[Check]:
    """Check the comparison of models. `experiment` is the table of `refits.noise_experiment`."""
    scores = rows.set_index("model")
    best = scores[list(CRITERIA)].idxmin()
    rank = {c: scores[c].corr(scores[f"published_{c}"], method="spearman") for c in CRITERIA}
    cause = (
        f"The released counts have {scores['dispersion'][BEST_MODEL]:.1f} times the variance of "
        "Poisson counts, and the criteria favour models that fit this noise."
    )
    best_explained = wins_explained = False
    if experiment is not None:
        poisson = experiment[experiment["drawn"] == 1].set_index("model")
        noisy = experiment[experiment["drawn"] == 2].set_index("model")
        cause += (
            f" On Poisson counts simulated from the fit, {_best_models(poisson)} is best, and SI "
            f"beats FRS in {_wins_phrase(poisson)}. When we add noise like that of the released "
            f"data, {_best_models(noisy)} is best, and SI beats FRS in {_wins_phrase(noisy)}."
        )
        best_explained = _best_models(poisson) == BEST_MODEL and _best_models(noisy) != BEST_MODEL
        lost_to_noise = invariant_wins(poisson).sum() - invariant_wins(noisy).sum()
        lost_in_release = _PAIRS * len(CRITERIA) - invariant_wins(scores).sum()
        wins_explained = lost_to_noise >= lost_in_release / 2
    quasi = _quasi_checks(scores) if "quasi_dic" in scores else []
    if quasi and all(check.holds for check in quasi):
        cause += " By the quasi-DIC, which allows for the noise, the paper's findings hold."
        # The quasi-DIC explains a failure of the corrected DIC, and of no other criterion.
        best_explained |= all(best.drop("dic_c") == BEST_MODEL)
        wins_explained |= all(invariant_wins(scores).drop("dic_c") == _PAIRS)
    return on_page(
        "Section 5, Table 4",
        Check(
            f"{BEST_MODEL} is best by every criterion",
            all(best == BEST_MODEL),
            ", ".join(f"{title}: {best[name]}" for name, title in CRITERIA.items()),
        ).because(cause, best_explained),
        Check(
            "SI beats FRS in each of the five pairs, by every criterion",
            all(invariant_wins(scores) == _PAIRS),
            _wins_phrase(scores),
            published="5 of 5 by each, but for a tie in the log score",
        ).because(cause, wins_explained),
        Check(
            "the models rank as published",
            min(rank.values()) > 0.68,
            "rank correlation " + ", ".join(f"{r:.2f} by {CRITERIA[c]}" for c, r in rank.items()),
            cause,
            tolerance="a correlation above 0.68",
            reason="a random order exceeds that with a chance of 1 in 100",
        ),
        *quasi,
    )
