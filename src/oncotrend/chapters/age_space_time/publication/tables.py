"""The paper's Tables 1 to 3, which describe its data and its models."""

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.datasets.printed import beside_published, published
from oncotrend.inference.priors import FlatPrior
from oncotrend.inference.terms import leroux
from oncotrend.measures.totals import PER
from oncotrend.models.age_space_time import MODEL_NAMES, Splines
from oncotrend.tables.bands import midpoints
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable


def crude_rates(table: RateTable) -> pd.DataFrame:
    """Return deaths and rates per 100,000 by age, by area and by period."""
    columns = ["deaths", "person_years"]
    cells = table.data[columns].where(table.observed).to_dataframe()
    parts = {by: cells.groupby(by)[columns].sum() for by in ("age", "area", "period")}
    rows = pd.concat(parts, names=["by", "group"]).reset_index().astype({"group": str})
    return rows.assign(rate=PER * rows["deaths"] / rows["person_years"])


def table_1(table: RateTable, neighbours: Neighbours) -> pd.DataFrame:
    """Return the rows that the paper prints, beside its values."""
    rows = crude_rates(table).replace({"by": {"area": "province", "period": "year"}})
    printed = published("goicoa-table-1").set_index(["by", "group"]).add_prefix("published_")
    rows = printed.join(rows.set_index(["by", "group"])).reset_index()
    names = {("age", str(age.first)): str(age) for age in table.ages}
    names |= {("province", area): neighbours.name(area) for area in table.areas}
    keys = zip(rows["by"], rows["group"], strict=True)
    return rows.assign(label=[names.get((by, group), group) for by, group in keys])


def table_4(comparison: pd.DataFrame) -> pd.DataFrame:
    """Return the models' criteria beside the printed ones, with `quasi_dic` added.

    Counts that vary φ times as much as Poisson ones let each parameter lower the deviance φ times
    as much. So, as in a quasi-AIC, `quasi_dic` adds 2(φ − 1) pD to the corrected DIC. Every model
    takes the φ of the one that fits most closely, which is the lowest.
    """
    dispersion = comparison["dispersion"].min()
    quasi_dic = comparison["dic_c"] + 2 * (dispersion - 1) * comparison["pd"]
    return beside_published(comparison.assign(quasi_dic=quasi_dic), "goicoa-table-4", ["model"])


def _coefficient_columns(model: Splines, table: RateTable) -> dict[str, Array]:
    """Return each term's columns, as coefficients of the plain B-splines."""
    ages = len(table.ages)
    times = midpoints(table.periods)
    age_basis, time_basis = (basis for basis, _ in model.margins(ages, times).values())
    designs: dict[str, Array] = {
        "age": np.kron(age_basis, np.ones((len(times), 1))),
        "time": np.kron(np.ones((ages, 1)), time_basis),
        "surface": np.kron(age_basis, time_basis),
    }
    return {
        term.name: np.linalg.pinv(designs[term.name.removeprefix("area_")]) @ term.basis
        for term in model.terms(ages, times)
    }


def _surface_penalties(model: Splines, table: RateTable) -> tuple[Array, Array]:
    """Return a surface's difference penalties along age and along time, as the paper has them."""
    margins = model.margins(len(table.ages), midpoints(table.periods))
    age_identity, time_identity = (np.eye(basis.shape[1]) for basis, _ in margins.values())
    age_differences = np.diff(age_identity, model.order, axis=0)
    time_differences = np.diff(time_identity, model.order, axis=0)
    return (
        np.kron(age_differences.T @ age_differences, time_identity),
        np.kron(age_identity, time_differences.T @ time_differences),
    )


def table_2(table: RateTable) -> pd.DataFrame:
    """Return the surfaces' penalties, and how far each fitted one is from the paper's formula."""
    rows = []
    # Any values of λ serve for the comparison.
    for scale, formula, lambdas in (
        ("FRS", "λ (Pₐ ⊗ I + I ⊗ Pₜ)", (2.0, 2.0)),
        ("SI", "λ₁ (Pₐ ⊗ I) + λ₂ (I ⊗ Pₜ)", (2.0, 3.0)),
    ):
        model = Splines.named(f"M9-{scale}")
        columns = _coefficient_columns(model, table)
        along_age, along_time = _surface_penalties(model, table)
        for term in model.terms(len(table.ages), midpoints(table.periods)):
            sds = {sd.name: value**-0.5 for sd, value in zip(term.penalties, lambdas, strict=False)}
            fitted = columns[term.name] * term.precision(sds) @ columns[term.name].T
            error = fitted - lambdas[0] * along_age - lambdas[1] * along_time
            is_by_area = term.name.startswith("area_")
            rows.append(
                {
                    "scale": scale,
                    "term": term.name,
                    "penalty": f"{formula}, in each area" if is_by_area else formula,
                    "parameters": ", ".join(sds),
                    "error": np.abs(error).max(),
                }
            )
    return pd.DataFrame(rows)


def table_3(table: RateTable, neighbours: Neighbours) -> pd.DataFrame:
    """Return each model's sum-to-zero constraints, and the largest sum that its columns allow."""
    space = np.asarray(leroux("space", neighbours.adjacency.astype(float), 1, FlatPrior()).across)
    rows = []
    for name in MODEL_NAMES:
        if name.endswith("-FRS"):  # it has the constraints of the same model with SI
            continue
        columns = {"space": space, **_coefficient_columns(Splines.named(name), table)}
        by_area = [term for term in columns if term.startswith("area_")]
        shared = [term for term in columns if term not in by_area]
        rows.append(
            {
                "model": name.removesuffix("-SI"),
                "once": ", ".join(shared),
                "in_each_area": ", ".join(by_area) or None,
                "constraints": len(shared) + len(by_area) * len(table.areas),
                "error": max(np.abs(vectors.sum(axis=0)).max() for vectors in columns.values()),
            }
        )
    return pd.DataFrame(rows)
