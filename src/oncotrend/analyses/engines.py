"""Which engine a chapter runs, and how a page names the one that gave a result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from oncotrend.errors import InputError

if TYPE_CHECKING:  # the command line checks a choice without loading the numerical libraries
    from oncotrend.inference.fit import Fit
    from oncotrend.inference.stan import Stan

ATTEMPTS = 3
ENGINES = {  # of the chapters that have others beside Stan, the default for a reader's data first
    "apc": ("laplace", "stan"),
    "age-space-time": ("laplace", "stan"),
    "forecast": ("pql", "stan"),
    "pbee": ("equations", "stan"),
    "atlas": ("laplace", "empirical-bayes", "stan"),
}
TITLES = {
    "stan": "Stan",
    "laplace": "nested Laplace",
    "pql": "PQL",
    "equations": "estimating equations",
    "empirical-bayes": "empirical Bayes",
    "none": "none, as no model is fitted",
}


@dataclass(frozen=True)
class Choice:
    """A notebook's parameters `engine`, `stan_file` and `pointwise`, checked.

    `name` is None where the chapter is to make its own choice.
    """

    name: str | None
    stan_file: str | None = None
    pointwise: bool = False
    seed: int = 1
    progress: bool = False

    def wants_stan(self, by_default: bool) -> bool:
        return self.name == "stan" if self.name else by_default

    def sampler(self, settings: Stan) -> Stan:
        """For the fits beside the main one, which run the book's programs."""
        return replace(settings, seed=self.seed, attempts=ATTEMPTS, progress=self.progress)

    def main_sampler(self, settings: Stan) -> Stan:
        return replace(self.sampler(settings), program=self.stan_file, pointwise=self.pointwise)


def choose(
    chapter: str,
    engine: str | None = None,
    stan_file: str | None = None,
    pointwise: bool = False,
    seed: int = 1,
    progress: bool = False,
) -> Choice:
    known = ENGINES.get(chapter, ("stan",))
    name = None if engine is None else str(engine).strip().lower()
    if name is not None and name not in known:
        raise InputError(f"The engine of {chapter} is {' or '.join(known)}, not {engine!r}.")
    if stan_file and name not in (None, "stan"):
        raise InputError(f"stan_file needs the engine stan, not {name}.")
    if pointwise and name == "equations":
        raise InputError("Estimating equations have no likelihood, so pointwise needs Stan.")
    return Choice("stan" if stan_file else name, stan_file or None, pointwise, seed, progress)


def engine_of(source: Fit | str) -> str:
    """One of `TITLES`, from a fit or from that name itself."""
    name = source if isinstance(source, str) else source.diagnostics.engine
    name = "stan" if name in ("cmdstan", "stanli") else name
    if name not in TITLES:
        raise InputError(f"No engine {name!r}; choose from {', '.join(TITLES)}.")
    return name


def _edited(fit: Fit) -> dict[str, str] | None:
    return fit.settings.get("engine", {}).get("program")


def title_of(source: Fit | str) -> str:
    own = None if isinstance(source, str) else _edited(source)
    return f"Stan with {own['file']}" if own else TITLES[engine_of(source)]


def how_fitted(fit: Fit) -> str:
    """The words after "fitted by" in a paragraph of methods, for Stan or nested Laplace."""
    if engine_of(fit) == "equations":
        return "maximum likelihood, and gives no intervals"
    if engine_of(fit) == "empirical-bayes":
        return TITLES["empirical-bayes"]
    if engine_of(fit) != "stan":
        return f"nested Laplace approximation ({fit.posterior.sizes['draw']:,} joint draws)"
    done, own = fit.settings["sampled"], _edited(fit)
    details = [
        f"{done['chains']} chains of {done['warmup']:,} warm-up and {done['draws']:,} kept draws",
        f"adapt_delta {done['adapt_delta']}",
        *["started near the posterior mode"] * done["from_mode"],
        *[f"attempt {done['attempt']}, after failed convergence checks"] * (done["attempt"] > 1),
    ]
    if own:
        details.append(
            f"from the edited program {own['file']}, SHA-256 {own['sha256']}, whose model may "
            "differ from this description"
        )
    return f"Stan's NUTS sampler ({'; '.join(details)})"
