"""What is said of strata that failed. `statuses` is the table of `strata.csv`."""

import pandas as pd

_MOST_LISTED = 20


def failed_among(statuses: pd.DataFrame) -> pd.DataFrame:
    return statuses[statuses["status"] == "failed"]


def failure_lines(statuses: pd.DataFrame) -> list[str]:
    """Return a line for each of the first strata that failed, with the reason."""
    label_columns = statuses.columns[: statuses.columns.get_loc("status")]
    return [
        f"Failed: {', '.join(row[label_columns])}: {row['message']}"
        for _, row in failed_among(statuses).head(_MOST_LISTED).iterrows()
    ]


def failure_count(statuses: pd.DataFrame) -> str:
    return f"{len(failed_among(statuses)):,} of {len(statuses):,} strata failed"
