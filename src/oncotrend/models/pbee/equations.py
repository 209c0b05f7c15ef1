"""The estimating equations: individual (IRM), aggregated (ARM), both (PBEE) and ecological (ERM).

Each population's covariance is a diagonal plus one outer product, so its inverse is applied by
sums and the work is linear in the sample size. A large survey is taken in blocks, to keep the
time linear too.
"""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.survey import Survey

METHODS = ("IRM", "ARM", "PBEE", "ERM")
WORKING_VARIANCES = ("text", "appendix")
# The text's variance of an outcome is μ(1 − (1 + σ²)μ), which reaches zero at high fitted risks.
# Any positive weight keeps the equations unbiased, so that bracket is held at this value or above.
LEAST_SURVIVAL = 0.1
_LARGEST_FRAILTY_VARIANCE = 50


@dataclass(frozen=True)
class Estimate:
    """The log baseline risk, then log rate ratios, with sandwich errors. NaN after a `failure`."""

    coefficients: Array
    standard_errors: Array
    frailty_variances: tuple[float, ...]  # PBEE has two: individual and aggregated
    steps: int
    failure: str = ""

    @property
    def converged(self) -> bool:
        return not self.failure


class _Part(NamedTuple):
    scores: Array  # (coefficient, population)
    information: Array
    frailty_variance: float


def _average(ratios: Array, usable: Array, floor: float, appendix: bool) -> float:
    """A moment estimate of σ². The appendix bounds each population's term, and not the mean."""
    if not usable.any():
        return 0.0
    if appendix:
        return float(np.maximum(ratios[usable], floor).mean())
    return max(float(ratios[usable].mean()), 0.0)


class _Block:
    """Some populations' samples, at given coefficients."""

    def __init__(self, survey: Survey, coefficients: Array) -> None:
        self.survey, self.risk = survey, np.exp(coefficients @ survey.design)
        self.residual = survey.outcome - self.risk
        self.sums, self.squares = survey.sums(survey.design * self.risk), survey.sums(self.risk**2)

    def frailty_ratios(self) -> Array:
        products = self.survey.sums(self.residual) ** 2 - self.survey.sums(self.residual**2)
        return products / (self.sums[0] ** 2 - self.squares)

    def individual(self, variance: float, head: Array | None) -> tuple[Array, Array]:
        """Scores and information. The appendix weights by the risks at the sample's `head`."""
        survey, risk, residual = self.survey, self.risk, self.residual
        survival, slopes = 1 - (1 + variance) * risk, survey.design * risk
        weight = 1 / (np.maximum(survival, LEAST_SURVIVAL) if head is None else survival)
        shrink = variance / (1 + variance * survey.sums(risk * weight))
        if head is not None:
            risk = head[survey.positions]
            weight = 1 / (1 - (1 + variance) * risk)
        diagonal, shared = slopes * (weight / risk), survey.sums(slopes * weight)
        scores = survey.sums(diagonal * residual) - shrink * shared * survey.sums(residual * weight)
        return scores, diagonal @ slopes.T - shrink * shared @ shared.T


class _Equations:
    def __init__(self, survey: Survey, method: str, appendix: bool) -> None:
        self.survey, self.method, self.appendix = survey, method, appendix
        self.sampled_deaths = survey.sums(survey.outcome)

    def _individual(self, blocks: list[_Block], coefficients: Array) -> _Part:
        survey, head = self.survey, None
        ratios = np.concatenate([block.frailty_ratios() for block in blocks])
        variance = _average(ratios, survey.sample > 1, -100, self.appendix)
        if self.appendix:
            head = np.exp(coefficients[0] + coefficients[1:] @ survey.z[:, : survey.sample.max()])
        scores, information = zip(*(b.individual(variance, head) for b in blocks), strict=True)
        return _Part(np.hstack(scores), reduce(np.add, information), variance)

    def _aggregated(self, slopes: Array, mean: Array, square: Array) -> _Part:
        deaths, size, combined = self.survey.deaths, self.survey.size, self.method == "PBEE"
        if combined:
            deaths, size = deaths - self.sampled_deaths, size - self.survey.sample
        usable, size = size > 1, np.maximum(size, 2)
        residual, chance, frail = (
            deaths / size - mean,
            (mean - square) / size,
            mean**2 - square / size,
        )
        if not self.appendix:
            chance = np.maximum(chance, LEAST_SURVIVAL * mean / size)
        variance = _average(
            (residual**2 - chance) / frail, usable, 0 if combined else -100, self.appendix
        )
        weighted = slopes * usable / (variance * frail + chance)
        return _Part(weighted * residual, weighted @ slopes.T, variance)

    def parts(self, coefficients: Array) -> list[_Part]:
        survey = self.survey
        if self.method == "ERM":
            means = survey.sums(survey.design) / survey.sample
            risk = np.exp(coefficients @ means)
            return [self._aggregated(means * risk, risk, risk**2)]
        blocks = [_Block(block, coefficients) for block in survey.blocks]
        parts = [] if self.method == "ARM" else [self._individual(blocks, coefficients)]
        if self.method != "IRM":
            means = np.hstack([block.sums for block in blocks]) / survey.sample
            squares = np.concatenate([block.squares for block in blocks])
            parts.append(self._aggregated(means, means[0], squares / survey.sample))
        return parts


