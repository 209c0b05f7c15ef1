"""From a model's job to its fit: the start, the sampling, and further attempts."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.errors import FitError
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.fit import SAMPLE_DIMS, AnyFit
from oncotrend.inference.stan import edited, start
from oncotrend.inference.stan.added import added_variables, with_added
from oncotrend.inference.stan.backends import Request, has_stanli, interpreted
from oncotrend.inference.stan.further_data import further_data
from oncotrend.inference.stan.job import Job, as_declared
from oncotrend.inference.stan.programs import program_text
from oncotrend.inference.stan.sampling import backend, run
from oncotrend.inference.stan.settings import Stan

Draws = dict[str, Array]

POINTWISE = ("log_lik", "deaths_rep")
_MISLED_RHAT = 1.1  # an R-hat which says that the start from the mode misled the sampler


def _start_near_mode(text: str, data: dict[str, Any], settings: Stan) -> start.Start | None:
    try:
        return start.near_mode(interpreted(text, data), settings.chains, settings.seed)
    except (RuntimeError, ValueError):  # the run itself says what is wrong, if anything is
        return None


def _next_attempt(settings: Stan, checks: Diagnostics) -> Stan:
    """Return settings with smaller steps after a divergence, and more draws after poor mixing."""
    if checks.divergences:
        settings = replace(settings, adapt_delta=round(1 - (1 - settings.adapt_delta) / 5, 9))
    if not replace(checks, divergences=0).converged:
        settings = replace(settings, draws=2 * settings.draws)
    return settings


def _sample_stats(columns: Draws) -> xr.Dataset:
    kinds = {"diverging": bool, "tree_depth": int, "n_steps": int}
    return xr.Dataset(
        {name: (SAMPLE_DIMS, v.astype(kinds.get(name, float))) for name, v in columns.items()},
        dict(zip(SAMPLE_DIMS, map(np.arange, columns["lp"].shape), strict=True)),
    )


def _required_outputs(job: Job, settings: Stan) -> dict[str, tuple[int, ...]]:
    shapes = dict(job.outputs)
    if settings.pointwise:
        shapes |= dict.fromkeys(POINTWISE, (job.cells,))
    return {name: shape for name, shape in shapes.items() if 0 not in shape}


def _check_no_nan(draws: Draws, file_name: str) -> None:
    with_nan = [name for name, values in draws.items() if np.isnan(values).any()]
    if with_nan:
        raise FitError(f"{file_name} gave no value for {', '.join(with_nan)} in some of its draws.")


def fit_job(job: Job, settings: Stan, build: Callable[[Draws, Diagnostics], AnyFit]) -> AnyFit:
    """Sample a job. `build` makes the fit from the draws, and judges its convergence.

    The fit's `settings["sampled"]` say what the last attempt really did. Variables that an edited
    program has added are not passed to `build`; they are in the fit's `added`.
    """
    edited_path = Path(settings.program) if settings.program else None
    text = program_text(edited_path or job.program)
    file_name = edited_path.name if edited_path else f"{job.program}.stan"
    description = f"{file_name} ({job.label})" if job.label else file_name
    former_names = job.former_names_in(text) if edited_path else {}
    data = as_declared({**job.data, "pointwise": int(settings.pointwise)}, former_names)
    data |= further_data(settings.data, job, text)
    outputs = as_declared(_required_outputs(job, settings), former_names)
    added = {}
    if edited_path:
        edited.check_compiles(edited_path)
        if backend() == "stanli":
            edited.check_runs(edited_path, data, outputs)
        added = added_variables(job, text)

    mode_start = None
    if job.from_mode and settings.from_mode and has_stanli():
        mode_start = _start_near_mode(text, data, settings)
    for attempt in range(1, settings.attempts + 1):
        used = settings
        if mode_start:
            used = replace(settings, warmup=min(settings.warmup, start.WARMUP))
        keep = [*outputs, *added]
        request = Request(
            job.program, text, data, keep, used, job.radius, mode_start, fast_math=True
        )
        sampled, checks = run(request, description)
        if edited_path:
            edited.check_draws(edited_path, sampled.variables, outputs)
        draws = {name: values for name, values in sampled.variables.items() if name in outputs}
        _check_no_nan(draws, file_name)
        draws = {former_names.get(name, name): values for name, values in draws.items()}
        fit = with_added(build(draws, checks), added, sampled.variables)
        record = {k: getattr(used, k) for k in ("chains", "warmup", "draws", "adapt_delta")}
        record |= {"program": file_name, "from_mode": bool(mode_start), "attempt": attempt}
        if fit.diagnostics.converged:
            break
        settings = _next_attempt(settings, fit.diagnostics)
        if not (fit.diagnostics.rhat or 0) < _MISLED_RHAT:
            mode_start = None
    statistics = _sample_stats(sampled.statistics)
    return replace(fit, settings=fit.settings | {"sampled": record}, sample_stats=statistics)
