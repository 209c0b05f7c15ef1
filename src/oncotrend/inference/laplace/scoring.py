"""A quicker nested Laplace, for models whose priors already say roughly what each SD is.

Fisher scoring finds the SDs' mode, with the most probable candidates present and the slips left
out. About that fit the log likelihood is taken as quadratic. The posterior is then a mixture of
Gaussians, with one for each value of the SDs and each set of candidates.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special, stats
from threadpoolctl import threadpool_limits

from oncotrend.arrays import Array
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.laplace.dense import LatentDraws
from oncotrend.inference.laplace.latent import LatentModel
from oncotrend.inference.laplace.quadratic import Gaussian, Quadratic
from oncotrend.inference.laplace.sd_mode import sd_mode
from oncotrend.inference.laplace.selection import (
    Candidates,
    Evidence,
    Sizes,
    Subset,
    probable_subsets,
)
from oncotrend.inference.laplace.settings import Laplace
from oncotrend.inference.slips import likely_slips
from oncotrend.inference.terms import StandardTerm

_REFITS = 8  # at most, until the candidates and the slips settle
_WORTH_A_REFIT = 1.0  # gain in log probability from another set of candidates
_ROUNDS = 3  # at most, of laying out points
_WIDEN = 1.1  # of the proposal; the overdispersion's is not reweighted, and stays as it is
_SUBSETS = 100  # sets of candidates that are drawn from those listed
_PRESENT = "present candidates"


@dataclass(frozen=True)
class RobustDraws:
    """Draws, with each candidate's `sizes` (chain, draw, candidate) and the `slips` (group, cell).

    A size is zero in the draws from which its candidate is absent.
    """

    latent: LatentDraws
    sizes: Array
    slips: Array


class _Start(NamedTuple):
    log_sds: Array
    present: Subset
    slips: Array


@dataclass(frozen=True)
class _Peak:
    log_sds: Array
    information: Array
    quadratic: Quadratic
    subsets: dict[Subset, float]
    slips: Array


@dataclass(frozen=True)
class _Mixture:
    """`weights` is (point, set). `used` are the candidates that are in any of the sets."""

    points: Array
    gaussians: list[Gaussian]
    used: Array
    sizes: Sizes
    weights: Array
    slips: Array

    @property
    def effective_points(self) -> float:
        return float(1 / np.sum(self.weights.sum(axis=1) ** 2))

    def heaviest(self) -> _Start:
        """Return the point with the most weight, and the set with the most weight there."""
        point = self.weights.sum(axis=1).argmax()
        members = self.sizes.members[self.weights[point].argmax()]
        present = tuple(self.used[members[members >= 0]].tolist())
        return _Start(self.points[point], present, self.slips)


def _systematic(weights: Array, count: int, rng: np.random.Generator) -> Array:
    """Return `count` positions, each as often as its weight asks to within one."""
    ladder = (np.arange(count) + rng.random()) / count
    return np.searchsorted(np.cumsum(weights)[:-1], ladder)


def _adjusted(model: LatentModel, present: Candidates, slips: Array) -> LatentModel:
    """Return the model with these candidates as a further term, and without the slips."""
    terms = model.layout.terms
    basis = next(term.basis for term in terms if term.name == present.term)
    columns = basis @ present.columns * np.hypot(present.mean, present.sd)
    return LatentModel(
        np.where(slips, np.nan, model.counts),
        model.exposure,
        [*terms, StandardTerm(_PRESENT, columns)],
        model.overdispersion,
        model.censored,
    )


def _peak(
    model: LatentModel, candidates: Candidates, slip_probability: float, start: _Start
) -> _Peak:
    """Improve the SDs, the candidates that are present and the slips in turn."""
    positions = model.layout.positions[candidates.term].ravel()
    log_sds, present, slips = start
    for _ in range(_REFITS):
        adjusted = _adjusted(model, candidates.take(np.array(present, dtype=int)), slips)
        at, information = sd_mode(adjusted, log_sds)
        log_sds = at.free
        zeroed = adjusted.layout.positions.get(_PRESENT, np.zeros(0, dtype=int)).ravel()
        quadratic = Quadratic(adjusted, at, zeroed)
        subsets = probable_subsets(Evidence.of(candidates, positions, [quadratic.given(log_sds)]))
        peak = _Peak(log_sds, information, quadratic, subsets, slips)

        best = max(subsets, key=subsets.__getitem__)
        gain = subsets[best] - subsets.get(present, -np.inf)
        mean = model.exposure * np.exp(adjusted.layout.predict(at.mode))
        slips = likely_slips(model.counts, mean, np.exp(log_sds[-1]), slip_probability)
        if gain < _WORTH_A_REFIT and np.array_equal(slips, peak.slips):
            break
        present = best
    return peak


def _mixture(
    model: LatentModel, candidates: Candidates, peak: _Peak, count: int, rng: np.random.Generator
) -> _Mixture:
    """Weigh quasi-random values of the SDs, crossed with sets drawn at the SDs' mode."""
    half = stats.qmc.Sobol(len(peak.log_sds), rng=rng).random_base2(int(np.log2(count - 1)))
    white = special.ndtri(np.vstack([half, 1 - half]))
    widened = white * np.r_[np.full(white.shape[1] - 1, _WIDEN), 1]
    points = peak.log_sds + widened @ np.linalg.cholesky(np.linalg.inv(peak.information)).T
    gaussians = [peak.quadratic.given(log_sds) for log_sds in points]
    log_weights = (white[:, :-1] ** 2).sum(axis=1) / 2
    log_weights += [gaussian.log_evidence for gaussian in gaussians]
    for prior, log_sds in zip(model.hyperparameters[:-1], points.T, strict=False):
        log_weights += [prior.log_prior(log_sd) for log_sd in log_sds]

    listed = sorted(peak.subsets, key=lambda subset: subset[::-1])
    at_mode = np.array([peak.subsets[subset] for subset in listed])
    drawn, times = np.unique(
        _systematic(special.softmax(at_mode), _SUBSETS, rng), return_counts=True
    )
    used = np.array(sorted({candidate for k in drawn for candidate in listed[k]}), dtype=int)
    subsets = [tuple(np.searchsorted(used, listed[k])) for k in drawn]
    positions = model.layout.positions[candidates.term].ravel()
    sizes = Sizes.of(Evidence.of(candidates.take(used), positions, gaussians), subsets)

    joint = log_weights[:, None] + sizes.log_probability + np.log(times) - at_mode[drawn]
    # Truncated importance weights, so that no one point takes over by chance
    by_point = np.minimum(special.softmax(special.logsumexp(joint, axis=1)), len(points) ** -0.5)
    weights = by_point[:, None] / by_point.sum() * special.softmax(joint, axis=1)
    return _Mixture(points, gaussians, used, sizes, weights, peak.slips)


