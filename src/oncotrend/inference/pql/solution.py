"""Penalised quasi-likelihood with REML, and the mean squared error of its predictions."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from oncotrend.arrays import Array
from oncotrend.errors import FitError
from oncotrend.inference.pql.mixed import MixedModel, inverse

_ITERATIONS = 200
_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Errors:
    """Errors of predicted log rates (group, cell)."""

    known: Array  # g₁ + g₂: the variance given the hyperparameters
    tuning: Array  # g₃: what estimating the hyperparameters adds
    draws: Array  # (draw, group, cell), jointly normal with variance `mse`

    @property
    def mse(self) -> Array:
        return self.known + 2 * self.tuning


class Solution:
    """The working linear model at one value of the hyperparameters and of the log rates."""

    def __init__(self, model: MixedModel, free: Array, log_rate: Array) -> None:
        self.model = model
        self.free = free
        self.blocks = model.covariances(free)
        self.slopes = model.slopes(free)
        response, covariance = model.reduce(log_rate)
        for slot, block in model.diagonal(self.blocks):
            covariance[slot, slot] += block
        self.precision = inverse(covariance)
        weighted = self.precision @ model.design
        self.fixed_covariance = inverse(model.design.T @ weighted)
        self.fixed_effects = self.fixed_covariance @ (weighted.T @ response)
        projection = self.precision - weighted @ self.fixed_covariance @ weighted.T
        self.residual = projection @ response
        reduced = model.design @ self.fixed_effects + model.times(self.residual, self.blocks)
        self.log_rate = (model.columns @ reduced[model.index]).T
        products = [model.times(projection, slope) for slope in self.slopes]
        quadratic = [model.times(self.residual, slope) @ self.residual for slope in self.slopes]
        self.score = (np.array(quadratic) - [np.trace(p) for p in products]) / 2
        transposed = (np.ascontiguousarray(p.T) for p in products)
        self.information = np.array([[np.vdot(a, b) for b in products] for a in transposed]) / 2

    def _loadings(self, cells: Array) -> Array:
        return np.array([piece.term.basis[cells, piece.column] for piece in self.model.pieces])

    def _cross(self, blocks: Sequence[Array | None], loadings: Array) -> Array:
        """Return the covariance of each (group, loading)'s sum with the reduced space."""
        cross = np.zeros((self.model.groups, loadings.shape[1], self.model.size))
        for piece, block, loading in zip(self.model.pieces, blocks, loadings, strict=True):
            if piece.slot and block is not None:
                cross[..., piece.slot] += loading[:, None] * block[:, None, : piece.width]
        return cross.reshape(-1, self.model.size)

    def _fixed(self, loadings: Array) -> Array:
        return np.column_stack([np.kron(vector, loadings[k]) for k, vector in self.model.fixed])

    def predict(self, cells: Array, names: Collection[str] | None = None) -> Array:
        """Return log rates (group, cell), or the part of them that the named terms give."""
        wanted = [names is None or piece.term.name in names for piece in self.model.pieces]
        loadings = self._loadings(cells) * np.array(wanted)[:, None]
        total = self._fixed(loadings) @ self.fixed_effects
        return (total + self._cross(self.blocks, loadings) @ self.residual).reshape(-1, len(cells))

    def errors(self, cells: Array, draws: int, rng: np.random.Generator) -> Errors:
        """Return the errors of the predicted log rates in these cells, and draws of them."""
        model = self.model
        groups = model.groups
        # Many cells are combinations of a few columns, so the errors are found for those.
        left, sizes, to_cells = linalg.svd(self._loadings(cells), full_matrices=False)
        rank = int(np.sum(sizes > 1e-10 * sizes[0]))
        loadings = left[:, :rank] * sizes[:rank]
        to_cells = to_cells[:rank]
        random = [k for k, block in enumerate(self.blocks) if block is not None]
        outer = loadings[random, :, None] * loadings[random, None, :]
        prior = np.tensordot(np.array([self.blocks[k] for k in random]), outer, (0, 0))
        cross = self._cross(self.blocks, loadings)
        weights = cross @ self.precision
        fixed_remainder = self._fixed(loadings) - weights @ model.design
        covariance = prior.transpose(0, 2, 1, 3).reshape(len(cross), -1) - weights @ cross.T
        covariance += fixed_remainder @ self.fixed_covariance @ fixed_remainder.T
        weight_derivatives = np.array(
            [self._cross(s, loadings) - model.times(weights, s) for s in self.slopes]
        )
        scale = np.sqrt(np.maximum(np.diag(self.information), 1e-300))
        scaled_inverse = linalg.pinvh(self.information / np.outer(scale, scale), rtol=1e-8)
        spread = (
            np.tensordot(scaled_inverse / np.outer(scale, scale), weight_derivatives, 1)
            @ self.precision
        )
        by_group = (len(weight_derivatives), groups, rank, -1)
        tuning = (spread.reshape(by_group) @ weight_derivatives.reshape(by_group).mT).sum(axis=0)
        known = np.einsum("gigj->gij", covariance.reshape(groups, rank, groups, rank))
        known, tuning = (((v @ to_cells) * to_cells).sum(axis=1) for v in (known, tuning))
        values, vectors = linalg.eigh(covariance)
        root = vectors * np.sqrt(values.clip(0)) @ vectors.T
        noise = (rng.standard_normal((draws, len(root))) @ root).reshape(draws, groups, rank)
        return Errors(known, tuning, noise @ to_cells * np.sqrt(1 + 2 * tuning / known))


def solve_pql(model: MixedModel) -> Solution:
    """Alternate the working linear model with Fisher scoring of its REML likelihood."""
    free = np.array([h.start for h in model.hyperparameters])
    low, high = np.transpose([h.bounds for h in model.hyperparameters])
    crude_rate = model.counts.sum() / model.exposure.sum()
    log_rate = np.log((model.counts + 1) / (model.exposure + 1 / crude_rate))
    step_scale = np.ones_like(free)
    previous_step = np.zeros_like(free)
    for _ in range(_ITERATIONS):
        solution = Solution(model, free, log_rate)
        # The ridge keeps a step near 1 where the information vanishes, as an SD slides to zero.
        step = np.linalg.solve(
            solution.information + np.diag(np.abs(solution.score) + 1e-8), solution.score
        )
        step = np.clip(free + step.clip(-1, 1), low, high) - free
        if max(abs(solution.score @ step), np.abs(solution.log_rate - log_rate).max()) < _TOLERANCE:
            return solution
        has_turned = step * previous_step < 0  # a zigzag, which shorter steps damp
        step_scale = np.where(has_turned, step_scale / 2, np.minimum(1.5 * step_scale, 1))
        free = free + step_scale * step
        log_rate = solution.log_rate
        previous_step = step
    raise FitError(f"PQL did not converge in {_ITERATIONS} steps.")
