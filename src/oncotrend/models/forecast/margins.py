"""Bases over time and over the map, in mixed-model form."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from oncotrend.arrays import Array
from oncotrend.inference.penalties import bspline_basis, walk_spectrum

# All of a second-order penalty's eigenvectors but its first two, with the roughest first
_PENALISED = slice(None, 1, -1)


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


def _unpenalised(x: Array, null_columns: Array, as_published: bool) -> Array:
    """Return the penalty's null eigenvectors, or else the columns of the authors' program."""
    if as_published:
        return np.column_stack([np.ones_like(x), (x - x.min()) / 1000])
    return null_columns


def time_margin(
    times: Array, past: int, intervals: int | None, as_published: bool = False
) -> TimeMargin:
    """Return P-splines with `intervals` over the past; with None, a second-order random walk."""
    if intervals:
        basis = bspline_basis(times, intervals, times[past - 1])
        reached = intervals + 3  # the splines that the data reach
    else:
        basis = np.eye(len(times))
        reached = past
    spectrum = walk_spectrum(np.arange(reached, dtype=float), 2)
    later_differences = np.diff(np.eye(basis.shape[1]), 2, axis=0)[reached - 2 :]
    shocks = basis[:, reached:] @ linalg.inv(later_differences[:, reached:])
    known = basis[:, :reached] @ spectrum.vectors
    continued = -shocks @ later_differences[:, :reached] @ spectrum.vectors
    return TimeMargin(
        line=_unpenalised(times, (known + continued)[:, :2], as_published),
        known=known[:, _PENALISED],
        continued=continued[:, _PENALISED],
        roughness=spectrum.values[_PENALISED],
        shocks=shocks,
        splines=basis,
    )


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


def _row_kronecker(slow: Array, fast: Array) -> Array:
    """Return the Kronecker product of each row of `slow` with the same row of `fast`."""
    return (slow[:, :, None] * fast[:, None, :]).reshape(len(slow), -1)


@dataclass(frozen=True)
class _Columns:
    """Columns along one axis of the map, with the penalty's eigenvalue for each."""

    values: Array
    roughness: Array


def _axis(x: Array, intervals: int, as_published: bool) -> tuple[Array, _Columns, _Columns]:
    """Return the B-splines along one axis, their straight columns, and their curved ones."""
    spectrum = walk_spectrum(np.arange(intervals + 3, dtype=float), 2)
    splines = bspline_basis(x, intervals)
    line = _unpenalised(x, splines @ spectrum.vectors[:, :2], as_published)
    curves = splines @ spectrum.vectors[:, _PENALISED]
    return splines, _Columns(line, np.zeros(2)), _Columns(curves, spectrum.values[_PENALISED])


def space_margin(centroids: Array, intervals: int, as_published: bool = False) -> SpaceMargin:
    """Return tensor P-splines with `intervals` along longitude (x) and along latitude (y)."""
    x_splines, x_line, x_curves = _axis(centroids[:, 0], intervals, as_published)
    y_splines, y_line, y_curves = _axis(centroids[:, 1], intervals, as_published)
    columns = []
    roughness = []
    for y, x in ((y_curves, x_line), (y_line, x_curves), (y_curves, x_curves)):
        columns.append(_row_kronecker(y.values, x.values))
        along_x = np.tile(x.roughness, y.roughness.size)
        along_y = np.repeat(y.roughness, x.roughness.size)
        roughness.append([along_x, along_y])
    return SpaceMargin(
        plane=_row_kronecker(y_line.values, x_line.values),
        curves=np.hstack(columns),
        roughness=np.hstack(roughness),
        blocks=tuple(block.shape[1] for block in columns),
        splines=_row_kronecker(y_splines, x_splines),
    )
