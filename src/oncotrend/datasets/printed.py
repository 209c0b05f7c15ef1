"""The numbers that are printed in the publications."""

import pandas as pd

from oncotrend.locations import ASSETS


def published(name: str) -> pd.DataFrame:
    """Return numbers printed in one of the publications, such as `cleries-table-s3`."""
    path = ASSETS / "data" / "published" / f"{name}.csv"
    return pd.read_csv(path, dtype={"group": str, "province": str})


def beside_published(computed: pd.DataFrame, name: str, keys: list[str]) -> pd.DataFrame:
    """Add a publication's printed values as `published_*` columns."""
    return computed.join(published(name).set_index(keys).add_prefix("published_"), on=keys)
