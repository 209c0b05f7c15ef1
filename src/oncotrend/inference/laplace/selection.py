"""Effects that are each either absent or normal, a spike-and-slab prior, in a Gaussian model.

Given the set that is present, everything is Gaussian, so each set's probability has a closed form.
The sets that matter are listed by a search, which needs no Markov chain.
"""

import heapq
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import linalg, special

from oncotrend.arrays import Array
from oncotrend.inference.laplace.quadratic import Gaussian

Subset: TypeAlias = tuple[int, ...]

_EXPANSIONS = 40  # sets whose neighbours are listed, beyond those that lead to the best
_NEGLIGIBLE = 10.0  # a set whose log probability is this far below the best is not listed
_WORTH_EXPANDING = 6.0


@dataclass(frozen=True)
class Candidates:
    """Effects that may be present. Each adds its size times its column to a term's coefficients.

    Attributes:
        term: the name of that term, which all groups must share.
        columns: (the term's coefficients, candidates).
        probability: that each is present, above 0 and below 1.
        mean: of its size, if it is present.
        sd: of its size, if it is present.
        pairs: (candidates, candidates), what the log prior gains if both are present. It is
            symmetric, and its diagonal is zero.
    """

    term: str
    columns: Array
    probability: Array
    mean: Array
    sd: Array
    pairs: Array

    def __len__(self) -> int:
        return len(self.probability)

    def take(self, positions: Array) -> "Candidates":
        return Candidates(
            self.term,
            self.columns[:, positions],
            self.probability[positions],
            self.mean[positions],
            self.sd[positions],
            self.pairs[np.ix_(positions, positions)],
        )


@dataclass(frozen=True)
class Evidence:
    """The sizes' posterior if all were present, as exp(linear @ x − x @ precision @ x / 2).

    `log_prior` is what each adds to a set's log probability apart from that, and `pairs` what two
    add together. Leading axes of `linear` and `precision` run over values of the SDs.
    """

    linear: Array
    precision: Array
    log_prior: Array
    pairs: Array

    @classmethod
    def of(cls, candidates: Candidates, positions: Array, gaussians: list[Gaussian]) -> "Evidence":
        """From posteriors without any candidate. `positions` are those of the term."""
        columns = candidates.columns
        linear = []
        precision = []
        for gaussian in gaussians:
            prior = gaussian.border_precision[positions]
            first = positions.min()  # the rows above it would solve to zero
            unit = np.zeros((len(gaussian.root) - first, len(positions)))
            unit[positions - first, np.arange(len(positions))] = prior
            whitened = linalg.lapack.dtrtrs(gaussian.root[first:, first:], unit, lower=True)[0]
            precision.append(columns.T @ (np.diag(prior) - whitened.T @ whitened) @ columns)
            linear.append((prior * gaussian.mean[positions]) @ columns)
        standard_mean = candidates.mean / candidates.sd
        return cls(
            np.array(linear) + standard_mean / candidates.sd,
            np.array(precision) + np.diag(candidates.sd**-2),
            special.logit(candidates.probability) - np.log(candidates.sd) - standard_mean**2 / 2,
            candidates.pairs,
        )


def _changes(evidence: Evidence, subset: Subset) -> Array:
    """Return the change in log probability from adding or dropping each candidate."""
    linear, precision = evidence.linear[0], evidence.precision[0]
    present = list(subset)
    rows = precision[present]
    covariance = np.linalg.inv(rows[:, present])
    sizes = covariance @ linear[present]
    # For one that is present, these two are taken given the others only.
    remaining_precision = np.diag(precision) - (rows * (covariance @ rows)).sum(axis=0)
    remaining_linear = linear - sizes @ rows
    remaining_precision[present] = 1 / np.diag(covariance)
    remaining_linear[present] = sizes / np.diag(covariance)
    changes = (remaining_linear**2 / remaining_precision - np.log(remaining_precision)) / 2
    changes += evidence.log_prior + evidence.pairs[present].sum(axis=0)
    changes[present] *= -1
    return changes


def probable_subsets(evidence: Evidence) -> dict[Subset, float]:
    """Return the sets that matter, with their log probabilities against the empty set.

    The search takes the most probable set not yet taken, and lists all that differ from it by one
    candidate. It uses the first value of the SDs in `evidence`.
    """
    log_probabilities: dict[Subset, float] = {(): 0.0}
    waiting: list[tuple[float, Subset]] = [(0.0, ())]
    best = 0.0
    expansions = 0
    while waiting and expansions < _EXPANSIONS:
        _, subset = heapq.heappop(waiting)
        log_probability = log_probabilities[subset]
        if log_probability < best - _WORTH_EXPANDING:
            break
        if log_probability < best:
            expansions += 1
        neighbours = log_probability + _changes(evidence, subset)
        highest = neighbours.max(initial=best)
        members = set(subset)
        for candidate in np.flatnonzero(neighbours > highest - _NEGLIGIBLE).tolist():
            neighbour = tuple(sorted(members ^ {candidate}))
            if neighbour not in log_probabilities:
                value = float(neighbours[candidate])
                log_probabilities[neighbour] = value
                best = max(best, value)
                heapq.heappush(waiting, (-value, neighbour))
    return log_probabilities


@dataclass(frozen=True)
class Sizes:
    """The posterior of the sizes, for each value of the SDs and each of some sets.

    Attributes:
        members: (set, slot), the candidate in each slot, or −1 where a set has no more.
        log_probability: (SDs, set), against the empty set.
        root: (SDs, set, slot, slot), the lower Cholesky factor of the precision.
        whitened: (SDs, set, slot), the mean times that factor.
    """

    members: Array
    log_probability: Array
    root: Array
    whitened: Array

    @classmethod
    def of(cls, evidence: Evidence, subsets: list[Subset]) -> "Sizes":
        members = np.full((len(subsets), max(map(len, subsets))), -1)
        for row, subset in zip(members, subsets, strict=True):
            row[: len(subset)] = subset
        is_used = members >= 0
        both_used = is_used[:, :, None] & is_used[:, None]
        precision = np.where(
            both_used,
            evidence.precision[:, members[:, :, None], members[:, None]],
            np.eye(members.shape[1]),
        )
        root = np.linalg.cholesky(precision)
        linear = np.where(is_used, evidence.linear[:, members], 0)
        whitened = np.linalg.solve(root, linear[..., None])[..., 0]
        by_slot = whitened**2 / 2 - np.log(np.diagonal(root, axis1=-2, axis2=-1))
        by_slot += np.where(is_used, evidence.log_prior[members], 0)
        pairs = np.where(both_used, evidence.pairs[members[:, :, None], members[:, None]], 0)
        by_slot += pairs.sum(axis=-1) / 2
        return cls(members, by_slot.sum(axis=-1), root, whitened)

    def draws(self, points: Array, subsets: Array, noise: Array, candidates: int) -> Array:
        """Return sizes (draw, candidate) from standard normal `noise` (draw, slot)."""
        shifted = self.whitened[points, subsets] + noise
        by_slot = np.linalg.solve(self.root[points, subsets].mT, shifted[..., None])[..., 0]
        sizes = np.zeros((len(points), candidates + 1))  # the last column takes the empty slots
        np.put_along_axis(sizes, self.members[subsets], by_slot, axis=1)
        return sizes[:, :-1]
