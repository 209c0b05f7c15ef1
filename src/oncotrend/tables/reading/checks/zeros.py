"""Points out a period of zeros, which is how some files write a year that is missing."""

from oncotrend.tables.empty_periods import describe_empty, empty_periods
from oncotrend.tables.reading.grid import Grid


def note_empty_periods(table: Grid) -> None:
    """Add a note if all counts of a period are zero, among large ones."""
    is_empty = empty_periods(table.values["deaths"], table.values["population"])
    if is_empty.any():
        description = describe_empty(is_empty, table.areas, table.periods)
        table.notes.append(f"{description} If they are missing, leave their cells empty.")
