"""The data and the outputs of `stan/age_space_time.stan` and of its faster version."""

from collections.abc import Mapping

import numpy as np

from oncotrend.arrays import Array
from oncotrend.inference.priors import Deviation, prior_setting
from oncotrend.inference.stan.job import Job, by_cell
from oncotrend.models.age_space_time.spec import Splines
from oncotrend.tables.bands import midpoints
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable


def _deviations(table: RateTable, model: Splines) -> dict[str, Deviation]:
    """Return the model's standard deviations, by name."""
    terms = model.terms(len(table.ages), midpoints(table.periods))
    sds = [sd for term in terms for sd in term.penalties]
    sds.append(Deviation("space", model.prior))
    if model.overdispersion:
        sds.append(Deviation("overdispersion", model.prior))
    return {sd.name: sd for sd in sds}


def _sd_names(model: Splines, prefix: str) -> list[str]:
    """Return the names of the elements of `sigma`, or with the prefix `area_` of `sigma_area`."""
    along_age = "surface_age" if model.scale_invariant else "surface"
    return [prefix + name for name in ("age", "time", along_age, "surface_time")]


def spline_job(table: RateTable, neighbours: Neighbours, model: Splines) -> Job:
    """Return the Stan program, with this table and model as its data."""
    table = table.past()
    areas = len(table.areas)
    margins = model.margins(len(table.ages), midpoints(table.periods))
    age_basis, _ = margins["age"]
    time_basis, _ = margins["time"]
    sds = _deviations(table, model)
    first, second = np.nonzero(np.triu(neighbours.matched(table.areas).adjacency, 1))
    terms = ("age", "time", "surface")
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
        "Ka": age_basis.shape[1],
        "Kt": time_basis.shape[1],
        "B_age": age_basis,
        "B_time": time_basis,
        "order": model.order,
        "has_common": [int(term in model.smooths) for term in terms],
        "has_own": [int(f"area_{term}" in model.smooths) for term in terms],
        "scale_invariant": int(model.scale_invariant),
        "overdispersed": int(model.overdispersion),
        "prior_sigma": [prior_setting(sds.get(name)) for name in _sd_names(model, "")],
        "prior_sigma_area": [prior_setting(sds.get(name)) for name in _sd_names(model, "area_")],
        "prior_phi": prior_setting(sds["space"]),
        "prior_epsilon": prior_setting(sds.get("overdispersion")),
    }
    splines = age_basis.shape[1] * time_basis.shape[1]
    outputs: dict[str, tuple[int, ...]] = {
        "phi": (areas,),
        "theta": (splines,),
        "theta_area": (areas, splines),
        "sigma": (4,),
        "sigma_area": (4,),
        "gamma": (),
        "rho": (),
        "sigma_phi": (),
        "sigma_epsilon": (),
    }
    label = " + ".join(model.smooths)
    return Job(
        "fast/age_space_time",
        data,
        outputs,
        table.deaths.size,
        label=label,
        years=table.period_years,
    )


def from_stan(
    draws: Mapping[str, Array], job: Job, table: RateTable, model: Splines
) -> tuple[dict[str, Array], dict[str, Array], Array]:
    """Return a fit's effects, its SDs by name, and the basis (age, period, column) of `local`."""
    basis = np.einsum("ai,tj->atji", job.data["B_age"], job.data["B_time"])
    basis = basis.reshape(*basis.shape[:2], -1)
    effects = {
        "surface": draws["gamma"][..., None, None] + np.tensordot(draws["theta"], basis, (-1, -1)),
        "area_effect": draws["phi"],
        "mixing": draws["rho"],
    }
    if any(job.data["has_own"]):
        effects["local"] = draws["theta_area"]
    sds = {"space": draws["sigma_phi"], "overdispersion": draws["sigma_epsilon"]}
    for variable, prefix in (("sigma", ""), ("sigma_area", "area_")):
        for position, name in enumerate(_sd_names(model, prefix)):
            sds[name] = draws[variable][..., position]
    return effects, {name: sds[name] for name in _deviations(table, model)}, basis
