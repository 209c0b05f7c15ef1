"""From a reader's choices to the atlas's model: its areas, its neighbours and its engine."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from oncotrend.chapters.areas.expected import Expected
from oncotrend.errors import InputError
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.inference.stan.programs import program_text
from oncotrend.models.atlas import AreaModel, AtlasFit, EmpiricalBayes, fit_areas, fit_atlas
from oncotrend.models.atlas.fit import atlas_job
from oncotrend.models.censored import censoring_method
from oncotrend.tables.labels import listing
from oncotrend.tables.neighbours import Neighbours

_LARGE = 1000  # areas


@dataclass(frozen=True)
class Atlas:
    """`model.neighbours` are those smoothed over. `thesis` says if `atlas.stan` is the program."""

    model: AreaModel
    expected: Expected
    thesis: bool

    @classmethod
    def of(
        cls,
        expected: Expected,
        neighbours: Neighbours | None,
        spatial: str | None = None,
        covariates: pd.DataFrame | None = None,
        engine: str | None = None,
        stan_file: str | None = None,
    ) -> "Atlas":
        """By default it smooths over any neighbours, unless the engine or the program cannot."""
        word = None if spatial is None else str(spatial).strip().lower()
        if word not in (None, "bym2", "none"):
            raise InputError(f"spatial is bym2 or none, not {spatial!r}.")
        if word == "bym2" and neighbours is None:
            raise InputError("spatial bym2 needs to know where the areas are: give --map.")
        edited = bool(stan_file) and "rho_b" not in program_text(Path(stan_file or ""))
        if (plain := edited or engine == "empirical-bayes") and (
            word == "bym2" or covariates is not None
        ):
            raise InputError(
                f"{'That copy of atlas.stan' if edited else 'Empirical Bayes'} fits the thesis's "
                "model, which has neither neighbours nor covariates."
            )
        used = None if plain or word == "none" or neighbours is None else neighbours.with_empty()
        expected = expected.with_areas(used.areas) if used else expected
        model = AreaModel(expected.table.past(), used, covariates)
        simple = not used and covariates is None and len(model.table.periods) > 1
        return cls(model, expected, plain or (simple and not stan_file))

    def job(self) -> Job:
        return atlas_job(self.model.table) if self.thesis else self.model.job()

    def fit(self, engine: str | Stan | None, seed: int) -> AtlasFit:
        """By nested Laplace, unless `engine` is "empirical-bayes" or a sampler."""
        table = self.model.table
        if engine == "empirical-bayes":
            return fit_atlas(table, EmpiricalBayes(seed=seed), cache=False)
        if isinstance(engine, Stan) and self.thesis:
            return fit_atlas(table, engine)
        if isinstance(engine, Stan):
            return fit_areas(self.model, replace(engine, adapt_delta=max(engine.adapt_delta, 0.95)))
        draws, points = (1000, 64) if len(table.areas) > _LARGE else (4000, 256)
        return fit_areas(self.model, Laplace(draws, points, seed), cache=False)

    def described(self, fitting: str) -> str:
        """For a paragraph of methods. `fitting` follows "fitted by"."""
        model, table = self.model, self.model.table
        effects = "level and linear trend" if len(table.periods) > 1 else "level"
        if model.spatial:
            what = (
                f"Each area's random {effects} followed the BYM2 model, scaled within each "
                "connected part of the map, with islands independent. The Poisson model was"
            )
        else:
            what = f"A Poisson model with an independent random {effects} for each area was"
        priors = (
            "Standard deviations had exponential priors with mean 0.5"
            + ", and their spatial shares uniform ones" * model.spatial
            + "."
        ) * (fitting != "empirical Bayes")
        names = [] if model.covariates is None else list(model.covariates)
        parts = [
            self.expected.method,
            f"{what} fitted by {fitting}. {priors}",
            f"The log risk was linear in {listing(names)}." * bool(names),
            f"Relative risks are against {self.expected.reference}, over all periods together.",
            f"Intervals are central 95% posterior intervals. {censoring_method(table)}",
        ]
        return " ".join(parts)
