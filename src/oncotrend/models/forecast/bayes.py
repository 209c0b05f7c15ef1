"""The data and the outputs of `stan/forecast.stan` and of its faster version."""

from collections.abc import Mapping

import numpy as np

from oncotrend.arrays import Array
from oncotrend.inference.priors import Deviation, prior_setting
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.inference.terms import VAGUE
from oncotrend.models.forecast.margins import SpaceMargin, TimeMargin
from oncotrend.models.forecast.spec import PRIOR, anova_penalties

SAMPLER = Stan(warmup=200, draws=700, adapt_delta=0.95)
SD_NAMES = [
    "longitude",
    "latitude",
    "time",
    "interaction_longitude",
    "interaction_latitude",
    "interaction_time",
]


def _deviations(space: SpaceMargin, time: TimeMargin, past: int) -> list[Deviation]:
    """Return the six SDs. Each prior is scaled by its term's typical size when all SDs are 1."""
    constant = np.ones((len(space.plane), 1))
    space_columns = np.hstack([constant, space.plane[:, 1:], space.curves])
    time_columns = np.hstack([time.line, time.curves])[:past]
    penalties = np.array([penalty.T.ravel() for penalty in anova_penalties(space, time).values()])
    precision = np.where(penalties.any(axis=0), penalties.sum(axis=0), VAGUE)
    mean_squares = np.kron((time_columns**2).mean(axis=0), (space_columns**2).mean(axis=0))
    variance = mean_squares / precision  # what each coefficient adds to that of a log risk
    return [
        Deviation(name, PRIOR, (variance @ (penalty > 0)) ** 0.5)
        for name, penalty in zip(SD_NAMES, penalties, strict=True)
    ]


def anova_job(deaths: Array, expected: Array, space: SpaceMargin, time: TimeMargin) -> Job:
    """Return the program with its data. `deaths` are by area and past year, and NaN if missing."""
    areas, past = deaths.shape
    years = len(time.line)
    observed = np.isfinite(deaths) & (expected > 0)
    splines_per_axis = round(space.splines.shape[1] ** 0.5)
    # B-splines sum to one, so a sum over one axis of their product leaves the other's.
    tensor = space.splines.reshape(areas, splines_per_axis, splines_per_axis)
    data = {
        "S": areas,
        "T": past,
        "H": years - past,
        "deaths": np.where(observed, deaths, 0),
        "observed": observed.astype(int),
        "expected": np.nan_to_num(expected),
        "K": splines_per_axis,
        "B_longitude": tensor.sum(axis=1),
        "B_latitude": tensor.sum(axis=2),
        "Kt": time.roughness.size + 2,
        "Kt_new": time.shocks.shape[1],
        "B_time": time.splines,
        "prior_sigma": [prior_setting(sd) for sd in _deviations(space, time, past)],
    }
    outputs = {
        "delta": (),
        "f_s": (areas,),
        "f_t": (years,),
        "log_risk": (areas, years),
        "sigma": (len(SD_NAMES),),
    }
    return Job("fast/forecast", data, outputs, deaths.size)


def components(draws: Mapping[str, Array]) -> dict[str, Array]:
    """Return the posterior means (area, year) of the four parts of the log risk."""
    mean = {name: values.mean(axis=(0, 1)) for name, values in draws.items()}
    parts = {"level": mean["delta"], "space": mean["f_s"][:, None], "time": mean["f_t"]}
    parts["interaction"] = mean["log_risk"] - sum(parts.values())
    return {name: np.broadcast_to(part, mean["log_risk"].shape) for name, part in parts.items()}
