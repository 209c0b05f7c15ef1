"""The parameters of the chapter `pbee`."""

# ruff: noqa: RUF009 (`option` returns a field)
from dataclasses import dataclass
from typing import ClassVar

from oncotrend.chapters.options import OutcomeOptions, one_of, option, texts


@dataclass(frozen=True, kw_only=True)
class Options(OutcomeOptions):
    """The parameters of an analysis of samples and totals. `docs/commands.md` lists them.

    `data` is the table of individuals, and `population` that of their populations' totals.

    Examples
    --------
    >>> Options(covariates=["smoker", "dose"], engine="equations").working_variance
    'text'
    """

    chapter: ClassVar[str] = "pbee"

    covariates: str | list[str] | None = option(
        None,
        texts,
        "Names with commas; by default all other columns of the individuals.",
        main=True,
    )
    working_variance: str = option(
        "text",
        one_of("text", "appendix"),
        "Of the estimating equations: as in the thesis's text, or with `appendix` as in its "
        "program.",
    )
