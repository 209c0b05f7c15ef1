"""Real tables that ship with the project, to try the page on. `data/README.md` credits them."""

from dataclasses import dataclass
from pathlib import Path

from oncotrend.locations import ASSETS

_DATA = ASSETS / "data"


@dataclass(frozen=True)
class Example:
    title: str
    files: dict[str, Path]  # by role


EXAMPLES = {
    "lung": Example("Lung cancer in Danish men", {"data": _DATA / "denmark-lung.csv"}),
    "testis": Example("Testis cancer in Denmark", {"data": _DATA / "denmark-testis.csv"}),
    "prostate": Example(
        "Prostate cancer in Spain's provinces",
        {"data": _DATA / "spain-prostate-2008.csv", "map": _DATA / "spain-provinces.geojson"},
    ),
}
