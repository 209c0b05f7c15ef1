"""The ANOVA-type P-spline model of Etxeberria et al., and the seven that they compare it with."""

from dataclasses import dataclass, replace

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.penalties import graph_spectrum
from oncotrend.inference.priors import Deviation, PCPrior
from oncotrend.inference.terms import Across, StandardTerm, Term, leroux
from oncotrend.models.forecast.margins import SpaceMargin, TimeMargin, space_margin, time_margin
from oncotrend.tables.neighbours import Neighbours

# name: (time, interaction). A rival's spatial effect is Leroux's, unless it is a tensor spline.
_RIVALS = {
    "car-rw2": ("walk", None),
    "car-rw2-structured": ("walk", "structured"),
    "car-rw2-unstructured": ("walk", "unstructured"),
    "car-pspline": ("spline", None),
    "car-pspline-interaction": ("spline", "structured"),
    "pspline-by-area": ("spline", "by area"),
}
MODELS = (*_RIVALS, "pspline-tensor", "anova")
PRIOR = PCPrior(upper=5.0)  # Stan's; PQL has none
_AXES = ("longitude", "latitude", "time")


@dataclass(frozen=True)
class Forecaster:
    """A forecasting model.

    Parameters
    ----------
    name : str
        One of `MODELS`. The chapter `forecast` describes each.
    as_published : bool
        For `anova`, follow the program that gave the published numbers: its unpenalised columns,
        its order of penalties, its sign, its shocks of variance 1, and its variance of a count.
    space_intervals : int
        The number of intervals between the knots in longitude, and in latitude.
    time_intervals : int
        The same over the observed years. A short table gets fewer.

    Examples
    --------
    >>> Forecaster(time_intervals=4).name
    'anova'
    """

    name: str = "anova"
    as_published: bool = False
    space_intervals: int = 10
    time_intervals: int = 8

    def __post_init__(self) -> None:
        if self.name not in MODELS:
            raise InputError(f"No model {self.name!r}; choose {', '.join(MODELS)}.")
        if self.as_published and self.name != "anova":
            raise InputError("Only the anova model has an as_published form.")
        if min(self.space_intervals, self.time_intervals) < 1:
            raise InputError("A basis needs at least one interval.")

    def margins(
        self, times: Array, past: int, neighbours: Neighbours
    ) -> tuple[SpaceMargin, TimeMargin]:
        """Return the bases over the map and over time. The first `past` times have counts."""
        space = space_margin(neighbours.locations(), self.space_intervals, self.as_published)
        time = time_margin(times, past, self._intervals(past), self.as_published)
        return space, time

    def _intervals(self, past: int) -> int:
        return min(self.time_intervals, past // 2 - 1)

    def terms(self, times: Array, past: int, neighbours: Neighbours) -> list[Term]:
        """Return terms named `level`, `space`, `time` and `interaction`, over past and future."""
        if self.name == "anova":
            return anova_terms(*self.margins(times, past, neighbours), self.as_published)
        if self.name == "pspline-tensor":
            return _tensor_terms(*self.margins(times, past, neighbours))
        smoother, interaction = _RIVALS[self.name]
        intervals = self._intervals(past) if smoother == "spline" else None
        time = time_margin(times, past, intervals)
        return _rival_terms(time, past, interaction, neighbours.adjacency.astype(float))


def _deviation(name: str) -> Deviation:
    return Deviation(name, PRIOR)


def _shock_penalty(time: TimeMargin, name: str) -> dict[Deviation, Array]:
    return {_deviation(name): np.ones(time.shocks.shape[1])}


def _tensor_penalties(space: SpaceMargin, time: TimeMargin) -> Array:
    """Return the roughness along each of the `_AXES`, by spatial column and time column."""
    # The four columns of the plane and the two of the line have no roughness.
    longitude, latitude = np.pad(space.roughness, [(0, 0), (4, 0)])[..., None]
    in_time = np.pad(time.roughness, (2, 0))
    return np.array(np.broadcast_arrays(longitude, latitude, in_time))


def _tensor_terms(space: SpaceMargin, time: TimeMargin) -> list[Term]:
    penalties = dict(zip(map(_deviation, _AXES), _tensor_penalties(space, time), strict=True))
    space_columns = np.hstack([space.plane, space.curves])
    time_columns = np.hstack([time.line, time.curves])
    return [
        Term("interaction", time_columns, penalties, space_columns),
        Term("interaction", time.shocks, _shock_penalty(time, "time"), space.splines),
    ]


def anova_penalties(
    space: SpaceMargin, time: TimeMargin, as_published: bool = False
) -> dict[Deviation, Array]:
    """Return the six penalties, each over (constant, plane, curves) × (constant, line, curves)."""
    roughness = _tensor_penalties(space, time)
    if as_published:
        # The columns run through all spatial blocks at each time, but the penalties through all
        # times in each block.
        blocks = np.split(roughness[:, 4:, 2:], np.cumsum(space.blocks)[:-1], axis=1)
        stacked = np.hstack([block.mT.reshape(3, -1) for block in blocks])
        roughness[:, 4:, 2:] = stacked.reshape(3, time.roughness.size, -1).mT
    space_index, time_index = np.indices(roughness.shape[1:])
    is_main_effect = np.array([time_index == 0, time_index == 0, space_index == 0])
    main_effects = np.where(is_main_effect, roughness, 0.0)
    interactions = roughness - main_effects
    names = [*_AXES, *(f"interaction_{axis}" for axis in _AXES)]
    return dict(zip(map(_deviation, names), [*main_effects, *interactions], strict=True))


def anova_terms(space: SpaceMargin, time: TimeMargin, as_published: bool = False) -> list[Term]:
    """Return the terms of the ANOVA-type model. The last two move only the forecast."""
    penalties = anova_penalties(space, time, as_published)
    constant = time.line[:, :1]
    space_columns = np.hstack([space.plane[:, 1:], space.curves])
    time_columns = np.hstack([time.line[:, 1:], time.curves])
    trend_columns = time_columns
    if as_published:
        trend_columns = np.hstack([time.line[:, 1:], time.known - time.continued])

    def block(name: str, basis: Array, across: Across, rows: slice, columns: slice) -> Term:
        in_block = {sd: penalty[rows, columns] for sd, penalty in penalties.items()}
        used = {sd: penalty for sd, penalty in in_block.items() if penalty.any()}
        return Term(name, basis, used, across)

    def shocks(name: str, deviation: str, across: Across) -> Term:
        if as_published:
            return StandardTerm(name, time.shocks, across=across)
        return Term(name, time.shocks, _shock_penalty(time, deviation), across)

    first = slice(1)
    rest = slice(1, None)
    return [
        block("level", constant, "shared", first, first),
        block("space", constant, space_columns, rest, first),
        block("time", trend_columns, "shared", first, rest),
        block("interaction", time_columns, space_columns, rest, rest),
        shocks("time", "time", "shared"),
        shocks("interaction", "interaction_time", space.splines),
    ]


def _noise_term(time: TimeMargin, past: int) -> Term:
    """Return independent noise in every cell. Over the past, the walk's columns are orthonormal."""
    identity = np.eye(len(time.line))
    past_columns = identity[:, :past] @ np.hstack([time.line, time.curves])[:past]
    columns = np.hstack([past_columns, identity[:, past:]])
    return Term("interaction", columns, {_deviation("noise"): np.ones(len(identity))}, "separate")


def _rival_terms(
    time: TimeMargin, past: int, interaction: str | None, adjacency: Array
) -> list[Term]:
    constant = time.line[:, :1]
    line = time.line[:, 1:]
    curves = np.hstack([time.curves, time.shocks])
    roughness = np.concatenate([time.roughness, np.ones(time.shocks.shape[1])])
    if interaction == "by area":
        space = Term("space", constant, {_deviation("space"): np.ones(1)}, "separate")
    else:
        space = replace(leroux("space", adjacency, 1, PRIOR), basis=constant)
    main_effects = [
        Term("level", constant),
        space,
        Term("time", line),
        Term("time", curves, {_deviation("time"): roughness}),
    ]
    if interaction is None:
        return main_effects
    if interaction == "unstructured":
        return [*main_effects, _noise_term(time, past)]
    graph = graph_spectrum(adjacency).penalised
    across: Across
    if interaction == "by area" or not graph.values.size:
        across = "separate"
        weights = np.ones((1, 1))
    else:
        across = graph.vectors
        weights = graph.values[:, None]
    return [
        *main_effects,
        Term("interaction", line, {_deviation("slope"): weights}, across),
        Term("interaction", curves, {_deviation("curve"): weights * roughness}, across),
    ]
