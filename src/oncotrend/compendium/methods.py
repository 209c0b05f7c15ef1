"""A paragraph of methods, with the works that it rests on."""

import re
from collections.abc import Sequence

from oncotrend.compendium import markup
from oncotrend.compendium.versions import versions
from oncotrend.datasets.sources import Provenance
from oncotrend.locations import ASSETS

# A work in `book/references.bib` is cited after the first of these phrases.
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


def _references(keys: Sequence[str]) -> list[str]:
    """In the style of medical journals."""
    from pybtex.database import parse_file  # only a reader's report needs it

    entries, lines = parse_file(ASSETS / "book" / "references.bib").entries, []
    for entry in (entries[key] for key in keys):
        field = entry.fields.get
        names = [
            " ".join([*p.last_names, "".join(n[0] for n in (*p.first_names, *p.middle_names))])
            for p in entry.persons["author"]
        ]
        authors = ", ".join(name.strip() for name in names).replace("others", "et al")
        where = field("journal") or field("school") or field("institution")
        volume = f";{field('volume')}:{field('pages', '')}".rstrip(":") * bool(field("volume"))
        text = f"{authors}. {field('title')}. {where}. {field('year')}{volume}."
        text += f" doi:{field('doi')}" * bool(field("doi"))
        lines.append(re.sub("[{}]", "", text).replace("--", "–"))
    return lines


def with_references(text: str) -> list[str]:
    """The text with numbered citations, and then each reference."""
    found = {key: re.search(phrase, text) for key, phrase in _CITED.items()}
    ends = sorted((match.end(), key) for key, match in found.items() if match)
    for number, (end, _) in reversed(list(enumerate(ends, start=1))):
        text = f"{text[:end]} [{number}]{text[end:]}"
    lines = _references([key for _, key in ends])
    return [text, *(f"[{number}] {line}" for number, line in enumerate(lines, start=1))]


def methods_lines(what: str, seed: int, sources: Sequence[Provenance]) -> list[str]:
    """For a reader's own data, the paragraph has its references."""
    software = ", ".join(f"{name} {number}" for name, number in versions().items())
    read = dict.fromkeys(pair for source in sources for pair in source.checksums.items())
    text = " ".join(what.split())
    return [
        *(with_references(text) if any(s.kind == "yours" for s in sources) else [text]),
        f"Software: {software}. Random seed: {seed}.",
        *(f"{name}: SHA-256 {digest}" for name, digest in read),
    ]


def methods_box(what: str, seed: int, sources: Sequence[Provenance]) -> str:
    return markup.box("note", "Methods", methods_lines(what, seed, sources))
