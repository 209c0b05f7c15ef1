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
WITHOUT_OUTCOMES = ("ARM", "ERM")  # the methods that need only covariates from the samples
WORKING_VARIANCES = ("text", "appendix")
# The text's variance of an outcome is μ(1 − (1 + σ²)μ), which reaches zero at high fitted risks.
# Any positive weight keeps the equations unbiased, so that bracket is held at this value or above.
LEAST_SURVIVAL = 0.1
_LARGEST_FRAILTY_VARIANCE = 50
_APPENDIX_FLOOR = -100  # for one population's estimate of σ², in the thesis's program


@dataclass(frozen=True)
class Estimate:
    """The solution of one method's equations.

    Attributes
    ----------
    coefficients : array
        The log baseline risk, and then each covariate's log rate ratio. NaN after a failure.
    standard_errors : array
        Their sandwich standard errors.
    frailty_variances : tuple of float
        PBEE has two: from the individuals, and from the totals. The other methods have one.
    steps : int
        The number of steps of Fisher scoring.
    failure : str
        Why there is no solution; empty if there is one.

    Examples
    --------
    >>> from oncotrend.models.pbee.simulation import Scenario, simulate
    >>> fit = estimate(simulate(Scenario("simple", populations=50, sample=50, ratio=1)))
    >>> fit.converged, len(fit.frailty_variances)
    (True, 2)
    """

    coefficients: Array
    standard_errors: Array
    frailty_variances: tuple[float, ...]
    steps: int
    failure: str = ""

    @property
    def converged(self) -> bool:
        return not self.failure


class _Part(NamedTuple):
    """What the individuals, or the totals, add to the equations."""

    scores: Array  # (coefficient, population)
    information: Array
    frailty_variance: float


def _frailty_variance(by_population: Array, floor: float, appendix: bool) -> float:
    """Return the moment estimate of σ², from each population's own.

    The text keeps their mean from being negative. The appendix holds each at `floor` or above.
    """
    if not by_population.size:
        return 0.0
    if appendix:
        return float(np.maximum(by_population, floor).mean())
    return max(float(by_population.mean()), 0.0)


class _Block:
    """Some populations' samples, at given coefficients."""

    def __init__(self, survey: Survey, coefficients: Array) -> None:
        self.survey = survey
        self.risk = np.exp(coefficients @ survey.design)
        self.weighted_risk = survey.relative_weights * self.risk
        self.weighted_residual = survey.relative_weights * (survey.outcome - self.risk)

    def mean_risks(self, outside_sample: bool) -> tuple[Array, Array]:
        """Return the gradient of each population's mean risk, and its mean squared risk.

        The design's first row is ones, so the gradient's first row is the mean risk itself.
        """
        survey = self.survey
        weighted_risk = survey.other_weights * self.risk if outside_sample else self.weighted_risk
        gradient = survey.sums(survey.design * weighted_risk) / survey.sample
        return gradient, survey.sums(weighted_risk * self.risk) / survey.sample

    def _pair_products(self, values: Array) -> Array:
        return self.survey.sums(values) ** 2 - self.survey.sums(values**2)

    def frailty_variances(self) -> Array:
        """Return each sample's estimate of σ², from the products over its pairs of people."""
        return self._pair_products(self.weighted_residual) / self._pair_products(self.weighted_risk)

    def individual(self, variance: float, first_risks: Array | None) -> tuple[Array, Array]:
        """Return the scores and the information.

        The appendix weights every sample by `first_risks`, those of the survey's first people.
        """
        survey = self.survey
        gradient = survey.design * self.risk
        survival = 1 - (1 + variance) * self.risk
        if first_risks is None:
            survival = np.maximum(survival, LEAST_SURVIVAL)
        weight = 1 / survival
        # The inverse covariance is a diagonal, less this multiple of the weights' outer product.
        multiple = variance / (1 + variance * survey.sums(self.weighted_risk * weight))
        weighting_risk = self.risk
        if first_risks is not None:
            weighting_risk = first_risks[survey.positions]
            weight = 1 / (1 - (1 + variance) * weighting_risk)
        diagonal_term = gradient * (weight / weighting_risk)
        weighted_gradient = survey.design * self.weighted_risk
        weighted_sums = survey.sums(weighted_gradient * weight)
        outer_term = multiple * weighted_sums
        scores = survey.sums(diagonal_term * self.weighted_residual)
        scores -= outer_term * survey.sums(self.weighted_residual * weight)
        information = diagonal_term @ weighted_gradient.T - outer_term @ weighted_sums.T
        return scores, information


