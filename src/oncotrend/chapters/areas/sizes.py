"""Chooses a few areas of different size, for figures that cannot show all."""

from oncotrend.tables.table import RateTable


def by_size(table: RateTable, count: int) -> list[str]:
    """Return up to `count` areas: the most populous, the least, and others evenly between."""
    populations = table.person_years.sum(["age", "period"]).to_series()
    ranked = populations.sort_values(ascending=False).index
    positions = [(len(ranked) - 1) * step // (count - 1) for step in range(count)]
    return list(dict.fromkeys(ranked[positions]))
