"""The paragraph of methods of a report on rates by age, area and time."""

from oncotrend.chapters.age_space_time.rivals import varying_axes
from oncotrend.models.age_space_time import SplineFit
from oncotrend.report.engines import how_fitted
from oncotrend.wording import Prose, Words, cited

INTERVALS = (
    "Observed rates have exact Poisson intervals. Other intervals are central 95% posterior "
    "intervals."
)


def model_description(fit: SplineFit, name: str | None, words: Words) -> Prose:
    """Describe the model and its fit. `name` is None for a model that was given as an object."""
    model = fit.model
    counts = "overdispersed Poisson counts" if model.overdispersion else "Poisson counts"
    which = f"model {name}" if name else f"a model with the terms {' + '.join(model.smooths)}"
    text = Prose() + f"{words.Counts} were modelled as {counts} by {which}: a Leroux spatial effect"
    if axes := varying_axes(fit.table):
        text += " and cubic " + cited(f"P-splines in {' and '.join(axes)}", "goicoa")
        text += f" with penalties of order {model.order}"
    return text + ", fitted by " + how_fitted(fit) + "."


def refit_description(flexible_fit: SplineFit) -> Prose:
    """Describe the fit behind the maps of probabilities."""
    changes = "allows for overdispersion"
    if len(flexible_fit.table.ages) > 1:
        changes = f"uses a larger age basis, {changes}"
    return (
        f"The refit behind the answer and the probability maps {changes}, and was fitted by "
        + how_fitted(flexible_fit)
        + "."
    )
