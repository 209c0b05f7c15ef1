"""Terms as a Poisson mixed model, in a reduced space that does not grow with the coefficients.

The terms' bases run over cells (years), the last of which may have no counts. Over the cells with
counts, any two basis columns must be equal or linearly independent. The reduced space then has a
slot for each distinct column: one number if all groups share it, and otherwise one a group.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from oncotrend.arrays import Array
from oncotrend.errors import FitError, InputError
from oncotrend.inference.terms import VAGUE, Term

MAX_SIZE = 4000  # of the reduced space; the work grows as its cube
_DELTA = 1e-4


def inverse(matrix: Array) -> Array:
    """Return the inverse of a positive definite matrix."""
    root, failed = linalg.lapack.dpotrf(matrix, lower=True, clean=True)
    if failed:
        raise FitError("PQL met a singular matrix: the model's terms cannot be told apart here.")
    lower = linalg.lapack.dpotri(root, lower=True, overwrite_c=True)[0]
    return lower + np.tril(lower, -1).T


@dataclass(frozen=True)
class Piece:
    """One basis column of one term. It has no `slot` if it is zero wherever there are counts."""

    term: Term
    column: int
    across: Array
    is_fixed: Array  # for each column of `across`: no penalty reaches it
    slot: slice | None

    @property
    def width(self) -> int:
        return self.slot.stop - self.slot.start if self.slot else 0


class MixedModel:
    """Coefficients that no penalty reaches are fixed effects, and the others random."""

    def __init__(self, counts: Array, exposure: Array, terms: Sequence[Term]) -> None:
        has_count = np.isfinite(counts) & (exposure > 0)
        self.past = int(np.flatnonzero(has_count.any(axis=0))[-1]) + 1
        self.counts = np.where(has_count, counts, 0.0)[:, : self.past]
        self.exposure = np.where(has_count, exposure, 0.0)[:, : self.past]
        self.terms = list(terms)
        self.groups = len(counts)
        self.hyperparameters = list(dict.fromkeys(h for t in terms for h in t.hyperparameters))
        # A column is known by its bytes. Adding 0.0 turns -0.0 into 0.0.
        widths: dict[bytes, int] = {}
        for term in terms:
            width = 1 if isinstance(term.across, str) and term.across == "shared" else self.groups
            for column in filter(np.any, term.basis[: self.past].T + 0.0):
                widths[column.tobytes()] = max(width, widths.get(column.tobytes(), 0))
        edges = np.cumsum([0, *widths.values()])
        self.size = int(edges[-1])
        slots = dict(zip(widths, map(slice, edges, edges[1:]), strict=True))
        if self.size > MAX_SIZE:
            raise InputError(
                f"This model has {self.size:,} effects (areas × terms in time), and the limit is "
                f"{MAX_SIZE:,}. Merge areas, or use fewer years."
            )
        self.columns = np.array([np.frombuffer(key) for key in widths]).T
        # The reduced coordinate that each (column, group) reads
        self.index = np.array(
            [np.resize(np.arange(s.start, s.stop), self.groups) for s in slots.values()]
        )
        self.pieces = []
        for term in terms:
            across = term.across_matrix(self.groups)
            is_fixed = np.broadcast_to(term.vague == VAGUE, term.shape(self.groups))
            for j, column in enumerate(term.basis[: self.past].T + 0.0):
                self.pieces.append(
                    Piece(term, j, across, is_fixed[:, j], slots.get(column.tobytes()))
                )
        # The fixed effects, each as its piece's position and its values over the groups
        self.fixed = [
            (k, v) for k, p in enumerate(self.pieces) if p.slot for v in p.across.T[p.is_fixed]
        ]
        self.design = np.zeros((self.size, len(self.fixed)))
        for i, (k, vector) in enumerate(self.fixed):
            self.design[self.pieces[k].slot, i] = vector[: self.pieces[k].width]

    def values(self, free: Array) -> dict[str, float]:
        return {
            h.name: float(h.constrain(u)) for h, u in zip(self.hyperparameters, free, strict=True)
        }

    def _variances(self, free: Array) -> dict[Term, Array]:
        values = self.values(free)
        return {
            t: np.broadcast_to(1 / t.precision(values), t.shape(self.groups)) for t in self.terms
        }

    def _between_groups(self, variances: dict[Term, Array]) -> list[Array | None]:
        random_variances = (
            np.where(p.is_fixed, 0, variances[p.term][:, p.column]) for p in self.pieces
        )
        return [
            p.across * v @ p.across.T if v.any() else None
            for p, v in zip(self.pieces, random_variances, strict=True)
        ]

    def covariances(self, free: Array) -> list[Array | None]:
        """Return each piece's covariance between groups; None for zero."""
        return self._between_groups(self._variances(free))

    def slopes(self, free: Array) -> list[list[Array | None]]:
        """Return the derivatives of `covariances` in each hyperparameter."""
        ends = (
            (self._variances(free + h), self._variances(free - h))
            for h in _DELTA * np.eye(free.size)
        )
        return [
            self._between_groups({t: (up[t] - down[t]) / 2 / _DELTA for t in up})
            for up, down in ends
        ]

    def diagonal(self, blocks: Sequence[Array | None]) -> list[tuple[slice, Array]]:
        """Return the sum of the pieces' blocks, as a block-diagonal matrix of the reduced space."""
        total: dict[int, Array] = {}
        for piece, block in zip(self.pieces, blocks, strict=True):
            if piece.slot and block is not None:
                total[piece.slot.start] = (
                    total.get(piece.slot.start, 0) + block[: piece.width, : piece.width]
                )
        return [(slice(start, start + len(block)), block) for start, block in total.items()]

    def times(self, matrix: Array, blocks: Sequence[Array | None]) -> Array:
        """Return `matrix` times the `diagonal` of these blocks."""
        product = np.zeros_like(matrix)
        for slot, block in self.diagonal(blocks):
            product[..., slot] = matrix[..., slot] @ block
        return product

    def working(self, log_rate: Array) -> tuple[Array, Array]:
        """Return the weights and weighted response of the linear model about these log rates."""
        mean = self.exposure * np.exp(log_rate)
        return mean, mean * log_rate + self.counts - mean

    def reduce(self, log_rate: Array) -> tuple[Array, Array]:
        """Return the working response as an estimate in the reduced space, and its covariance."""
        weight, response = self.working(log_rate)
        grams = self.columns.T * weight[:, None, :] @ self.columns
        grams += 1e-7 * np.eye(len(self.index))  # keeps an area with missing years invertible
        places = self.index.T[:, :, None], self.index.T[:, None, :]
        noise = np.zeros((self.size, self.size))
        if self.size == self.index.size:
            noise[places] = np.linalg.inv(grams)
        else:
            np.add.at(noise, places, grams)
            noise = inverse(noise)
        return noise @ np.bincount(self.index.ravel(), (response @ self.columns).T.ravel()), noise
