"""What `stan/age_space_time.stan` and its twin take, and what they give back."""

from collections.abc import Mapping

import numpy as np

from oncotrend.arrays import Array
from oncotrend.inference.job import Job, by_cell
from oncotrend.inference.priors import Deviation, prior_setting
from oncotrend.models.age_space_time.spec import Splines
from oncotrend.tables.bands import midpoints
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable


def _deviations(table: RateTable, model: Splines) -> dict[str, Deviation]:
    terms = model.terms(len(table.ages), midpoints(table.periods))
    found = [d for term in terms for d in term.penalties] + [Deviation("space", model.prior)]
    return {
        d.name: d for d in found + [Deviation("overdispersion", model.prior)] * model.overdispersion
    }


def _names(model: Splines, prefix: str) -> list[str]:
    """Of the four elements of `sigma`, or with the prefix `area_` of `sigma_area`."""
    along_age = "surface_age" if model.scale_invariant else "surface"
    return [prefix + name for name in ("age", "time", along_age, "surface_time")]


def spline_job(table: RateTable, neighbours: Neighbours, model: Splines) -> Job:
    table = table.past()
    margins, sds = (
        model.margins(len(table.ages), midpoints(table.periods)),
        _deviations(table, model),
    )
    (by_age, _), (by_time, _) = margins["age"], margins["time"]
    first, second = np.nonzero(np.triu(neighbours.matched(table.areas).adjacency, 1))
    terms, areas = ("age", "time", "surface"), len(table.areas)
    data = {
        "S": areas,
        "A": len(table.ages),
        "T": len(table.periods),
        "deaths": by_cell(table.deaths.where(table.observed, 0).values),
        "observed": by_cell(table.observed.values.astype(int)),
        "person_years": by_cell(table.person_years.fillna(0).values),
        "E": first.size,
        "first": first + 1,
        "second": second + 1,
        "Ka": by_age.shape[1],
        "Kt": by_time.shape[1],
        "B_age": by_age,
        "B_time": by_time,
        "order": model.order,
        "has_common": [int(term in model.smooths) for term in terms],
        "has_own": [int(f"area_{term}" in model.smooths) for term in terms],
        "scale_invariant": int(model.scale_invariant),
        "overdispersed": int(model.overdispersion),
        "prior_sigma": [prior_setting(sds.get(name)) for name in _names(model, "")],
        "prior_sigma_area": [prior_setting(sds.get(name)) for name in _names(model, "area_")],
        "prior_phi": prior_setting(sds["space"]),
        "prior_epsilon": prior_setting(sds.get("overdispersion")),
    }
    splines = by_age.shape[1] * by_time.shape[1]
    outputs: dict[str, tuple[int, ...]] = {
        "phi": (areas,),
        "theta": (splines,),
        "theta_area": (areas, splines),
    }
    scalars = dict.fromkeys(["gamma", "rho", "sigma_phi", "sigma_epsilon"], ())
    outputs |= {"sigma": (4,), "sigma_area": (4,), **scalars}
    return Job(
        "fast/age_space_time", data, outputs, table.deaths.size, label=" + ".join(model.smooths)
    )


def from_stan(
    draws: Mapping[str, Array], job: Job, table: RateTable, model: Splines
) -> tuple[dict[str, Array], dict[str, Array], Array]:
    """A fit's effects, its SDs by name, and the basis (age, period, column) of `local`."""
    basis = np.einsum("ai,tj->atji", job.data["B_age"], job.data["B_time"])
    basis = basis.reshape(*basis.shape[:2], -1)
    values = {
        "surface": draws["gamma"][..., None, None] + np.tensordot(draws["theta"], basis, (-1, -1)),
        "area_effect": draws["phi"],
        "mixing": draws["rho"],
    }
    if any(job.data["has_own"]):
        values["local"] = draws["theta_area"]
    sd = {"space": draws["sigma_phi"], "overdispersion": draws["sigma_epsilon"]}
    for symbol, prefix in (("sigma", ""), ("sigma_area", "area_")):
        sd |= dict(zip(_names(model, prefix), np.moveaxis(draws[symbol], -1, 0), strict=True))
    return values, {name: sd[name] for name in _deviations(table, model)}, basis
