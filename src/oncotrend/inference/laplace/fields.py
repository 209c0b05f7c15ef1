"""Nested Laplace for counts on thousands of groups, whose effects are sparse random fields.

A group's log rate in cell t is the sum over fields f of `basis[t, f]` times the group's value in
that field. The value is a regression plus a BYM2 effect, or without a graph an independent one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import linalg, optimize, sparse
from threadpoolctl import threadpool_limits

from oncotrend.arrays import Array
from oncotrend.errors import FitError
from oncotrend.inference.censoring import Censored
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.laplace.integration import integrate
from oncotrend.inference.laplace.settings import Laplace
from oncotrend.inference.laplace.sparse import Icar, SparseGaussian
from oncotrend.inference.priors import Deviation, Hyperparameter, Proportion

_STEPS = 100
_STENCIL = 0.1  # the spacing, in log SDs and logits, over which the curvature is taken


@dataclass(frozen=True)
class Field:
    """`regressors` is (group, coefficient). Each coefficient is normal with SD `vague`."""

    sd: Deviation
    regressors: Array
    vague: float


@dataclass(frozen=True)
class Point:
    """`mode` is in the effects' own units, which change least from one point to the next."""

    free: Array
    mode: Array
    log_posterior: float


@dataclass(frozen=True)
class FieldDraws:
    coefficients: list[Array]  # for each field, (draw, coefficient)
    values: Array  # (draw, group, field), with the regression
    hyperparameters: dict[str, Array]
    diagnostics: Diagnostics


class FieldModel:
    """Its unknowns are the coefficients, and standardised own and spatial parts of each field."""

    def __init__(
        self,
        counts: Array,
        exposure: Array,
        basis: Array,
        fields: Sequence[Field],
        icar: Icar | None = None,
        censored: Censored | None = None,
    ) -> None:
        self.counts, self.exposure, self.basis, self.censored = counts, exposure, basis, censored
        self.fields, groups = fields, len(counts)
        self.hyperparameters: list[Hyperparameter] = [field.sd for field in fields]
        self.hyperparameters += [Proportion(f"{f.sd.name}_mixing") for f in fields if icar]
        widths, self.kinds = [field.regressors.shape[1] for field in fields], 2 if icar else 1
        self.fixed, blocks = sum(widths), len(fields) * self.kinds
        self.size = self.fixed + blocks * groups
        # Each group touches a few unknowns: their `index`, their `field`, and a factor.
        starts, nodes = self.fixed + groups * np.arange(blocks), np.arange(groups)
        self.index = np.hstack(
            [np.tile(np.arange(self.fixed), (groups, 1)), starts + nodes[:, None]]
        )
        self.field = np.repeat(
            np.tile(np.arange(len(fields)), 2), widths + [self.kinds] * len(fields)
        )
        self.factors = np.hstack([*(f.regressors for f in fields), np.ones((groups, blocks))])
        self.pairs = np.triu_indices(self.field.size)
        known = np.arange(self.fixed)
        entries = [(known, known, np.repeat([f.vague**-2.0 for f in fields], widths))]
        entries += [
            (start + nodes, start + nodes, np.ones(groups)) for start in starts[:: self.kinds]
        ]
        constraints = [np.zeros((0, self.size))]
        if icar:
            rows, columns, values = icar.entries()
            for start in starts[1::2]:
                entries.append((start + rows, start + columns, values))
                constraints.append(
                    np.pad(icar.parts, [(0, 0), (start, self.size - start - groups)])
                )
        rows, columns, self.prior_values = map(np.concatenate, zip(*entries, strict=True))
        upper = sparse.csr_array((self.prior_values, (rows, columns)), (self.size,) * 2)
        self.prior = upper + upper.T - sparse.diags_array(upper.diagonal())
        first, second = (self.index[:, side].ravel() for side in self.pairs)
        self.gaussian = SparseGaussian(
            np.r_[rows, first], np.r_[columns, second], np.vstack(constraints)
        )

    def _units(self, free: Array) -> Array:
        """What each unknown is multiplied by."""
        values = np.array([h.constrain(u) for h, u in zip(self.hyperparameters, free, strict=True)])
        sd, mixing = np.split(values, [len(self.fields)])
        parts = sd[:, None] * np.sqrt([1 - mixing, mixing]).T if mixing.size else sd
        return np.r_[np.ones(self.fixed), parts.repeat(len(self.counts))]

    def values(self, effects: Array) -> Array:
        """(..., group, field), from unknowns in their own units."""
        return (effects[..., self.index] * self.factors) @ np.eye(len(self.fields))[self.field]

    def _gather(self, by_cell: Array, units: Array) -> Array:
        pulls = (by_cell @ self.basis)[:, self.field] * self.factors
        return units * np.bincount(self.index.ravel(), pulls.ravel(), self.size)

    def _evaluate(self, x: Array, units: Array) -> tuple[float, Sequence[Array]]:
        """The log density, and the likelihood's three derivatives as `Censored` has them."""
        log_rate = np.minimum(self.values(units * x) @ self.basis.T, 100)
        mean = self.exposure * np.exp(log_rate)
        height = np.vdot(self.counts, log_rate) - mean.sum() - x @ (self.prior @ x) / 2
        found = self.counts - mean, mean, mean
        if not self.censored:
            return float(height), found
        more = self.censored.derivatives(log_rate)
        height += self.censored.log_density(log_rate.ravel()).sum()
        return float(height), [a + b for a, b in zip(found, more, strict=True)]

    def _factorise(self, weight: Array, units: Array) -> None:
        gram = weight @ (self.basis[:, :, None] * self.basis[:, None]).reshape(len(self.basis), -1)
        loads, (a, b) = self.factors * units[self.index], self.pairs
        own = gram[:, self.field[a] * len(self.fields) + self.field[b]] * loads[:, a] * loads[:, b]
        self.gaussian.factorise(np.r_[self.prior_values, own.ravel()])

    def condition(self, free: Array, start: Array | None = None, tolerance: float = 1e-3) -> Point:
        """Newton's method. A factorisation serves for as long as its steps shrink quickly."""
        units = self._units(free)
        x = np.zeros(self.size) if start is None else start / units
        if start is None:
            x[0] = np.log(self.counts.sum() / self.exposure.sum())
        (height, slopes), before = self._evaluate(x, units), np.inf
        self._factorise(slopes[1], units)
        for _ in range(_STEPS):
            gradient = self._gather(slopes[0], units) - self.prior @ x
            step = self.gaussian.solve(gradient)
            if (gain := gradient @ step) < 1e-3 * tolerance:
                break
            if gain > before / 4:
                self._factorise(slopes[1], units)
                step = self.gaussian.solve(gradient)
            while (trial := self._evaluate(x + step, units))[0] < height - 1e-12 * abs(height):
                step = step / 2
            x, (height, slopes), before = x + step, trial, gain
        else:
            raise FitError("The Laplace approximation found no mode; the data may be too sparse.")
        if np.isfinite(before):
            self._factorise(slopes[1], units)
        height += sum(h.log_prior(u) for h, u in zip(self.hyperparameters, free, strict=True))
        return Point(free, x * units, height - self.gaussian.log_determinant() / 2)

    def draws(self, free: Array, mode: Array, count: int, rng: np.random.Generator) -> Array:
        """About the mode, moved for the likelihood's skewness as in `LatentModel.mean`.

        The variances that the move needs are those of the draws themselves.
        """
        units = self._units(free)
        _, (_, weight, third) = self._evaluate(mode / units, units)
        self._factorise(weight, units)
        noise = units * self.gaussian.noise(max(count, 16), rng)
        values = self.values(noise).transpose(1, 2, 0)
        covariance = values @ values.mT / len(noise)
        variance = ((covariance @ self.basis.T) * self.basis.T).sum(axis=1)
        shift = -units * self.gaussian.solve(self._gather(third * variance, units)) / 2
        return mode + shift + noise[:count]