def _integrate(
    model: LatentModel,
    candidates: Candidates,
    slip_probability: float,
    count: int,
    rng: np.random.Generator,
) -> _Mixture:
    """Where a few points take the weight, they lie towards a higher mode, so it searches on."""
    medians = np.array([sd.start for sd in model.hyperparameters])
    start = _Start(medians, (), np.zeros(model.counts.shape, dtype=bool))
    mixtures = []
    for _ in range(_ROUNDS):
        peak = _peak(model, candidates, slip_probability, start)
        mixture = _mixture(model, candidates, peak, count, rng)
        mixtures.append(mixture)
        if mixture.effective_points >= len(mixture.points) / 3:
            break
        start = mixture.heaviest()
    return max(mixtures, key=lambda mixture: mixture.effective_points)


def _mirrored_draws(
    mixture: _Mixture, used: Candidates, positions: Array, pairs: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Return each draw's point, coefficients and sizes. The second half mirrors the first."""
    chosen = rng.permutation(_systematic(mixture.weights.T.ravel(), pairs, rng))
    subsets, points = np.divmod(np.tile(chosen, 2), len(mixture.points))
    white = rng.standard_normal((pairs, mixture.sizes.members.shape[1]))
    sizes = mixture.sizes.draws(points, subsets, np.vstack([white, -white]), len(used))
    shifts = sizes @ used.columns.T  # of the prior mean of the term's coefficients
    coefficients = np.empty((2 * pairs, mixture.gaussians[0].mean.size))
    for point in np.unique(points):
        gaussian = mixture.gaussians[point]
        rows = np.flatnonzero(points == point)
        noise = gaussian.noise(len(rows) // 2, rng)
        coefficients[rows] = gaussian.mean + np.vstack([noise, -noise])
        rows = rows[sizes[rows].any(axis=1)]
        if rows.size:
            gradient = np.zeros((len(gaussian.root), len(rows)))
            gradient[positions] = (gaussian.border_precision[positions] * shifts[rows]).T
            coefficients[rows] += gaussian.moves(gradient)
    coefficients[:, positions] -= shifts
    return points, coefficients, sizes


def sample_robust(
    model: LatentModel, settings: Laplace, candidates: Candidates, slip_probability: float
) -> RobustDraws:
    """Draw from a model with effects that may be present, and counts that may be slips.

    The model must be overdispersed, with `KnownDeviation`s. If it has terms that are separate by
    group, all its others must be shared. A count that is more probably a slip than not is left out.
    The second half of the draws mirrors the first, which all but rids medians of sampling error.
    """
    rng = np.random.default_rng(settings.seed)
    count = settings.draws
    positions = model.layout.positions[candidates.term].ravel()
    with threadpool_limits(1):
        mixture = _integrate(model, candidates, slip_probability, settings.points, rng)
        points, coefficients, used_sizes = _mirrored_draws(
            mixture, candidates.take(mixture.used), positions, -(-count // 2), rng
        )
    sizes = np.zeros((1, count, len(candidates)))
    sizes[..., mixture.used] = used_sizes[:count]
    names = [sd.name for sd in model.hyperparameters]
    sds = dict(zip(names, np.exp(mixture.points[points[:count]].T[:, None]), strict=True))
    checks = Diagnostics("laplace", effective_points=mixture.effective_points)
    latent = LatentDraws(model.layout.split(coefficients[None, :count]), sds, checks)
    return RobustDraws(latent, sizes, mixture.slips)


def sample_scored(model: LatentModel, settings: Laplace) -> LatentDraws:
    """Draw as `sample_robust` does, from a model without candidates or slips."""
    shared = next(term for term in model.layout.terms if isinstance(term.across, str))
    empty = np.zeros(0)
    columns = np.zeros((shared.basis.shape[1], 0))
    candidates = Candidates(shared.name, columns, empty, empty, empty, np.zeros((0, 0)))
    return sample_robust(model, settings, candidates, 0.0).latent
