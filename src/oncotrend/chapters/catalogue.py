"""The book's notebooks, and the data files that each may use."""

import importlib
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from oncotrend.chapters.engines import ENGINES
from oncotrend.datasets import sources
from oncotrend.datasets.registry import Source
from oncotrend.errors import InputError
from oncotrend.locations import ASSETS

LEFT_OUT = {"publication", "teaching"}  # tags of the cells that a report does without


@dataclass(frozen=True)
class Chapter:
    name: str
    title: str
    sources: tuple[Source, ...] = ()
    lesson: bool = False  # a lesson runs on its own data only
    engines: tuple[str, ...] = ("stan",)
    stratified: bool = False  # whether `--by` can run it

    @property
    def notebook(self) -> Path:
        return ASSETS / "notebooks" / f"{self.name}.ipynb"

    @property
    def package(self) -> str:
        return f"oncotrend.chapters.{self.name.replace('-', '_')}"

    def module(self, name: str) -> ModuleType:
        """Import the chapter's `options`, `data`, `results` or `sections`. A lesson has none."""
        return importlib.import_module(f"{self.package}.{name}")


CHAPTERS = (
    Chapter("lesson-posterior", "From prior to posterior", lesson=True),
    Chapter("lesson-sampler", "What the sampler does", lesson=True),
    Chapter("lesson-rates", "Rates and standardisation", lesson=True),
    Chapter("lesson-smoothing", "Random walks and P-splines", lesson=True),
    Chapter("lesson-laplace", "The Laplace approximation", lesson=True),
    Chapter("lesson-identification", "Age, period and cohort", lesson=True),
    Chapter("lesson-first-model", "An age-period-cohort model in Stan", lesson=True),
    Chapter("lesson-checking", "Checking and comparing models", lesson=True),
    Chapter("lesson-projections", "Projections", lesson=True),
    Chapter("lesson-maps", "Borrowing strength across a map", lesson=True),
    Chapter("lesson-neighbours", "Neighbours", lesson=True),
    Chapter("lesson-default-model", "The default projection model, step by step", lesson=True),
    Chapter("lesson-project", "A project from start to end", lesson=True),
    Chapter("accuracy", "How good are cancer projections?", lesson=True),
    Chapter(
        "joinpoint",
        "Joinpoint regression",
        (sources.WHO_BREAST, sources.WHO_POPULATION, *sources.WHO_DEATHS_FROM_1990),
        engines=ENGINES["joinpoint"],
        stratified=True,
    ),
    Chapter(
        "apc",
        "Age-period-cohort projections",
        (sources.WHO_BREAST, sources.BREAST, sources.WHO_POPULATION, *sources.WHO_DEATHS_FROM_1990),
        engines=ENGINES["apc"],
        stratified=True,
    ),
    Chapter(
        "reallocation",
        "Reallocating ill-defined causes of death",
        (sources.WHO_POPULATION, sources.WHO_NORDIC, sources.CBS_UTERUS, *sources.WHO_DEATHS),
    ),
    Chapter(
        "age-space-time",
        "Smoothing over age, space and time",
        (sources.BREAST, sources.PROVINCE_GRAPH),
        engines=ENGINES["age-space-time"],
        stratified=True,
    ),
    Chapter(
        "forecast",
        "Forecasts for small areas",
        (sources.PROSTATE, sources.PROVINCE_GRAPH),
        engines=ENGINES["forecast"],
        stratified=True,
    ),
    Chapter("pbee", "Individual and aggregated data together", engines=ENGINES["pbee"]),
    Chapter(
        "atlas",
        "An atlas of small areas",
        (sources.BREAST, sources.PROVINCE_GRAPH),
        engines=ENGINES["atlas"],
        stratified=True,
    ),
)

# The chapters that run on a user's data, each by what it does for them
QUESTIONS = {
    "apc": "Project the rates and counts into the future",
    "joinpoint": "Describe the past trend, and find where it turned",
    "atlas": "Map the risk in each area",
    "age-space-time": "Smooth the rates over age, area and time",
    "forecast": "Forecast the next few years in each area",
    "reallocation": "Correct the deaths for ill-defined causes",
    "pbee": "Estimate a risk factor's effect from samples and area totals",
}


def find_chapter(name: str) -> Chapter:
    for chapter in CHAPTERS:
        if chapter.name == name:
            return chapter
    raise InputError(f"No chapter {name!r}; choose from {', '.join(c.name for c in CHAPTERS)}.")


def runnable(name: str) -> Chapter:
    """Return a chapter that can run on a user's data."""
    chapter = find_chapter(name)
    if chapter.lesson:
        others = ", ".join(other.name for other in CHAPTERS if not other.lesson)
        raise InputError(f"{name} is a lesson, with data of its own. Run one of {others}.")
    return chapter
