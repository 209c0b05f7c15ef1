"""What a table's counts are of, as far as its file says."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

from oncotrend.errors import InputError
from oncotrend.tables.labels import folded

_OUTCOMES = {"mortality": "deaths", "death": "deaths", "incidence": "cases", "case": "cases"}
_PEOPLE = {"female": "females", "male": "males", "both": "both sexes"}


@dataclass(frozen=True)
class Subject:
    """Each part is empty where the file is silent. `outcome` is a plural, such as "cases"."""

    place: str = ""
    site: str = ""
    sex: str = ""
    outcome: str = ""
    heading: str = ""  # the file's own title

    def counting(self, outcome: str | None) -> "Subject":
        """Return the subject with the user's word for the counts, if there is one."""
        if outcome is None:
            return self
        word = " ".join(str(outcome).split())
        if not 0 < len(word) <= 40:
            raise InputError("outcome takes a word for what is counted, such as deaths or cases.")
        known = _OUTCOMES.get(folded(word).removeprefix("new ").removesuffix("s"))
        return replace(self, outcome=known or word)

    @property
    def counts(self) -> str:
        return self.outcome or "deaths"

    @property
    def title(self) -> str:
        """Such as "Breast cancer: mortality, females, Spain". It is empty if the file is silent."""
        kind = {"deaths": "mortality", "cases": "incidence"}.get(self.outcome, self.outcome)
        rest = ", ".join(filter(None, [kind, _PEOPLE.get(self.sex, self.sex), self.place]))
        text = self.heading or rest
        if self.site:
            text = ": ".join(filter(None, [self.site, rest]))
        return text[:1].upper() + text[1:]


def shared_subject(subjects: Sequence[Subject]) -> Subject:
    """Return the parts of the subject that all the strata have in common."""
    parts = zip(*map(astuple, subjects), strict=True)
    return Subject(*(values[0] if len(set(values)) == 1 else "" for values in parts))
