"""How far a table is carried into the future."""

from oncotrend.errors import InputError
from oncotrend.tables.table import RateTable

MAX_HORIZON = 60
_LONGEST_UNASKED = 30  # years


def to_horizon(table: RateTable, horizon: int | None, default: int) -> RateTable:
    """Return the table with periods for `horizon` years after its last counts.

    Without a horizon it goes as far as its population does, or else `default` years.
    """
    if not table.past_periods:
        raise InputError("The table has no cell with both a count and a population.")
    end_of_counts = table.past().periods[-1].stop
    if horizon is None:
        years_of_population = int(table.periods[-1].stop - end_of_counts)
        horizon = min(years_of_population, _LONGEST_UNASKED) or default
    if horizon not in range(MAX_HORIZON + 1):
        raise InputError(
            f"The horizon is a whole number of years from 0 to {MAX_HORIZON}, not {horizon!r}."
        )
    last_year = end_of_counts + horizon - 1
    return RateTable(table.extend(horizon).data.sel(period=slice(last_year)))
