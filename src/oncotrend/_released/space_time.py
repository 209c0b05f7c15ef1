"""Former functions of the chapters `forecast` and `age-space-time`."""

from collections.abc import Sequence

import numpy as np

from oncotrend._released.answers import Answer
from oncotrend.arrays import Array
from oncotrend.chapters.age_space_time import answer as age_space_time
from oncotrend.chapters.areas.answer import Namer
from oncotrend.chapters.forecast import answer as forecast
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.pql import Solution
from oncotrend.inference.stan import Stan, sample_stan
from oncotrend.models.forecast import ForecastFit
from oncotrend.models.forecast.bayes import SD_NAMES, anova_job
from oncotrend.models.forecast.margins import SpaceMargin, TimeMargin
from oncotrend.models.rate_fit import RateFit


def of_forecast(
    fit: ForecastFit, name: Namer = str, record: tuple[str, Sequence[str]] = ("", ())
) -> Answer:
    return Answer.of(forecast.answer(fit, name), record)


def of_age_space_time(fit: RateFit, name: Namer = str) -> Answer:
    return Answer.of(age_space_time.answer(fit, name))


def sample_anova(
    pilot: Solution, space: SpaceMargin, time: TimeMargin, settings: Stan
) -> tuple[Array, dict[str, Array], Diagnostics]:
    """Return draws of the log risks (chain, draw, area, year) and SDs, for a PQL fit's counts."""
    job = anova_job(pilot.model.counts, pilot.model.exposure, space, time)
    data = {**job.data, "pointwise": 0}
    draws, diagnostics = sample_stan(job.program, data, ["log_risk", "sigma"], settings)
    sds = dict(zip(SD_NAMES, np.moveaxis(draws["sigma"], -1, 0), strict=True))
    return draws["log_risk"], sds, diagnostics
