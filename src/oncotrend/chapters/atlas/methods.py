"""The paragraph of methods of an atlas."""

from oncotrend.chapters.areas.expected import Expected
from oncotrend.models.atlas import AreaModel
from oncotrend.models.censored import censoring_method
from oncotrend.tables.labels import listing
from oncotrend.wording import Prose, cited, paragraph


def _model(model: AreaModel, fitted_by: Prose | str) -> Prose:
    has_trends = len(model.table.periods) > 1
    if model.spatial:
        effects = "level and linear trend" if has_trends else "level"
        subject = (
            cited(f"Each area's random {effects} followed the BYM2 model", "riebler")
            + ", scaled within each connected part of the map, "
            + cited("with islands independent", "freni")
            + ". The Poisson model"
        )
    else:
        subject = Prose() + "A Poisson model with an independent random level "
        if has_trends:
            subject += cited("and linear trend for each area", "bernardinelli")
        else:
            subject += "for each area"
    return subject + " was fitted by " + fitted_by + "."


def _priors(model: AreaModel) -> str:
    text = "Standard deviations had exponential priors with mean 0.5"
    if model.spatial:
        text += ", and their spatial shares uniform ones"
    return f"{text}."


def description(
    model: AreaModel, expected: Expected, fitted_by: Prose | str, has_priors: bool
) -> Prose:
    """Describe the expected counts, the model and its fit. Empirical Bayes has no priors."""
    sentences: list[Prose | str] = [expected.method, _model(model, fitted_by)]
    if has_priors:
        sentences.append(_priors(model))
    if model.covariates is not None:
        sentences.append(f"The log risk was linear in {listing(model.covariates.columns)}.")
    return paragraph(
        *sentences,
        f"Relative risks are against {expected.reference}, over all periods together.",
        "Ratios of observed to expected counts have exact Poisson intervals.",
        "Other intervals are central 95% posterior intervals.",
        censoring_method(model.table),
    )
