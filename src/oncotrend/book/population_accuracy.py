"""The part of the chapter `accuracy` on projected populations, from the shipped scores."""

import pandas as pd

from oncotrend.book.lesson import Lesson
from oncotrend.locations import ASSETS
from oncotrend.tables.labels import listing


def population_scores() -> pd.DataFrame:
    """Return the scores of the projected population, with the `constant_error` beside them."""
    scores = pd.read_csv(ASSETS / "data" / "population-scores.csv")
    keys = ["set", "kind", "ahead"]
    constant = scores[scores["method"] == "constant"].set_index(keys)["error"]
    projected = scores[scores["method"] == "projected"].drop(columns="method")
    return projected.join(constant.rename("constant_error"), on=keys)


def show_population_scores(page: Lesson) -> None:
    """Show how far a projected population moves a count, on the places kept for the test."""
    scores = population_scores()
    test = scores[scores["set"] == "test"]
    page.table(
        "population",
        scores,
        "The mean absolute error that the population alone causes in a year's count, in places "
        "that were not used to choose the method. The last two columns are for the projected "
        "population.",
        {
            "Of": "{kind}",
            "Places": "{places:d}",
            "Years ahead": "{first:d}–{ahead:d}",
            "Constant, %": "{constant_error:.1f}",
            "Projected, %": "{error:.1f}",
            "Bias, %": "{bias:+.1f}",
            "In 95%": "{in_95:.0f}",
        },
        shown=test.assign(first=test["ahead"] - 4),
    )
    countries = test[test["kind"] == "countries"]
    registries = test[test["kind"] == "registries"]
    page.say(f"""
        In countries, the projected population caused errors of {_percents(countries["error"])}
        at 1–5, 6–10 and 11–15 years ahead. A constant population caused errors of
        {_percents(countries["constant_error"])}, because it does not grow older. The registries'
        populations change less regularly, and their projections caused errors of
        {_percents(registries["error"])}. The 95% intervals included
        {registries["in_95"].min():.0f}% or more of the registries' counts, and
        {countries["in_95"].min():.0f}% of the countries', for which they are wider than needed.
    """)


def _percents(errors: pd.Series) -> str:
    return listing(f"{error:.1f}%" for error in errors)
