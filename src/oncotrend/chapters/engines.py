"""Which engine a chapter runs, and with which settings Stan does."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from oncotrend.errors import InputError

if TYPE_CHECKING:  # the command line checks a choice without loading the numerical libraries
    from oncotrend.inference.stan import Stan

ATTEMPTS = 3
ENGINES = {  # of the chapters that have others beside Stan, the default for a reader's data first
    "apc": ("laplace", "stan"),
    "joinpoint": ("exact", "stan"),
    "age-space-time": ("laplace", "stan"),
    "forecast": ("pql", "stan"),
    "pbee": ("equations", "stan"),
    "atlas": ("laplace", "empirical-bayes", "stan"),
}


@dataclass(frozen=True)
class Choice:
    """A notebook's parameters `engine`, `stan_file`, `stan_data` and `pointwise`, checked.

    `name` is None where the chapter is to make its own choice.
    """

    name: str | None
    stan_file: str | None = None
    pointwise: bool = False
    seed: int = 1
    progress: bool = False
    stan_data: dict[str, Any] | None = None

    def wants_stan(self, by_default: bool) -> bool:
        if self.name is None:
            return by_default
        return self.name == "stan"

    def sampler(self, settings: Stan) -> Stan:
        """Return the settings for the fits beside the main one, which run the book's programs."""
        return replace(settings, seed=self.seed, attempts=ATTEMPTS, progress=self.progress)

    def main_sampler(self, settings: Stan) -> Stan:
        """Return the settings for the main fit, which runs any edited program."""
        settings = replace(self.sampler(settings), pointwise=self.pointwise)
        return replace(settings, program=self.stan_file, data=self.stan_data)


def choose(
    chapter: str,
    engine: str | None = None,
    stan_file: str | None = None,
    pointwise: bool = False,
    seed: int = 1,
    progress: bool = False,
    stan_data: dict[str, Any] | None = None,
) -> Choice:
    known = ENGINES.get(chapter, ("stan",))
    name = None if engine is None else str(engine).strip().lower()
    if name is not None and name not in known:
        raise InputError(f"The engine of {chapter} is {' or '.join(known)}, not {engine!r}.")
    if stan_file and name not in (None, "stan"):
        raise InputError(f"stan_file needs the engine stan, not {name}.")
    if stan_data and not stan_file:
        raise InputError("stan_data needs a stan_file: your edited program, which declares them.")
    if pointwise and name == "equations":
        raise InputError("Estimating equations have no likelihood, so pointwise needs Stan.")
    if stan_file:
        name = "stan"
    return Choice(name, stan_file or None, pointwise, seed, progress, stan_data)