def _peak(model: FieldModel) -> tuple[Point, Array]:
    """The hyperparameters' mode and covariance, without derivatives, which would cost more."""
    best = model.condition(np.array([h.start for h in model.hyperparameters]))
    offset = best.log_posterior

    def depth(free: Array) -> float:
        nonlocal best
        at = model.condition(free, best.mode)
        best = max(best, at, key=lambda point: point.log_posterior)
        return offset - at.log_posterior

    limits = [(max(h.bounds[0], -9), min(h.bounds[1], 9)) for h in model.hyperparameters]
    options = {"initial_tr_radius": 1, "final_tr_radius": 0.02, "maxfev": 200}
    optimize.minimize(depth, best.free, method="COBYQA", bounds=limits, options=options)

    def fall(move: Array) -> float:
        return best.log_posterior - model.condition(best.free + move, best.mode).log_posterior

    moves = _STENCIL * np.eye(best.free.size)
    ahead = [fall(move) for move in moves]
    curvature = np.diag([a + fall(-move) for a, move in zip(ahead, moves, strict=True)])
    for i, j in combinations(range(len(moves)), 2):
        curvature[i, j] = curvature[j, i] = fall(moves[i] + moves[j]) - ahead[i] - ahead[j]
    values, vectors = linalg.eigh(curvature / _STENCIL**2)
    return best, vectors / np.maximum(values, 0.2) @ vectors.T


def sample_fields(model: FieldModel, settings: Laplace) -> FieldDraws:
    rng = np.random.default_rng(settings.seed)
    coefficients = np.empty((settings.draws, model.fixed))
    values = np.empty((settings.draws, len(model.counts), len(model.fields)))
    with threadpool_limits(1):
        peak, covariance = _peak(model)
        grid = integrate(model, peak, settings.points, rng, covariance)
        chosen = grid.resample(settings.draws, rng)
        for point in np.unique(chosen):
            rows = np.flatnonzero(chosen == point)
            draws = model.draws(grid.points[point], grid.modes[point], rows.size, rng)
            coefficients[rows], values[rows] = draws[:, : model.fixed], model.values(draws)
    free = zip(model.hyperparameters, grid.points[chosen].T, strict=True)
    return FieldDraws(
        [coefficients[:, model.field[: model.fixed] == f] for f in range(len(model.fields))],
        values,
        {h.name: h.constrain(u) for h, u in free},
        Diagnostics("laplace", effective_points=grid.effective_points),
    )
