"""How captions and methods name the engine that gave a result."""

from oncotrend.errors import InputError
from oncotrend.inference.fit import Fit
from oncotrend.wording import Prose, cited

TITLES = {
    "stan": "Stan",
    "laplace": "nested Laplace",
    "pql": "PQL",
    "equations": "estimating equations",
    "empirical-bayes": "empirical Bayes",
    "exact": "exact summation",
    "none": "none, as no model is fitted",
}


def engine_of(source: Fit | str) -> str:
    """Return a key of `TITLES`, from a fit or from that name itself."""
    name = source if isinstance(source, str) else source.diagnostics.engine
    if name in ("cmdstan", "stanli"):
        return "stan"
    if name not in TITLES:
        raise InputError(f"No engine {name!r}; choose from {', '.join(TITLES)}.")
    return name


def _edited_program(fit: Fit) -> dict[str, str] | None:
    return fit.settings.get("engine", {}).get("program")


def title_of(source: Fit | str) -> str:
    """Return the engine's name for a caption, with that of any edited program."""
    if isinstance(source, Fit) and (program := _edited_program(source)):
        return f"Stan with {program['file']}"
    return TITLES[engine_of(source)]


def _sampling_details(fit: Fit) -> list[str]:
    sampled = fit.settings["sampled"]
    details = [
        f"{sampled['chains']} chains of {sampled['warmup']:,} warm-up and {sampled['draws']:,} "
        "kept draws",
        f"adapt_delta {sampled['adapt_delta']}",
    ]
    if sampled["from_mode"]:
        details.append("started near the posterior mode")
    if sampled["attempt"] > 1:
        details.append(f"attempt {sampled['attempt']}, after failed convergence checks")
    if program := _edited_program(fit):
        details.append(
            f"from the edited program {program['file']}, SHA-256 {program['sha256']}, whose model "
            "may differ from this description"
        )
    return details


def how_fitted(fit: Fit) -> Prose:
    """Return the words after "fitted by" in a paragraph of methods."""
    engine = engine_of(fit)
    if engine == "stan":
        return cited("Stan's NUTS sampler", "stan") + f" ({'; '.join(_sampling_details(fit))})"
    if engine == "laplace":
        draws = fit.posterior.sizes["draw"]
        return cited("nested Laplace approximation", "rue") + f" ({draws:,} joint draws)"
    if engine == "exact":
        draws = fit.posterior.sizes["draw"]
        return Prose() + f"exact summation ({draws:,} independent draws)"
    if engine == "equations":
        return Prose() + "maximum likelihood, and gives no intervals"
    return Prose() + TITLES[engine]
