"""From a user's choices to the atlas's model: its areas, its neighbours and its engine."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import pandas as pd

from oncotrend.chapters.areas.expected import Expected
from oncotrend.errors import InputError
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.job import Job
from oncotrend.inference.stan.programs import declared_data, program_path
from oncotrend.models.atlas import AreaModel, AtlasFit, EmpiricalBayes, fit_areas, fit_atlas
from oncotrend.models.atlas.bym2 import SAMPLER
from oncotrend.models.atlas.fit import atlas_job
from oncotrend.tables.neighbours import Neighbours

_MANY_AREAS = 1000  # above which Laplace takes fewer draws


def is_copy_of_thesis_program(stan_file: str) -> bool:
    """Return whether a program declares none of the data that only `bym2.stan` takes."""
    only_in_bym2 = declared_data(program_path("bym2")) - declared_data(program_path("atlas"))
    return not declared_data(Path(stan_file)) & only_in_bym2


@dataclass(frozen=True)
class ChosenModel:
    """The model of an atlas, with its data.

    Attributes
    ----------
    model : AreaModel
        Its `neighbours` are those that are smoothed over.
    expected : Expected
        With any areas of the map that get an estimate without data.
    thesis : bool
        Whether the Stan program is the thesis's `atlas.stan`, rather than `bym2.stan`.
    """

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
    ) -> Self:
        """Choose the model. It smooths over any neighbours, unless its engine or program cannot."""
        if spatial == "bym2" and neighbours is None:
            raise InputError("spatial bym2 needs to know where the areas are: give --map.")
        needs_thesis_model = ""  # what cannot fit any other
        if stan_file and is_copy_of_thesis_program(stan_file):
            needs_thesis_model = "That copy of atlas.stan"
        elif engine == "empirical-bayes":
            needs_thesis_model = "Empirical Bayes"
        if needs_thesis_model:
            if spatial == "bym2" or covariates is not None:
                raise InputError(
                    f"{needs_thesis_model} fits the thesis's model, which has neither neighbours "
                    "nor covariates."
                )
            return cls(AreaModel(expected.table.past()), expected, thesis=True)
        if neighbours is not None and spatial != "none":
            neighbours = neighbours.with_empty()
            expected = expected.with_areas(neighbours.areas)
            model = AreaModel(expected.table.past(), neighbours, covariates)
            return cls(model, expected, thesis=False)
        model = AreaModel(expected.table.past(), None, covariates)
        has_trends = len(model.table.periods) > 1
        return cls(model, expected, thesis=has_trends and covariates is None and not stan_file)

    def job(self) -> Job:
        return atlas_job(self.model.table) if self.thesis else self.model.job()

    def fit(self, engine: str | Stan | None, seed: int) -> AtlasFit:
        """Fit by nested Laplace, unless `engine` is "empirical-bayes" or Stan's settings."""
        table = self.model.table
        if engine == "empirical-bayes":
            return fit_atlas(table, EmpiricalBayes(seed=seed), cache=False)
        if isinstance(engine, Stan) and self.thesis:
            return fit_atlas(table, engine)
        if isinstance(engine, Stan):
            adapt_delta = max(engine.adapt_delta, SAMPLER.adapt_delta)
            return fit_areas(self.model, replace(engine, adapt_delta=adapt_delta))
        draws, points = (1000, 64) if len(table.areas) > _MANY_AREAS else (4000, 256)
        return fit_areas(self.model, Laplace(draws, points, seed), cache=False)
