"""Methods given as plain text, in which works are cited by the phrases that name them."""

import re
from collections.abc import Sequence

from oncotrend.datasets.provenance import Provenance
from oncotrend.inference.fit import Fit
from oncotrend.report import engines, markup, methods
from oncotrend.wording import Prose, cited

_CITED = {
    "rue": "nested Laplace( approximation)?",
    "stan": r"Stan's NUTS sampler",
    "simpson": "penalised-complexity priors",
    "moller": "Nordpred's method",
    "rosenberg": "estimable functions",
    "clegg": "average annual percent change",
    "bashir": "Bashir and Estève",
    "segi": "Segi's( world)? standard",
    "ahmad": "WHO 2000–2025 world standard",
    "waterhouse": "European standard of 1976",
    "eurostat": "European standard of 2013",
    "anderson": "US standard of 2000",
    "gbd": "GBD 2021 world standard",
    "engholm": "Nordic standard of 2000",
    "riebler": "BYM2 model",
    "freni": "with islands independent",
    "loos": "Ill-defined deaths were reallocated",
    "goicoa": "P-splines in age and time",
    "etxeberria": "ANOVA-type P-spline model",
    "bernardinelli": "linear trend for each area",
    "martinez2007": "samples and the population totals",
}


def as_prose(text: str) -> Prose:
    """Return the text with a citation after the first phrase for each work."""
    text = " ".join(text.split())
    matches = {key: re.search(phrase, text) for key, phrase in _CITED.items()}
    prose = Prose()
    start = 0
    for end, key in sorted((match.end(), key) for key, match in matches.items() if match):
        prose += cited(text[start:end], key)
        start = end
    return prose + text[start:]


def with_references(text: str) -> list[str]:
    return methods.with_references(as_prose(text))


def methods_lines(what: str, seed: int, sources: Sequence[Provenance]) -> list[str]:
    return methods.methods_lines(as_prose(what), seed, sources)


def methods_box(what: str, seed: int, sources: Sequence[Provenance]) -> str:
    return markup.box("note", "Methods", methods_lines(what, seed, sources))


def how_fitted(fit: Fit) -> str:
    return str(engines.how_fitted(fit))
