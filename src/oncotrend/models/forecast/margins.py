"""Bases over time and over the map, in mixed-model form."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from oncotrend.arrays import Array
from oncotrend.inference.penalties import bspline_basis, walk_spectrum


@dataclass(frozen=True)
class TimeMargin:
    """Columns over the past and the future: a constant, a line, then curves, roughest first.

    `curves` is the sum of `known` and `continued`: the splines that the data reach, and the
    later ones, whose coefficients carry on in a straight line (equation 2.8 of Etxeberria et
    al.). `shocks` are the departures of those later coefficients from that line.
    """

    line: Array
    known: Array
    continued: Array
    roughness: Array
    shocks: Array
    splines: Array | None = None  # the plain B-splines

    @property
    def curves(self) -> Array:
        return self.known + self.continued


def _unpenalised(x: Array, null: Array, raw: bool) -> Array:
    """The penalty's null eigenvectors, or with `raw` the columns of the authors' program."""
    return np.column_stack([np.ones_like(x), (x - x.min()) / 1000]) if raw else null


def time_margin(times: Array, past: int, intervals: int | None, raw: bool = False) -> TimeMargin:
    """P-splines on `intervals` over the past; with None, a second-order walk over the years."""
    basis = bspline_basis(times, intervals, times[past - 1]) if intervals else np.eye(len(times))
    size = intervals + 3 if intervals else past
    spectrum = walk_spectrum(np.arange(size, dtype=float), 2)
    later = np.diff(np.eye(basis.shape[1]), 2, axis=0)[size - 2 :]
    shocks = basis[:, size:] @ linalg.inv(later[:, size:])
    known, continued = (
        basis[:, :size] @ spectrum.vectors,
        -shocks @ later[:, :size] @ spectrum.vectors,
    )
    line = _unpenalised(times, (known + continued)[:, :2], raw)
    rough = spectrum.values[:1:-1]
    return TimeMargin(line, known[:, :1:-1], continued[:, :1:-1], rough, shocks, basis)


@dataclass(frozen=True)
class SpaceMargin:
    """Tensor P-splines at the areas' centroids.

    `plane` has the four unpenalised columns. `curves` has three blocks, of sizes `blocks`:
    curved in latitude, in longitude, and in both. `roughness` is (longitude, latitude) × curves.
    """

    plane: Array
    curves: Array
    roughness: Array
    blocks: tuple[int, ...]
    splines: Array  # the plain B-splines


def _rowwise(slow: Array, fast: Array) -> Array:
    return (slow[:, :, None] * fast[:, None, :]).reshape(len(slow), -1)


def space_margin(centroids: Array, intervals: int, raw: bool = False) -> SpaceMargin:
    spectrum = walk_spectrum(np.arange(intervals + 3, dtype=float), 2)
    bases = [bspline_basis(x, intervals) for x in centroids.T]
    flat_1, flat_2 = (
        _unpenalised(x, basis @ spectrum.vectors[:, :2], raw)
        for x, basis in zip(centroids.T, bases, strict=True)
    )
    bent_1, bent_2 = (basis @ spectrum.vectors[:, :1:-1] for basis in bases)
    none, rough = np.zeros(2), spectrum.values[:1:-1]
    blocks = [
        (bent_2, rough, flat_1, none),
        (flat_2, none, bent_1, rough),
        (bent_2, rough, bent_1, rough),
    ]
    return SpaceMargin(
        _rowwise(flat_2, flat_1),
        np.hstack([_rowwise(second, first) for second, _, first, _ in blocks]),
        np.hstack([[np.tile(r1, r2.size), np.repeat(r2, r1.size)] for _, r2, _, r1 in blocks]),
        tuple(r1.size * r2.size for _, r2, _, r1 in blocks),
        _rowwise(bases[1], bases[0]),
    )