class _Equations:
    """One method's equations for a survey."""

    def __init__(self, survey: Survey, method: str, appendix: bool) -> None:
        self.survey = survey
        self.method = method
        self.appendix = appendix

    def _individual(self, blocks: list[_Block], coefficients: Array) -> _Part:
        survey = self.survey
        variances = np.concatenate([block.frailty_variances() for block in blocks])
        variance = _frailty_variance(variances[survey.sample > 1], _APPENDIX_FLOOR, self.appendix)
        first_risks = None
        if self.appendix:
            first_people = survey.z[:, : survey.sample.max()]
            first_risks = np.exp(coefficients[0] + coefficients[1:] @ first_people)
        parts = [block.individual(variance, first_risks) for block in blocks]
        scores, information = zip(*parts, strict=True)
        return _Part(np.hstack(scores), reduce(np.add, information), variance)

    def _aggregated(self, gradient: Array, mean_risk: Array, mean_squared_risk: Array) -> _Part:
        deaths = self.survey.deaths
        size = self.survey.size
        floor = _APPENDIX_FLOOR
        if self.method == "PBEE":  # the sample is in the individual equations already
            deaths = self.survey.other_deaths
            size = self.survey.other_people
            floor = 0
        usable = size > 1
        size = np.maximum(size, 2)  # keeps the terms of the unusable populations finite
        residual = deaths / size - mean_risk
        # A rate's variance is binomial_variance + σ² × frailty_factor.
        binomial_variance = (mean_risk - mean_squared_risk) / size
        frailty_factor = mean_risk**2 - mean_squared_risk / size
        if not self.appendix:
            binomial_variance = np.maximum(binomial_variance, LEAST_SURVIVAL * mean_risk / size)
        variances = (residual**2 - binomial_variance) / frailty_factor
        variance = _frailty_variance(variances[usable], floor, self.appendix)
        weighted = np.where(usable, gradient, 0) / (variance * frailty_factor + binomial_variance)
        return _Part(weighted * residual, weighted @ gradient.T, variance)

    def parts(self, coefficients: Array) -> list[_Part]:
        """Return the individuals' part and then the totals', as far as the method has them."""
        survey = self.survey
        if self.method == "ERM":
            mean_design = survey.sums(survey.design * survey.relative_weights) / survey.sample
            risk = np.exp(coefficients @ mean_design)
            return [self._aggregated(mean_design * risk, risk, risk**2)]
        blocks = [_Block(block, coefficients) for block in survey.blocks]
        parts = []
        if self.method in ("IRM", "PBEE"):
            parts.append(self._individual(blocks, coefficients))
        if self.method in ("ARM", "PBEE"):
            means = [block.mean_risks(outside_sample=self.method == "PBEE") for block in blocks]
            gradients, squares = zip(*means, strict=True)
            gradient = np.hstack(gradients)
            parts.append(self._aggregated(gradient, gradient[0], np.concatenate(squares)))
        return parts


def starting_values(survey: Survey) -> Array:
    """Return a logistic regression of the samples, as in the thesis; if it fails, no effects."""
    size = len(survey.z) + 1
    no_effects = np.zeros(size)
    no_effects[0] = np.log((survey.deaths.sum() + 0.5) / (survey.size.sum() + 1))
    if not survey.has_outcomes:
        return no_effects
    coefficients = no_effects
    for _ in range(12):
        information = np.zeros((size, size))
        score = np.zeros(size)
        for block in survey.blocks:
            design = block.design
            risk = 1 / (1 + np.exp(-(coefficients @ design).clip(-30, 30)))
            information += design * (risk * (1 - risk)) @ design.T
            score += design @ (block.outcome - risk)
        step = np.linalg.lstsq(information, score)[0]
        coefficients = coefficients + step
        if np.abs(step).max() < 0.02:  # Newton's next step would be about its square
            return coefficients
    return no_effects


