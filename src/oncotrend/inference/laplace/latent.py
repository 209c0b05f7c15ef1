"""A latent Gaussian model of counts, and its coefficients' Gaussian approximation."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import FitError
from oncotrend.inference import likelihood
from oncotrend.inference.censoring import Censored
from oncotrend.inference.laplace.hessian import Factor
from oncotrend.inference.laplace.layout import Layout
from oncotrend.inference.priors import Deviation, Hyperparameter
from oncotrend.inference.terms import Term

_NEWTON_STEPS = 100
_DELTA = 1e-4  # step of the central differences taken of cheap, closed-form functions


@dataclass(frozen=True)
class Conditional:
    """The coefficients' mode and curvature at one value of the hyperparameters."""

    free: Array
    mode: Array
    mean_counts: Array
    factor: Factor
    log_posterior: float  # of the hyperparameters, by Laplace's method, up to a constant


class LatentModel:
    """`counts ~ Poisson(exposure · exp(sum of terms))` on a grid of groups × cells.

    A cell whose count is NaN is left out of the likelihood, unless it is among the `censored`.
    Saying how many `ages` the cells run over makes some models quicker.
    """

    def __init__(
        self,
        counts: Array,
        exposure: Array,
        terms: Sequence[Term],
        overdispersion: Deviation | None = None,
        censored: Censored | None = None,
        ages: int = 1,
    ) -> None:
        has_count = np.isfinite(counts)
        self.counts = np.where(has_count, counts, 0.0)
        self.exposure = np.where(has_count, exposure, 0.0)
        self.layout = Layout([t for t in terms if t.basis.shape[1]], len(counts), ages)
        self.overdispersion = overdispersion
        self.censored = censored
        of_terms = [h for term in self.layout.terms for h in term.hyperparameters]
        self.hyperparameters: list[Hyperparameter] = list(dict.fromkeys(of_terms))
        if overdispersion:
            self.hyperparameters.append(overdispersion)

    @functools.cached_property
    def _terms_with(self) -> dict[str, list[Term]]:
        """The terms that depend on each hyperparameter, by its name."""
        terms: dict[str, list[Term]] = {}
        for term in self.layout.terms:
            for hyperparameter in term.hyperparameters:
                terms.setdefault(hyperparameter.name, []).append(term)
        return terms

    def _constrained(self, free: Array) -> dict[str, float]:
        return {h.name: h.constrain(u) for h, u in zip(self.hyperparameters, free, strict=True)}

    def precision(self, free: Array) -> Array:
        """Return each coefficient's prior precision."""
        values = self._constrained(free)
        return self.layout.join({t.name: t.precision(values) for t in self.layout.terms})

    def _log_prior(self, free: Array) -> float:
        return sum(h.log_prior(u) for h, u in zip(self.hyperparameters, free, strict=True))

    def _overdispersion_sd(self, free: Array) -> float | None:
        return float(np.exp(free[-1])) if self.overdispersion else None

    def _first_guess(self, precision: Array) -> Array:
        """Return the penalised least-squares fit to the empirical log rates."""
        counts = self.counts
        exposure = self.exposure
        if censored := self.censored:
            counts = counts + censored.on_grid(
                (censored.at_least + censored.at_most) / 2, counts.shape
            )
            exposure = exposure + censored.on_grid(censored.exposure, counts.shape)
        has_count = exposure > 0
        weight = np.where(has_count, counts + 0.1, 0.0)
        log_rate = np.log((counts + 0.1) / np.where(has_count, exposure, 1.0))
        return Factor(self.layout, weight, precision).solve(self.layout.gather(weight * log_rate))

    def _censored_log_density(self, x: Array, sd: float | None) -> float:
        if not self.censored:
            return 0.0
        return float(self.censored.log_density(self.layout.predict(x).ravel(), sd).sum())

    def _censored_derivatives(self, x: Array, sd: float | None) -> Sequence[Array | float]:
        if not self.censored:
            return 0, 0, 0
        return self.censored.derivatives(self.layout.predict(x), sd)

    def _derivatives(self, x: Array, mean: Array, sd: float | None) -> tuple[Array, Array]:
        score, weight = likelihood.derivatives(self.counts, mean, sd)
        if self.censored:
            first, second, _ = self._censored_derivatives(x, sd)
            return score + first, weight + second
        return score, weight

    def condition(
        self, free: Array, start: Array | None = None, tolerance: float = 1e-5
    ) -> Conditional:
        """Find the coefficients' mode by Newton's method, halving steps that overshoot."""
        precision = self.precision(free)
        sd = self._overdispersion_sd(free)

        def evaluate(x: Array) -> tuple[float, Array]:
            log_rate = np.minimum(self.layout.predict(x), 100.0)  # a trial step must not overflow
            mean = self.exposure * np.exp(log_rate)
            log_likelihood = likelihood.kernel(self.counts, mean, log_rate, sd)
            log_likelihood += self._censored_log_density(x, sd)
            return log_likelihood - precision @ x**2 / 2, mean

        x = self._first_guess(precision) if start is None else start
        log_density, mean = evaluate(x)
        for _ in range(_NEWTON_STEPS):
            score, weight = self._derivatives(x, mean, sd)
            factor = Factor(self.layout, weight, precision)
            gradient = self.layout.gather(score) - precision * x
            step = factor.solve(gradient)
            if gradient @ step < tolerance:
                break
            rounding = 1e-12 * abs(log_density)
            new_log_density, mean = evaluate(x + step)
            while new_log_density < log_density - rounding:
                step = step / 2
                new_log_density, mean = evaluate(x + step)
            x = x + step
            log_density = new_log_density
        else:
            raise FitError("The Laplace approximation found no mode; the data may be too sparse.")
        if sd is not None:  # the kernel leaves out terms that depend on the overdispersion
            log_density = likelihood.log_density(self.counts, mean, sd).sum() - precision @ x**2 / 2
            log_density += self._censored_log_density(x, sd)
        log_volume = (np.log(precision).sum() - factor.log_determinant) / 2
        return Conditional(
            free, x, mean, factor, float(log_density + log_volume + self._log_prior(free))
        )

    def _moments(self, at: Conditional) -> tuple[Array, Array, Array]:
        """Return the mean less the mode, and the variances of coefficients and of log rates."""
        coefficient_variance, cell_variance = at.factor.variances()
        third = likelihood.skewness(self.counts, at.mean_counts, self._overdispersion_sd(at.free))
        third = third + self._censored_derivatives(at.mode, self._overdispersion_sd(at.free))[2]
        shift = -at.factor.solve(self.layout.gather(third * cell_variance)) / 2
        return shift, coefficient_variance, cell_variance

    def mean(self, at: Conditional) -> Array:
        """Return the mode, moved by the first-order effect of the likelihood's skewness.

        Without this, totals over many uncertain cells come out too high.
        """
        return at.mode + self._moments(at)[0]

    def gradient(self, at: Conditional) -> Array:
        """Return the gradient of `at.log_posterior` in the unconstrained hyperparameters."""
        shift, coefficient_variance, cell_variance = self._moments(at)
        second_moment = at.mode**2 + coefficient_variance + 2 * at.mode * shift
        values = self._constrained(at.free)
        precision = self.precision(at.free)
        log_priors = [h.log_prior(u) for h, u in zip(self.hyperparameters, at.free, strict=True)]

        @functools.cache
        def expected_log_likelihood(sd: float) -> float:
            score, weight = self._derivatives(at.mode, at.mean_counts, sd)
            return self._censored_log_density(at.mode, sd) + np.sum(
                likelihood.log_density(self.counts, at.mean_counts, sd)
                + score * self.layout.predict(shift)
                - weight * cell_variance / 2
            )

        def expected(k: int, step: float) -> float:
            # Has the same gradient as the log posterior at `at.free`, and needs no factorisation.
            # Only the parts that depend on hyperparameter k are computed again.
            moved = self.hyperparameters[k]
            free = at.free.copy()
            free[k] += step
            moved_values = values | {moved.name: moved.constrain(free[k])}
            moved_precision = precision.copy()
            for term in self._terms_with.get(moved.name, ()):
                moved_precision[self.layout.positions[term.name]] = term.precision(moved_values)
            value = (np.log(moved_precision).sum() - moved_precision @ second_moment) / 2
            sd = self._overdispersion_sd(free)
            if sd is not None:
                value += expected_log_likelihood(sd)
            moved_priors = log_priors.copy()
            moved_priors[k] = moved.log_prior(free[k])
            return float(value + sum(moved_priors))

        differences = [expected(k, _DELTA) - expected(k, -_DELTA) for k in range(at.free.size)]
        return np.array(differences) / 2 / _DELTA
