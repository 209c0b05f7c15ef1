"""Keeps in a fit the variables that a user has added to a model's Stan program."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.fit import SAMPLE_DIMS, AnyFit
from oncotrend.inference.stan.declarations import Declaration, declarations
from oncotrend.inference.stan.job import Job
from oncotrend.inference.stan.programs import program_text

_SAMPLED_BLOCKS = ("parameters", "transformed parameters", "generated quantities")


def _sampled_variables(text: str) -> dict[str, Declaration]:
    variables = declarations(text).items()
    return {name: variable for name, variable in variables if variable.block in _SAMPLED_BLOCKS}


def added_variables(job: Job, text: str) -> dict[str, Declaration]:
    """Return the variables with draws that an edited program has and the book's has not."""
    variables = _sampled_variables(text)
    former_names = job.former_names_in(text)
    present_names = {former_names.get(name, name) for name in variables}
    # Where a program has a tuned twin, the user has edited the one that is more alike.
    originals = [set(_sampled_variables(program_text(name))) for name in (job.program, job.plain)]
    original = min(originals, key=lambda names: len(names ^ present_names))
    return {
        name: variable
        for name, variable in variables.items()
        if name not in original and name not in former_names
    }


def _real_parts(name: str, draws: Array) -> Iterator[tuple[str, Array]]:
    """Split tuples and complex numbers, which netCDF cannot hold."""
    if draws.dtype.names:
        for field in draws.dtype.names:
            yield from _real_parts(f"{name}.{field}", draws[field])
    elif np.iscomplexobj(draws):
        yield f"{name}.real", draws.real
        yield f"{name}.imag", draws.imag
    else:
        yield name, draws


def _unused_name(name: str, taken: set[str]) -> str:
    while name in taken:
        name = f"added_{name}"
    return name


def _labelled(
    variables: Mapping[str, Declaration], draws: Mapping[str, Array], reserved: set[str]
) -> dict[str, xr.DataArray]:
    """Label each variable's draws, under names that are not `reserved`."""
    taken = reserved | set(variables)
    arrays = {}
    for name, variable in variables.items():
        for stan_name, values in _real_parts(name, draws[name]):
            stored_name = _unused_name(stan_name, taken) if stan_name in reserved else stan_name
            indices = {
                _unused_name(f"{stored_name}_dim_{axis}", taken): np.arange(1, size + 1)
                for axis, size in enumerate(values.shape[2:])
            }
            taken |= {stored_name, *indices}
            if variable.type == "int" and np.isfinite(values).all():
                values = values.astype(np.int64)
            attributes = {"stan_name": stan_name, "stan_block": variable.block}
            dims = (*SAMPLE_DIMS, *indices)
            arrays[stored_name] = xr.DataArray(values, indices, dims, attrs=attributes)
    return arrays


def _also_judged_on(diagnostics: Diagnostics, parameters: list[Array]) -> Diagnostics:
    varying = [draws for draws in parameters if np.ptp(draws, axis=(0, 1)).any()]
    if not varying:
        return diagnostics
    both = (diagnostics, diagnostics.judged_on(varying))
    return replace(
        diagnostics,
        rhat=float(np.max([checks.rhat for checks in both if checks.rhat is not None])),
        bulk_ess=float(np.min([checks.bulk_ess for checks in both if checks.bulk_ess is not None])),
    )


def with_added(
    fit: AnyFit, variables: Mapping[str, Declaration], draws: Mapping[str, Array]
) -> AnyFit:
    """Return the fit with these variables in its posterior, and their parameters in its checks.

    A variable of size zero has no draws, and is left out.
    """
    variables = {name: v for name, v in variables.items() if name in draws and draws[name].size}
    if not variables:
        return fit
    in_use = [*fit.posterior.variables, *fit.posterior.dims, *fit.data.coords, *SAMPLE_DIMS]
    arrays = _labelled(variables, draws, {*map(str, in_use), *fit.OPTIONAL_VARIABLES})
    parameters = [a.values for a in arrays.values() if a.attrs["stan_block"] == "parameters"]
    diagnostics = _also_judged_on(fit.diagnostics, parameters)
    return replace(fit, posterior=fit.posterior.assign(arrays), diagnostics=diagnostics)
