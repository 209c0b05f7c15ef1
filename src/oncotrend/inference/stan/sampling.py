"""Runs a program from `stan/` with CmdStan where it is installed, and otherwise with stanli."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any

from oncotrend.arrays import Array
from oncotrend.errors import FitError, InputError
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.stan import backends, progress
from oncotrend.inference.stan.backends import Request, Sampled, quiet_cmdstanpy
from oncotrend.inference.stan.programs import program_text
from oncotrend.inference.stan.settings import Stan

OLDEST_CMDSTAN = (2, 37)


def _cmdstan_version() -> tuple[int, ...] | None:
    with quiet_cmdstanpy():
        import cmdstanpy

        try:
            version = cmdstanpy.cmdstan_version()
        except (ValueError, RuntimeError, OSError):
            return None
    return tuple(version) if version else None


def backend() -> str:
    """Return `cmdstan` if it is installed and else `stanli`, unless `ONCOTREND_STAN` names one."""
    forced = os.environ.get("ONCOTREND_STAN", "").strip().lower()
    if forced not in ("", "cmdstan", "stanli"):
        raise InputError(f"ONCOTREND_STAN must be cmdstan or stanli, not {forced!r}.")
    if forced == "stanli":
        return "stanli"
    if (_cmdstan_version() or (0,)) >= OLDEST_CMDSTAN:
        return "cmdstan"
    if forced:
        raise InputError(
            "ONCOTREND_STAN=cmdstan, but CmdStan {}.{} or later was not found. "
            "Set CMDSTAN to its folder, or unset ONCOTREND_STAN.".format(*OLDEST_CMDSTAN)
        )
    return "stanli"


def backend_version() -> str:
    """Return the back end's name and version."""
    if backend() == "cmdstan":
        return "cmdstan " + ".".join(map(str, _cmdstan_version() or ()))
    from importlib.metadata import version

    return f"stanli {version('stanli') if backends.has_stanli() else 'absent'}"


def run(request: Request, what: str) -> tuple[Sampled, Diagnostics]:
    """Run the sampler once, on the back end at hand. `what` names the run in messages."""
    engine = backend()
    sampler = backends.run_cmdstan if engine == "cmdstan" else backends.run_stanli
    settings = request.settings
    iterations = settings.chains * (settings.warmup + settings.draws)
    try:
        with progress.reporting(what, iterations) if settings.progress else nullcontext():
            sampled = sampler(request)
    except (RuntimeError, ValueError) as error:
        raise FitError(f"Stan ({engine}) could not run {what}: {error}") from error
    return sampled, Diagnostics(engine, int(sampled.statistics["diverging"].sum()))


def sample_stan(
    name: str, data: Mapping[str, Any], keep: Sequence[str], settings: Stan, radius: float = 1.0
) -> tuple[dict[str, Array], Diagnostics]:
    """Return draws of the variables in `keep`, as (chain, draw, ...), from `stan/<name>.stan`.

    Chains start uniformly within `radius` of zero on the unconstrained scale.
    """
    request = Request(name, program_text(name), data, keep, settings, radius)
    sampled, diagnostics = run(request, f"{name}.stan")
    if absent := [variable for variable in keep if variable not in sampled.variables]:
        raise FitError(f"{name}.stan has no variable {absent[0]}.")
    return sampled.variables, diagnostics


def sample_and_check(
    name: str, data: Mapping[str, Any], keep: Sequence[str], settings: Stan
) -> tuple[dict[str, Array], Diagnostics]:
    """Return what `sample_stan` does, with convergence judged on all the variables kept."""
    variables, diagnostics = sample_stan(name, data, keep, settings)
    return variables, diagnostics.judged_on(variables.values())
