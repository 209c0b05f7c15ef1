"""A model of counts on thousands of groups, whose effects are sparse random fields.

A group's log rate in cell t is the sum over fields f of `basis[t, f]` times the group's value in
that field. The value is a regression plus a BYM2 effect, or without a graph an independent one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from oncotrend.arrays import Array
from oncotrend.errors import FitError
from oncotrend.inference.censoring import Censored
from oncotrend.inference.laplace.sparse import Icar, SparseGaussian
from oncotrend.inference.priors import Deviation, Hyperparameter, Proportion

_STEPS = 100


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


class FieldModel:
    """Its unknowns are the coefficients, and each field's standardised random effects."""

    def __init__(
        self,
        counts: Array,
        exposure: Array,
        basis: Array,
        fields: Sequence[Field],
        icar: Icar | None = None,
        censored: Censored | None = None,
    ) -> None:
        self.counts = counts
        self.exposure = exposure
        self.basis = basis
        self.fields = fields
        self.censored = censored
        self.hyperparameters: list[Hyperparameter] = [field.sd for field in fields]
        if icar:
            self.hyperparameters += [Proportion(f"{field.sd.name}_mixing") for field in fields]
        groups = len(counts)
        widths = [field.regressors.shape[1] for field in fields]
        self.kinds = 2 if icar else 1  # of random effect in a field: unstructured, and spatial
        self.fixed = sum(widths)
        blocks = len(fields) * self.kinds
        self.size = self.fixed + blocks * groups
        # Each group touches a few unknowns: their `index`, their `field`, and a factor.
        starts = self.fixed + groups * np.arange(blocks)
        fixed_index = np.tile(np.arange(self.fixed), (groups, 1))
        self.index = np.hstack([fixed_index, starts + np.arange(groups)[:, None]])
        self.field = np.repeat(
            np.tile(np.arange(len(fields)), 2), widths + [self.kinds] * len(fields)
        )
        self.factors = np.hstack([*(f.regressors for f in fields), np.ones((groups, blocks))])
        self.pairs = np.triu_indices(self.field.size)

        rows, columns, self.prior_values = self._prior_entries(starts, icar)
        upper = sparse.csr_array((self.prior_values, (rows, columns)), (self.size,) * 2)
        self.prior = upper + upper.T - sparse.diags_array(upper.diagonal())
        constraints = [np.zeros((0, self.size))]
        if icar:
            for start in starts[1::2]:
                padding = [(0, 0), (start, self.size - start - groups)]
                constraints.append(np.pad(icar.parts, padding))
        first, second = (self.index[:, side].ravel() for side in self.pairs)
        self.gaussian = SparseGaussian(
            np.r_[rows, first], np.r_[columns, second], np.vstack(constraints)
        )

    def _prior_entries(self, starts: Array, icar: Icar | None) -> list[Array]:
        """Return one triangle of the prior precision, as rows, columns and values."""
        fixed = np.arange(self.fixed)
        nodes = np.arange(len(self.counts))
        widths = [field.regressors.shape[1] for field in self.fields]
        entries = [(fixed, fixed, np.repeat([f.vague**-2.0 for f in self.fields], widths))]
        for start in starts[:: self.kinds]:
            entries.append((start + nodes, start + nodes, np.ones(nodes.size)))
        if icar:
            rows, columns, values = icar.entries()
            for start in starts[1::2]:
                entries.append((start + rows, start + columns, values))
        return [np.concatenate(part) for part in zip(*entries, strict=True)]

    def _scales(self, free: Array) -> Array:
        """Return what each unknown is multiplied by."""
        values = np.array([h.constrain(u) for h, u in zip(self.hyperparameters, free, strict=True)])
        sd, mixing = np.split(values, [len(self.fields)])
        parts = sd[:, None] * np.sqrt([1 - mixing, mixing]).T if mixing.size else sd
        return np.r_[np.ones(self.fixed), parts.repeat(len(self.counts))]

    def values(self, effects: Array) -> Array:
        """Return the fields as (..., group, field), from unknowns in their own units."""
        return (effects[..., self.index] * self.factors) @ np.eye(len(self.fields))[self.field]

    def _gather(self, by_cell: Array, scales: Array) -> Array:
        contributions = (by_cell @ self.basis)[:, self.field] * self.factors
        return scales * np.bincount(self.index.ravel(), contributions.ravel(), self.size)

    def _evaluate(self, x: Array, scales: Array) -> tuple[float, Sequence[Array]]:
        """Return the log density, and the likelihood's three derivatives as `Censored` has them."""
        log_rate = np.minimum(self.values(scales * x) @ self.basis.T, 100)
        mean = self.exposure * np.exp(log_rate)
        log_density = np.vdot(self.counts, log_rate) - mean.sum() - x @ (self.prior @ x) / 2
        exact = self.counts - mean, mean, mean
        if not self.censored:
            return float(log_density), exact
        censored = self.censored.derivatives(log_rate)
        log_density += self.censored.log_density(log_rate.ravel()).sum()
        return float(log_density), [a + b for a, b in zip(exact, censored, strict=True)]

    def _factorise(self, weight: Array, scales: Array) -> None:
        gram = weight @ (self.basis[:, :, None] * self.basis[:, None]).reshape(len(self.basis), -1)
        loadings = self.factors * scales[self.index]
        a, b = self.pairs
        entries = (
            gram[:, self.field[a] * len(self.fields) + self.field[b]]
            * loadings[:, a]
            * loadings[:, b]
        )
        self.gaussian.factorise(np.r_[self.prior_values, entries.ravel()])

    def condition(self, free: Array, start: Array | None = None, tolerance: float = 1e-3) -> Point:
        """Find the mode by Newton's method, reusing a factorisation while steps shrink quickly."""
        scales = self._scales(free)
        x = np.zeros(self.size) if start is None else start / scales
        if start is None:
            x[0] = np.log(self.counts.sum() / self.exposure.sum())
        log_density, derivatives = self._evaluate(x, scales)
        previous_gain = np.inf
        self._factorise(derivatives[1], scales)
        for _ in range(_STEPS):
            gradient = self._gather(derivatives[0], scales) - self.prior @ x
            step = self.gaussian.solve(gradient)
            gain = gradient @ step
            if gain < 1e-3 * tolerance:
                break
            if gain > previous_gain / 4:
                self._factorise(derivatives[1], scales)
                step = self.gaussian.solve(gradient)
            lowest_accepted = log_density - 1e-12 * abs(log_density)
            log_density, derivatives = self._evaluate(x + step, scales)
            while log_density < lowest_accepted:
                step = step / 2
                log_density, derivatives = self._evaluate(x + step, scales)
            x = x + step
            previous_gain = gain
        else:
            raise FitError("The Laplace approximation found no mode; the data may be too sparse.")
        if np.isfinite(previous_gain):
            self._factorise(derivatives[1], scales)
        log_density += sum(h.log_prior(u) for h, u in zip(self.hyperparameters, free, strict=True))
        return Point(free, x * scales, log_density - self.gaussian.log_determinant() / 2)

    def draws(self, free: Array, mode: Array, count: int, rng: np.random.Generator) -> Array:
        """Return draws about the mode, moved for skewness as in `LatentModel.mean`.

        The variances that the move needs are those of the draws themselves.
        """
        scales = self._scales(free)
        _, (_, weight, third) = self._evaluate(mode / scales, scales)
        self._factorise(weight, scales)
        noise = scales * self.gaussian.noise(max(count, 16), rng)
        values = self.values(noise).transpose(1, 2, 0)
        covariance = values @ values.mT / len(noise)
        variance = ((covariance @ self.basis.T) * self.basis.T).sum(axis=1)
        shift = -scales * self.gaussian.solve(self._gather(third * variance, scales)) / 2
        return mode + shift + noise[:count]
