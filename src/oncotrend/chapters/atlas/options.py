"""The parameters of the chapter `atlas`."""

# ruff: noqa: RUF009 (`option` returns a field)
from dataclasses import dataclass
from typing import ClassVar

from oncotrend.chapters.areas.options import MapOptions
from oncotrend.chapters.options import one_of, option, texts


@dataclass(frozen=True, kw_only=True)
class Options(MapOptions):
    """The parameters of an atlas. `docs/commands.md` lists them.

    Examples
    --------
    >>> Options(spatial="BYM2", covariates="smoking,income").spatial
    'bym2'
    """

    chapter: ClassVar[str] = "atlas"

    spatial: str | None = option(
        None,
        one_of("bym2", "none"),
        "`bym2`, the default with a map; or `none`, the thesis's model of independent areas.",
    )
    covariates: str | list[str] | None = option(
        None, texts, "Columns with a value for each area, with commas.", main=True
    )
    standardise_by: str | list[str] | None = option(
        None, texts, "Columns to standardise over beside age, such as `sex`.", main=True
    )
