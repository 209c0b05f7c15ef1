"""The thesis's Tables 8.1 to 8.3, from the results of a simulation study."""

import numpy as np
import pandas as pd

from oncotrend.datasets.printed import beside_published

TABLES = {"table-8-1": "none", "table-8-2": "simple", "table-8-3": "extended"}  # the confounding
SIZES = ["populations", "sample"]


def table(results: pd.DataFrame, item: str) -> pd.DataFrame:
    """Return a table's rows under both working variances, beside the printed values."""
    rows = results[results["confounding"] == TABLES[item]].drop(columns="confounding")
    if item == "table-8-3":
        rows = rows.drop(columns="ratio")
        keys = [*SIZES, "parameter", "method"]
    else:
        rows = rows[rows["parameter"] == "beta1"].drop(columns="parameter")
        keys = [*SIZES, "ratio", "method"]
    return beside_published(rows, f"martinez-{item}", keys)


def as_printed(rows: pd.DataFrame, variance: str = "appendix") -> pd.DataFrame:
    """Return a row for each size of study and ratio or effect, with the methods side by side."""
    rows = rows[rows["working_variance"] == variance]
    rows = rows.assign(mse=1e3 * rows["mse"], published_mse=1e3 * rows.get("published_mse", np.nan))
    keys = [*SIZES, "ratio" if "ratio" in rows else "parameter"]
    wide = rows.pivot(index=keys, columns="method")
    wide.columns = [f"{value}_{method}" for value, method in wide.columns.tolist()]
    return wide.reset_index().sort_values(SIZES, ascending=False, kind="stable")


def worst_relative_errors(rows: pd.DataFrame, variance: str = "appendix") -> pd.Series:
    """Return each method's largest mean squared error, as a multiple of the best method's.

    The rows are those of Table 8.1 or 8.2, and `variance` is the working variance.
    """
    rows = rows[rows["working_variance"] == variance]
    mse = rows.pivot(index=[*SIZES, "ratio"], columns="method", values="mse")
    return mse.div(mse.min(axis=1), axis=0).max()
