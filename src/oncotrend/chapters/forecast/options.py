"""The parameters of the chapter `forecast`."""

from dataclasses import dataclass
from typing import ClassVar

from oncotrend.chapters.areas.options import MapOptions
from oncotrend.chapters.options import option, whole_number

DEFAULT_HORIZON = 3


@dataclass(frozen=True, kw_only=True)
class Options(MapOptions):
    """The parameters of a forecast for small areas. `docs/commands.md` lists them.

    Examples
    --------
    >>> Options(horizon="5", map_file="districts.gpkg").horizon
    5
    """

    chapter: ClassVar[str] = "forecast"

    horizon: int | None = option(
        DEFAULT_HORIZON, whole_number, "Years to forecast.", nullable=True, main=True
    )
