"""The paragraph of methods of a joinpoint report."""

from oncotrend.models.joinpoint import JoinpointFit, LeastSquaresFit
from oncotrend.models.joinpoint.design import is_weighted
from oncotrend.models.joinpoint.spec import CHANGE_SDS, CRITERIA
from oncotrend.report.engines import how_fitted
from oncotrend.tables.labels import listing
from oncotrend.tables.rate_series import RateSeries
from oncotrend.wording import Prose, cited, paragraph


def given_rates(series: RateSeries) -> str:
    """Describe rates that a file gave."""
    if not is_weighted(series):
        return "The rates were taken as given."
    return (
        "The rates were taken as given. Where only their standard errors or only their 95% limits "
        "were given, the one was worked out from the other on the log scale."
    )


def least_squares(usual: LeastSquaresFit) -> Prose:
    model = usual.model
    weights = "with equal weights"
    if is_weighted(usual.series):
        weights = "weighted by the log rates' inverse variances"
    if model.joinpoints is None:
        most = model.numbers(len(usual.design))[-1]
        number = f"Their number, from 0 to {most}, was chosen by {CRITERIA[model.criterion]}"
        chosen = cited(number, "kim2023") + "."
    else:
        chosen = Prose() + f"Their number was fixed at {model.joinpoints}."
    steps = ""
    if model.steps:
        steps = f"Every regression also had a change of level in {listing(map(str, model.steps))}."
    return paragraph(
        cited("A log-linear joinpoint regression", "kim2000")
        + f" was fitted by least squares, {weights}, with independent errors of an estimated size.",
        "All sets of joinpoints at the observed periods were tried, with at least two rates "
        "between joinpoints and at each end.",
        chosen,
        "A segment's annual percent change has a t interval, from separate lines without the rates "
        "at the joinpoints, or from the joined lines if a segment is too short for that.",
        cited("The average annual percent change", "clegg")
        + " has a normal interval if its span has a joinpoint.",
        "The estimated annual percent change (EAPC) is from an unweighted regression of the log "
        "rate on the year.",
        steps,
    )


def bayesian(fit: JoinpointFit, number_is_fixed: bool) -> Prose:
    prior = "each further joinpoint halved the prior probability, all places were equally probable,"
    if number_is_fixed:
        prior = "all places were equally probable,"
    sds = [f"{sd:g}" for sd in CHANGE_SDS]
    return (
        f"The Bayesian method averaged over the same sets of joinpoints: {prior} and the changes "
        f"of slope were normal with an SD of {', '.join(sds[:-1])} or {sds[-1]} a year, times the "
        "ratio of the noise's SD to its least-squares estimate. It was fitted by "
        + how_fitted(fit)
        + ". Its segments are those of the most probable number of joinpoints, and their changes "
        "are averaged over all numbers and places. All intervals are 95%."
    )
