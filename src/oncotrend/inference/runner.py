"""From a model's job to its fit: the start, the sampling, further attempts, and the export."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.errors import FitError
from oncotrend.inference import edited, start
from oncotrend.inference.backends import Request, has_stanli, interpreted
from oncotrend.inference.cache import AnyFit
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.inference.job import Job
from oncotrend.inference.programs import program_text
from oncotrend.inference.stan import Stan, backend, run

Draws = dict[str, Array]

POINTWISE = ("log_lik", "deaths_rep")
FEW_CELLS = 5000  # up to here, an export generates the pointwise quantities unasked
_LOST = 1.1  # an R-hat which says that the start from the mode misled the sampler


def _start(text: str, data: dict[str, Any], settings: Stan) -> start.Start | None:
    try:
        return start.near_mode(interpreted(text, data), settings.chains, settings.seed)
    except (RuntimeError, ValueError):  # the run itself says what is wrong, if anything is
        return None


def _harder(settings: Stan, checks: Diagnostics) -> Stan:
    if checks.divergences:
        settings = replace(settings, adapt_delta=round(1 - (1 - settings.adapt_delta) / 5, 9))
    if not replace(checks, divergences=0).converged:
        settings = replace(settings, draws=2 * settings.draws)
    return settings


def _statistics(columns: Draws) -> xr.Dataset:
    kinds = {"diverging": bool, "tree_depth": int, "n_steps": int}
    return xr.Dataset(
        {name: (SAMPLE_DIMS, v.astype(kinds.get(name, float))) for name, v in columns.items()},
        dict(zip(SAMPLE_DIMS, map(np.arange, columns["lp"].shape), strict=True)),
    )


def fit_job(job: Job, settings: Stan, build: Callable[[Draws, Diagnostics], AnyFit]) -> AnyFit:
    """Sample a job. `build` makes the fit from the draws, and judges its convergence.

    The fit's `settings["sampled"]` say what the last attempt really did.
    """
    data = {**job.data, "pointwise": int(settings.pointwise)}
    outputs = {**job.outputs, **dict.fromkeys(POINTWISE * settings.pointwise, (job.cells,))}
    outputs = {name: shape for name, shape in outputs.items() if 0 not in shape}
    own = Path(settings.program) if settings.program else None
    if own:
        edited.check_compiles(own)
        if backend() == "stanli":
            edited.check_runs(own, data, outputs)
    text, file = program_text(own or job.program), own.name if own else f"{job.program}.stan"
    from_mode = job.from_mode and settings.from_mode and has_stanli()
    begin = _start(text, data, settings) if from_mode else None
    for attempt in range(1, settings.attempts + 1):
        used = replace(settings, warmup=min(settings.warmup, start.WARMUP)) if begin else settings
        request = Request(
            job.program, text, data, list(outputs), used, job.radius, begin, fast_math=True
        )
        found, checks = run(request, f"{file} ({job.label})" if job.label else file)
        if own:
            edited.check_draws(own, found.variables, outputs)
        if broken := [name for name, v in found.variables.items() if np.isnan(v).any()]:
            raise FitError(f"{file} gave no value for {', '.join(broken)} in some of its draws.")
        fit = build(found.variables, checks)
        done = {k: getattr(used, k) for k in ("chains", "warmup", "draws", "adapt_delta")}
        done |= {"program": file, "from_mode": bool(begin), "attempt": attempt}
        if fit.diagnostics.converged:
            break
        settings = _harder(settings, fit.diagnostics)
        begin = begin if (fit.diagnostics.rhat or 0) < _LOST else None
    statistics = _statistics(found.statistics)
    return replace(fit, settings=fit.settings | {"sampled": done}, sample_stats=statistics)


def _as_json(values: Array) -> str:
    """A basis repeats few numbers many times, so each is spelled out once."""
    if values.ndim != 2 or not values.size:
        return json.dumps(values.tolist(), allow_nan=False)
    distinct, at = np.unique(values, return_inverse=True)
    words = np.array(_as_json(distinct)[1:-1].split(", "), dtype=object)
    rows = words[at.reshape(values.shape)].tolist()
    return "[[" + "], [".join(map(", ".join, rows)) + "]]"


def exported(job: Job, settings: Stan | None = None) -> dict[str, str]:
    """Files, by name, with which any Stan interface samples the job."""
    settings = settings or Stan()
    data = {**job.data, "pointwise": int(settings.pointwise or job.cells <= FEW_CELLS)}
    lines = (f" {json.dumps(name)}: {_as_json(np.asarray(value))}" for name, value in data.items())
    files = {
        "model.stan": program_text(Path(settings.program) if settings.program else job.program),
        "data.json": "{\n" + ",\n".join(lines) + "\n}\n",
    }
    return files | ({"plain.stan": program_text(job.plain)} if job.plain != job.program else {})
