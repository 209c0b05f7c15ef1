"""The parameters that say where a table's areas are."""

from dataclasses import dataclass
from typing import Any

from oncotrend.chapters.options import OutcomeOptions, number, option, path, switch, text
from oncotrend.errors import InputError


def _distance(name: str, value: Any) -> float:
    distance = number(name, value)
    if distance < 0:
        raise InputError(f"{name} is a distance in the map's units, 0 or more, not {value}.")
    return distance


@dataclass(frozen=True, kw_only=True)
class MapOptions(OutcomeOptions):
    """For the chapters that compare areas."""

    map_file: str | None = option(None, path, "[The map](inputs.md#maps), or a graph.")
    map_column: str | None = option(
        None, text, "The map's column of area codes; by default the one that matches the most."
    )
    snap: float | None = option(
        None,
        _distance,
        "The widest gap between neighbours, in the map's units; by default a hairline.",
    )
    link_islands: bool = option(False, switch, "Whether to link each island to the nearest area.")
