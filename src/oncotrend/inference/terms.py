"""The terms that add up to the linear predictor of a latent Gaussian model.

Counts lie on a grid of groups × cells. A term is a basis over the cells, whose coefficients are
shared by all groups, separate for each, or tied across groups by a second basis. Coefficients
are independent given the hyperparameters.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from oncotrend.arrays import Array
from oncotrend.inference.penalties import (
    Spectrum,
    exchangeable_spectrum,
    graph_spectrum,
)
from oncotrend.inference.priors import Deviation, Hyperparameter, Prior, Proportion

# Prior precision of unpenalised coefficients: a standard deviation of 100 on the log scale.
VAGUE = 1e-4

Across = Array | Literal["shared", "separate"]


@dataclass(frozen=True, eq=False)
class Term:
    """`across @ coefficients @ basis.T`, with precision `sum(penalty / sd²)`.

    A penalty has one value for each column of `basis`, or one row for each column of `across`.
    """

    name: str
    basis: Array
    penalties: Mapping[Deviation, Array] = field(default_factory=dict)
    across: Across = "shared"

    @property
    def hyperparameters(self) -> tuple[Hyperparameter, ...]:
        return tuple(self.penalties)

    @cached_property
    def vague(self) -> Array:
        """The fixed precision of the coefficients that no penalty reaches."""
        total_penalty = sum(self.penalties.values(), np.zeros(self.basis.shape[1]))
        return np.where(total_penalty > 0, 0.0, VAGUE)

    def precision(self, values: Mapping[str, float]) -> Array:
        return sum((p / values[d.name] ** 2 for d, p in self.penalties.items()), self.vague)

    def across_matrix(self, groups: int) -> Array:
        if isinstance(self.across, str):
            return np.ones((groups, 1)) if self.across == "shared" else np.eye(groups)
        return self.across

    def shape(self, groups: int) -> tuple[int, int]:
        """Return the shape of the term's matrix of coefficients."""
        columns = self.basis.shape[1]
        if not isinstance(self.across, str):
            return self.across.shape[1], columns
        if self.across == "separate":
            return groups, columns
        return 1, columns


@dataclass(frozen=True, eq=False, kw_only=True)
class LerouxTerm(Term):
    """A conditional autoregression with precision `(mixing·Q + (1 − mixing)·I) / sd²`."""

    mixing: Proportion

    @property
    def hyperparameters(self) -> tuple[Hyperparameter, ...]:
        return (*self.penalties, self.mixing)

    def precision(self, values: Mapping[str, float]) -> Array:
        ((deviation, eigenvalues),) = self.penalties.items()
        mixing = values[self.mixing.name]
        return (mixing * eigenvalues + 1 - mixing) / values[deviation.name] ** 2


@dataclass(frozen=True, eq=False)
class StandardTerm(Term):
    """Coefficients that are standard normal, whatever the hyperparameters."""

    @property
    def vague(self) -> Array:
        return np.ones(self.basis.shape[1])


def smooth(
    name: str, design: Array, spectrum: Spectrum, prior: Prior, across: Across = "shared"
) -> Term:
    """Return a random walk or P-spline: `design` maps its nodes or B-splines to the cells."""
    penalties = {Deviation(name, prior, spectrum.scale): spectrum.values}
    return Term(name, design @ spectrum.vectors, penalties if spectrum.values.any() else {}, across)


def tensor_smooth(
    name: str,
    margins: Mapping[str, tuple[Array, Spectrum]],
    prior: Prior,
    *,
    isotropic: bool = False,
    across: Across = "shared",
) -> Term:
    """Return a surface over two margins, whose coefficients sum to zero.

    The first margin varies slowest over the cells. Each has its own deviation, `name_margin`,
    unless the penalty is `isotropic`.
    """
    first, second = margins
    design_1, spectrum_1 = margins[first]
    design_2, spectrum_2 = margins[second]
    basis = np.kron(design_1 @ spectrum_1.vectors, design_2 @ spectrum_2.vectors)[:, 1:]
    penalty_1 = np.repeat(spectrum_1.values, spectrum_2.values.size)[1:]
    penalty_2 = np.tile(spectrum_2.values, spectrum_1.values.size)[1:]
    if isotropic:
        scale = Spectrum(basis, penalty_1 + penalty_2).scale
        return Term(name, basis, {Deviation(name, prior, scale): penalty_1 + penalty_2}, across)
    penalties = {
        Deviation(f"{name}_{first}", prior, spectrum_1.scale): penalty_1,
        Deviation(f"{name}_{second}", prior, spectrum_2.scale): penalty_2,
    }
    return Term(name, basis, {d: p for d, p in penalties.items() if p.any()}, across)


def exchangeable(name: str, groups: int, cells: int, prior: Prior) -> Term:
    """Return an independent level for each group; the levels sum to zero."""
    spectrum = exchangeable_spectrum(groups).centred
    penalties = {Deviation(name, prior): spectrum.values[:, None]}
    return Term(name, np.ones((cells, 1)), penalties, spectrum.vectors)


def leroux(name: str, adjacency: Array, cells: int, prior: Prior) -> LerouxTerm:
    """Return a level for each group, alike among neighbours; the levels sum to zero."""
    spectrum = graph_spectrum(adjacency).centred
    return LerouxTerm(
        name,
        np.ones((cells, 1)),
        {Deviation(name, prior): spectrum.values[:, None]},
        spectrum.vectors,
        mixing=Proportion(f"{name}_mixing"),
    )
