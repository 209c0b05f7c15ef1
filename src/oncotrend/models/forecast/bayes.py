"""What `stan/forecast.stan` and its twin take, and what they give back."""

from collections.abc import Mapping

import numpy as np

from oncotrend.arrays import Array
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.job import Job
from oncotrend.inference.pql import Solution
from oncotrend.inference.priors import Deviation, prior_setting
from oncotrend.inference.stan import Stan, sample_stan
from oncotrend.inference.terms import VAGUE
from oncotrend.models.forecast.margins import SpaceMargin, TimeMargin
from oncotrend.models.forecast.spec import PRIOR, anova_penalties

SAMPLER = Stan(warmup=200, draws=700, adapt_delta=0.95)
SD_NAMES = [
    f"{term}{axis}" for term in ("", "interaction_") for axis in ("longitude", "latitude", "time")
]


def _deviations(space: SpaceMargin, time: TimeMargin, past: int) -> list[Deviation]:
    """Each prior is scaled by the typical size of its term when all the term's SDs are 1."""
    in_space = np.hstack([np.ones((len(space.plane), 1)), space.plane[:, 1:], space.curves])
    in_time = np.hstack([time.line, time.curves])[:past]
    penalty = np.array([p.T.ravel() for p in anova_penalties(space, time).values()])
    variance = np.kron((in_time**2).mean(axis=0), (in_space**2).mean(axis=0))
    variance /= np.where(penalty.any(axis=0), penalty.sum(axis=0), VAGUE)
    return [
        Deviation(name, PRIOR, (variance @ (p > 0)) ** 0.5)
        for name, p in zip(SD_NAMES, penalty, strict=True)
    ]


def anova_job(deaths: Array, expected: Array, space: SpaceMargin, time: TimeMargin) -> Job:
    """For deaths by area and past year, which are NaN where missing."""
    (areas, past), years = deaths.shape, len(time.line)
    size, observed = round(space.splines.shape[1] ** 0.5), np.isfinite(deaths) & (expected > 0)
    tensor = space.splines.reshape(areas, size, size)  # along either axis, B-splines sum to one
    data = {
        "S": areas,
        "T": past,
        "H": years - past,
        "deaths": np.where(observed, deaths, 0),
        "observed": observed.astype(int),
        "expected": np.nan_to_num(expected),
        "K": size,
        "B_longitude": tensor.sum(axis=1),
        "B_latitude": tensor.sum(axis=2),
        "Kt": time.roughness.size + 2,
        "Kt_new": time.shocks.shape[1],
        "B_time": time.splines,
        "prior_sigma": [prior_setting(d) for d in _deviations(space, time, past)],
    }
    outputs = {"delta": (), "f_s": (areas,), "f_t": (years,), "log_risk": (areas, years)}
    return Job("fast/forecast", data, {**outputs, "sigma": (6,)}, deaths.size)


def components(draws: Mapping[str, Array]) -> dict[str, Array]:
    """The posterior means (area, year) of the four parts of the log risk."""
    mean = {name: values.mean(axis=(0, 1)) for name, values in draws.items()}
    parts = {"level": mean["delta"], "space": mean["f_s"][:, None], "time": mean["f_t"]}
    parts["interaction"] = mean["log_risk"] - sum(parts.values())
    return {name: np.broadcast_to(part, mean["log_risk"].shape) for name, part in parts.items()}


def sample_anova(
    pilot: Solution, space: SpaceMargin, time: TimeMargin, settings: Stan
) -> tuple[Array, dict[str, Array], Diagnostics]:
    """Draws of the log risks (chain, draw, area, year) and the six SDs, for a PQL fit's counts."""
    job = anova_job(pilot.model.counts, pilot.model.exposure, space, time)
    data = {**job.data, "pointwise": 0}
    draws, diagnostics = sample_stan(job.program, data, ["log_risk", "sigma"], settings)
    sds = dict(zip(SD_NAMES, np.moveaxis(draws["sigma"], -1, 0), strict=True))
    return draws["log_risk"], sds, diagnostics
