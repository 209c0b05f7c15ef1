"""The parameters of the chapter `reallocation`."""

from dataclasses import dataclass
from typing import Any, ClassVar

from oncotrend.chapters.options import (
    ChapterOptions,
    number,
    one_of,
    option,
    switch,
    text,
    whole_number,
)
from oncotrend.errors import InputError


def _ages(name: str, value: Any) -> str:
    """A range as text, or a pair of ages. A pair whose second age is None is open-ended."""
    if not (isinstance(value, tuple | list) and len(value) == 2):
        return text(name, value)
    first = whole_number(name, value[0])
    if value[1] is None:
        return f"{first}+"
    return f"{first}-{whole_number(name, value[1])}"


@dataclass(frozen=True, kw_only=True)
class Options(ChapterOptions):
    """The parameters of a reallocation. `docs/commands.md` lists them.

    Examples
    --------
    >>> Options(country="Sweden", template="Norway", ages=(30, 79)).ages
    '30-79'
    """

    chapter: ClassVar[str] = "reallocation"

    country: str | None = option(
        None, text, "The area to correct, if the file has several.", main=True
    )
    template: str | None = option(
        None, text, "The area whose shares it borrows; by default it uses its own.", main=True
    )
    total: str = option("uterus", text, "The group of causes.", main=True)
    target: str = option("cervix", text, "The cause to correct.", main=True)
    other: str = option("corpus", text, "The group's other well-defined causes.", main=True)
    ages: str | None = option("20-84", _ages, "The ages to correct and model.", nullable=True)
    threshold: float = option(
        0.25, number, "The ill-defined share below which a year corrects itself."
    )
    rule_2: str = option(
        "printed",
        one_of("printed", "by-age"),
        "How the other years' shares are predicted: from one term in age times year, or with "
        "`by-age` from a line for each age group.",
    )
    bounded: bool = option(
        False, switch, "Whether the corrected deaths are held at or above the certified ones."
    )
    transfer_sd: float = option(
        0.25, number, "The assumed uncertainty of borrowed shares, on the logit scale."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.threshold <= 1:
            raise InputError(f"The threshold is a share such as 0.25, not {self.threshold:g}.")
        if not 0 <= self.transfer_sd <= 2:
            raise InputError(f"transfer_sd must lie between 0 and 2, not {self.transfer_sd:g}.")
