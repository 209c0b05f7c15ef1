"""Goicoa et al.: age-space-time P-splines. Their Tables 1 to 3."""

import numpy as np
import pandas as pd

from oncotrend.analyses.age_space_time import crude_rates
from oncotrend.arrays import Array
from oncotrend.datasets.sources import published
from oncotrend.inference.priors import FlatPrior
from oncotrend.inference.terms import leroux
from oncotrend.models.age_space_time import MODEL_NAMES, Splines
from oncotrend.tables.bands import midpoints
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable


def table_1(table: RateTable, neighbours: Neighbours) -> pd.DataFrame:
    """The rows that the paper prints, beside its values."""
    rows = crude_rates(table).replace({"by": {"area": "province", "period": "year"}})
    printed = published("goicoa-table-1").set_index(["by", "group"]).add_prefix("published_")
    rows = printed.join(rows.set_index(["by", "group"])).reset_index()
    names = {("age", str(age.first)): str(age) for age in table.ages}
    names |= {("province", area): neighbours.name(area) for area in table.areas}
    return rows.assign(
        label=[names.get(key, key[1]) for key in zip(rows["by"], rows["group"], strict=True)]
    )


def _coefficient_space(model: Splines, table: RateTable) -> tuple[dict[str, Array], list[Array]]:
    """Each term's columns as B-spline coefficients, and the plain difference penalties."""
    ages, times = len(table.ages), midpoints(table.periods)
    by_age, by_time = (basis for basis, _ in model.margins(ages, times).values())
    designs: dict[str, Array] = {
        "age": np.kron(by_age, np.ones((len(times), 1))),
        "time": np.kron(np.ones((ages, 1)), by_time),
        "surface": np.kron(by_age, by_time),
    }
    columns = {
        term.name: np.linalg.pinv(designs[term.name.removeprefix("area_")]) @ term.basis
        for term in model.terms(ages, times)
    }
    differences = (np.diff(np.eye(b.shape[1]), model.order, axis=0) for b in (by_age, by_time))
    return columns, [d.T @ d for d in differences]


def table_2(table: RateTable) -> pd.DataFrame:
    """The surfaces' penalties, and how far the fitted form of each is from the paper's formula."""
    rows = []
    for name in ("M9-FRS", "M9-SI"):
        model = Splines.named(name)
        columns, (by_age, by_time) = _coefficient_space(model, table)
        parts = np.kron(by_age, np.eye(len(by_time))), np.kron(np.eye(len(by_age)), by_time)
        for term in model.terms(len(table.ages), midpoints(table.periods)):
            weights = (2.0, 3.0) if len(term.penalties) == 2 else (2.0, 2.0)
            sds = {d.name: weight**-0.5 for d, weight in zip(term.penalties, weights, strict=False)}
            ours = columns[term.name] * term.precision(sds) @ columns[term.name].T
            formula = "λ₁ (Pₐ ⊗ I) + λ₂ (I ⊗ Pₜ)" if len(sds) == 2 else "λ (Pₐ ⊗ I + I ⊗ Pₜ)"
            rows.append(
                {
                    "scale": name[3:],
                    "term": term.name,
                    "penalty": formula + (", in each area" if term.name.startswith("area") else ""),
                    "parameters": ", ".join(sds),
                    "error": np.abs(ours - weights[0] * parts[0] - weights[1] * parts[1]).max(),
                }
            )
    return pd.DataFrame(rows)


def table_3(table: RateTable, neighbours: Neighbours) -> pd.DataFrame:
    """Each model's sum-to-zero constraints, and the largest sum that its columns allow."""
    space = np.asarray(leroux("space", neighbours.adjacency.astype(float), 1, FlatPrior()).across)
    rows = []
    for name in (name for name in MODEL_NAMES if "FRS" not in name):
        columns = {"space": space, **_coefficient_space(Splines.named(name), table)[0]}
        by_area = [term for term in columns if term.startswith("area_")]
        rows.append(
            {
                "model": name[:2],
                "once": ", ".join(term for term in columns if term not in by_area),
                "in_each_area": ", ".join(by_area) or None,
                "constraints": len(columns) + len(by_area) * (len(table.areas) - 1),
                "error": max(np.abs(vectors.sum(axis=0)).max() for vectors in columns.values()),
            }
        )
    return pd.DataFrame(rows)