def starting_values(survey: Survey) -> Array:
    """A logistic regression of the samples, as in the thesis; failing that, no effects."""
    flat = np.zeros(len(survey.z) + 1)
    flat[0] = np.log((survey.deaths.sum() + 0.5) / (survey.size.sum() + 1))
    coefficients = flat
    for _ in range(12):
        information, score = np.zeros((flat.size,) * 2), np.zeros(flat.size)
        for block in survey.blocks:
            x = block.design
            risk = 1 / (1 + np.exp(-(coefficients @ x).clip(-30, 30)))
            information += x * (risk * (1 - risk)) @ x.T
            score += x @ (block.outcome - risk)
        step = np.linalg.lstsq(information, score)[0]
        coefficients = coefficients + step
        if np.abs(step).max() < 0.02:  # Newton's next step would be about its square
            return coefficients
    return flat


def _collinear(information: Array) -> bool:
    scale = np.sqrt(np.abs(np.diag(information))) + 1e-300
    return bool(np.abs(np.linalg.eigvalsh(information / scale / scale[:, None])).min() < 1e-11)


def estimate(
    survey: Survey, method: str = "PBEE", working_variance: str = "text", start: Array | None = None
) -> Estimate:
    """Solve one method's equations by Fisher scoring.

    `text` is the covariance of the thesis's chapters. `appendix` is that of its program, with
    that program's stopping rule; it gave the published tables, and depends on the rows' order.
    """
    if method not in METHODS or working_variance not in WORKING_VARIANCES:
        raise InputError(
            f"Methods are {', '.join(METHODS)}; working variances are text and appendix."
        )
    appendix = working_variance == "appendix"
    equations, most = _Equations(survey, method, appendix), 50 if appendix else 100
    coefficients = starting_values(survey) if start is None else start

    def failed(steps: int, why: str) -> Estimate:
        unknown = np.full(coefficients.size, np.nan)
        return Estimate(unknown, unknown, (), steps, why)

    with np.errstate(all="ignore"):
        settled = False
        for steps in range(most + 1):
            parts = equations.parts(coefficients)
            scores, information = (
                sum(p.scores for p in parts),
                reduce(np.add, [p.information for p in parts]),
            )
            variances = tuple(part.frailty_variance for part in parts)
            if not (np.isfinite(information).all() and max(variances) <= _LARGEST_FRAILTY_VARIANCE):
                return failed(steps, "the fitted risks or the frailty variance ran away")
            *_, influence, singular = lapack.dgesv(information, scores)
            if singular or (not steps and _collinear(information)):
                return failed(steps, "these data cannot tell the covariates' effects apart")
            if settled:
                return Estimate(coefficients, np.sqrt((influence**2).sum(axis=1)), variances, steps)
            step = influence.sum(axis=1)
            if appendix:
                settled = np.abs(step / coefficients).max() <= 1e-3
            else:
                moves = np.abs(step[1:]) * survey.spread
                step, settled = step / max(1, moves.max()), max(abs(step[0]), moves.max()) < 1e-5
            coefficients = coefficients + step
        risk = np.exp(coefficients @ survey.design).max()
    if appendix and method in ("IRM", "PBEE") and risk * (1 + variances[0]) >= 1:
        return failed(
            most, "a fitted risk passed 1/(1 + σ²), where the working variance is negative"
        )
    return failed(most, f"the estimates were still moving after {most} steps")
