"""A latent model whose log likelihood is taken as quadratic about one fit.

The posterior at other values of the SDs then costs one factorisation, and no pass over the cells.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from oncotrend.arrays import Array
from oncotrend.errors import FitError
from oncotrend.inference.laplace.latent import Conditional, LatentModel
from oncotrend.inference.laplace.sd_mode import owners


@dataclass(frozen=True)
class Gaussian:
    """The coefficients' posterior at one value of the SDs: the border's, then each group's block.

    Attributes:
        mean: of all the coefficients.
        log_evidence: the log marginal likelihood, up to a constant.
        border_precision: the prior precision of each coefficient of the border.
        root: the lower Cholesky factor of the border's precision, with the blocks integrated out.
        block_roots: times standard normal noise, they give each block's spread given the border.
        regression: a block moves by minus this times the border's move.
    """

    mean: Array
    log_evidence: float
    border_precision: Array
    root: Array
    block_roots: Array
    regression: Array

    def _with_blocks(self, border_moves: Array) -> Array:
        """Extend moves of the border, (moves, coefficients), by those of the blocks that follow."""
        if not self.regression.size:
            return border_moves
        regression = self.regression.reshape(-1, len(self.root))
        return np.hstack([border_moves, -border_moves @ regression.T])

    def moves(self, gradients: Array) -> Array:
        """Return how the mean moves if the log density gains these gradients (border, moves)."""
        return self._with_blocks(lapack.dpotrs(self.root, gradients, lower=True)[0].T)

    def noise(self, count: int, rng: np.random.Generator) -> Array:
        """Return `count` draws of the coefficients, less their mean."""
        border = len(self.root)
        white = rng.standard_normal((count, border)).T
        draws = self._with_blocks(lapack.dtrtrs(self.root, white, lower=True, trans=1)[0].T)
        if self.block_roots.size:
            blocks = self.block_roots @ rng.standard_normal((*self.block_roots.shape[:2], count))
            draws[:, border:] += blocks.reshape(-1, count).T
        return draws


class Quadratic:
    """The expansion about `peak`, with the border's coefficients at `zeroed` then set to zero."""

    def __init__(self, model: LatentModel, peak: Conditional, zeroed: Array) -> None:
        border = model.layout.border
        hessian = peak.factor.border_matrix()
        self._blocks = np.zeros((0, 0, 0))
        links = np.zeros((0, 0, border))
        if model.layout.block_basis is not None:
            roots, regression = peak.factor.block_roots()
            self._blocks = np.linalg.inv(roots @ roots.mT)
            links = self._blocks @ regression
            hessian += regression.reshape(-1, border).T @ links.reshape(-1, border)

        centre = model.mean(peak)
        self._kept = np.delete(np.arange(model.layout.size), zeroed)
        self._border = border - len(zeroed)
        kept_border = self._kept[: self._border]
        self._centre = centre[self._kept]
        self._precision = model.precision(peak.free)[self._kept]
        self._log_sds = peak.free
        self._owners = owners(model)[:, self._kept]
        self._hessian = hessian[np.ix_(kept_border, kept_border)]
        self._links = links[..., kept_border]
        # The other coefficients make up for those that are set to zero.
        rows = np.vstack([hessian[kept_border], links.reshape(-1, border)])
        self._gradient = rows[:, zeroed] @ centre[zeroed]

    def given(self, log_sds: Array) -> Gaussian:
        """Return the posterior at these SDs. The overdispersion stays that of the expansion."""
        border = self._border
        precision = self._precision * np.exp(2 * (self._log_sds - log_sds) @ self._owners)
        change = precision - self._precision
        gradient = self._gradient - change * self._centre
        hessian = self._hessian.copy()
        hessian.flat[:: border + 1] += change[:border]
        log_determinant = 0.0
        block_roots = self._blocks
        regression = self._links
        block_move = np.zeros(0)
        if self._blocks.size:
            groups, width, _ = self._blocks.shape
            blocks = self._blocks + change[border:].reshape(groups, width, 1) * np.eye(width)
            lower = np.linalg.cholesky(blocks)
            block_roots = np.linalg.inv(lower).mT
            whitened_links = block_roots.mT @ self._links
            regression = block_roots @ whitened_links
            stacked = whitened_links.reshape(-1, border)
            hessian -= stacked.T @ stacked
            log_determinant += 2 * np.log(np.diagonal(lower, axis1=1, axis2=2)).sum()
            block_gradient = gradient[border:].reshape(groups, width, 1)
            block_move = (block_roots @ (block_roots.mT @ block_gradient)).ravel()

        # The transpose of a symmetric matrix is the same one, in the order that LAPACK wants.
        root, has_failed = lapack.dpotrf(hessian.T, lower=True, overwrite_a=True)
        if has_failed:
            raise FitError("The model's terms cannot be told apart on these data.")
        log_determinant += 2 * np.log(np.diag(root)).sum()
        flat_regression = regression.reshape(-1, border)
        reduced_gradient = gradient[:border] - flat_regression.T @ gradient[border:]
        border_move = lapack.dpotrs(root, reduced_gradient, lower=True)[0]
        move = np.concatenate([border_move, block_move - flat_regression @ border_move])
        twice_evidence = gradient @ move - change @ self._centre**2
        twice_evidence += np.log(precision).sum() - log_determinant
        return Gaussian(
            self._centre + move,
            float(twice_evidence / 2),
            precision[:border],
            root,
            block_roots,
            regression,
        )