def _is_collinear(information: Array) -> bool:
    scale = np.sqrt(np.abs(np.diag(information))) + 1e-300
    return bool(np.abs(np.linalg.eigvalsh(information / scale / scale[:, None])).min() < 1e-11)


def estimate(
    survey: Survey, method: str = "PBEE", working_variance: str = "text", start: Array | None = None
) -> Estimate:
    """Solve one method's estimating equations by Fisher scoring.

    Parameters
    ----------
    survey : Survey
        The samples and their populations' totals. Any survey weights enter every sum over a
        sample. Without outcomes, only `ARM` and `ERM` can be used.
    method : str
        `IRM` uses the individuals, `ARM` the totals and `PBEE` both. `ERM` is the ecological model.
    working_variance : str
        `text` is the covariance of the thesis's chapters. `appendix` is that of its program, with
        that program's stopping rule; it gave the published tables, and depends on the rows' order.
    start : array, optional
        The first coefficients; by default those of a logistic regression.

    Returns
    -------
    Estimate
        If there is no solution, its `failure` says why.

    Examples
    --------
    >>> from oncotrend.models.pbee.simulation import Scenario, simulate
    >>> survey = simulate(Scenario("simple", populations=50, sample=50, ratio=1))
    >>> rate_ratios = np.exp(estimate(survey, "PBEE").coefficients[1:])
    >>> rate_ratios.shape
    (2,)
    """
    if method not in METHODS or working_variance not in WORKING_VARIANCES:
        raise InputError(
            f"Methods are {', '.join(METHODS)}; working variances are text and appendix."
        )
    if not survey.has_outcomes and method not in WITHOUT_OUTCOMES:
        raise InputError(f"{method} needs the sampled people's outcomes. Use ARM.")
    appendix = working_variance == "appendix"
    equations = _Equations(survey, method, appendix)
    max_steps = 50 if appendix else 100
    coefficients = starting_values(survey) if start is None else start

    def failed(steps: int, cause: str) -> Estimate:
        unknown = np.full(coefficients.size, np.nan)
        return Estimate(unknown, unknown, (), steps, cause)

    with np.errstate(all="ignore"):
        converged = False
        for steps in range(max_steps + 1):
            parts = equations.parts(coefficients)
            scores = sum(part.scores for part in parts)
            information = reduce(np.add, [part.information for part in parts])
            variances = tuple(part.frailty_variance for part in parts)
            if not (np.isfinite(information).all() and max(variances) <= _LARGEST_FRAILTY_VARIANCE):
                return failed(steps, "the fitted risks or the frailty variance ran away")
            # `influence` is each population's part of the step.
            *_, influence, is_singular = lapack.dgesv(information, scores)
            if is_singular or (steps == 0 and _is_collinear(information)):
                return failed(steps, "these data cannot tell the covariates' effects apart")
            if converged:
                standard_errors = np.sqrt((influence**2).sum(axis=1))
                return Estimate(coefficients, standard_errors, variances, steps)
            step = influence.sum(axis=1)
            if appendix:
                converged = np.abs(step / coefficients).max() <= 1e-3
            else:
                # No effect moves by more than 1 for a standard deviation of its covariate.
                largest_move = (np.abs(step[1:]) * survey.spread).max()
                converged = max(abs(step[0]), largest_move) < 1e-5
                step = step / max(1, largest_move)
            coefficients = coefficients + step
        highest_risk = np.exp(coefficients @ survey.design).max()
    if appendix and method in ("IRM", "PBEE") and highest_risk * (1 + variances[0]) >= 1:
        cause = "a fitted risk passed 1/(1 + σ²), where the working variance is negative"
        return failed(max_steps, cause)
    return failed(max_steps, f"the estimates were still moving after {max_steps} steps")
