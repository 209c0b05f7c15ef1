"""What text is written from: the words for a table's counts, and prose with its citations."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Words:
    """The words for what a table counts. Sentences and labels are written with these.

    Attributes
    ----------
    counts : str
        A plural, such as "deaths", "cases" or "admissions".
    """

    counts: str = "deaths"

    @property
    def Counts(self) -> str:
        """The plural with a capital, to start a sentence or a label."""
        return self.counts[:1].upper() + self.counts[1:]

    @property
    def count(self) -> str:
        """The singular: "death", "case" or "event"."""
        return {"deaths": "death", "cases": "case"}.get(self.counts, "event")

    @property
    def measure(self) -> str:
        """Either "mortality" or "incidence"."""
        return "mortality" if self.counts == "deaths" else "incidence"

    @property
    def rate(self) -> str:
        """Either "death rate" or "incidence rate"."""
        return "death rate" if self.counts == "deaths" else "incidence rate"

    @property
    def year(self) -> str:
        """What a calendar year is the year of."""
        return {"deaths": "year of death", "cases": "year of diagnosis"}.get(self.counts, "year")

    @property
    def ratio(self) -> str:
        """The name of observed over expected counts: "SMR" or "SIR"."""
        return "SMR" if self.counts == "deaths" else "SIR"

    @property
    def rate_label(self) -> str:
        """For an axis of rates."""
        return f"{self.Counts} per 100,000 person-years"


DEATHS = Words()


@dataclass(frozen=True)
class Citation:
    """A work's key in `book/references.bib`."""

    key: str


@dataclass(frozen=True)
class Prose:
    """Text with citations between its parts. Add texts and prose together with `+`.

    `str` gives the text alone. A report numbers the citations, and lists the works.
    """

    parts: tuple[str | Citation, ...] = ()

    def __add__(self, other: "Prose | str") -> "Prose":
        more = other.parts if isinstance(other, Prose) else (other,)
        return Prose((*self.parts, *more))

    def __radd__(self, other: str) -> "Prose":
        return Prose((other, *self.parts))

    def __str__(self) -> str:
        text = "".join(part for part in self.parts if isinstance(part, str))
        return " ".join(text.split())


def cited(text: str, key: str) -> Prose:
    """Return the text, followed by a citation of the work with this key."""
    return Prose((text, Citation(key)))


def paragraph(*sentences: Prose | str) -> Prose:
    """Join sentences with spaces, leaving out those that are empty."""
    joined = Prose()
    for sentence in sentences:
        if not str(sentence):
            continue
        if joined.parts:
            joined += " "
        joined += sentence
    return joined
