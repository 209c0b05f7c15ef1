"""The part of cmdstanpy's interface that the lessons use, on whichever Stan is at hand."""

import hashlib
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.atomic import replacing_file
from oncotrend.errors import InputError
from oncotrend.inference.diagnostics import Diagnostics
from oncotrend.inference.stan import Stan, run
from oncotrend.inference.stan.backends import STATISTICS, Request, Sampled
from oncotrend.inference.stan.edited import check_compiles
from oncotrend.inference.stan.programs import program_text
from oncotrend.locations import cache_folder


@dataclass(frozen=True, repr=False)
class CmdStanMCMC:
    """The draws of one run."""

    sampled: Sampled
    diagnostics: Diagnostics

    def stan_variable(self, var: str) -> Array:
        """A row for each draw, chain after chain."""
        if var not in self.sampled.variables:
            raise InputError(f"No variable {var!r}; there are {', '.join(self.sampled.variables)}.")
        draws = self.sampled.variables[var]
        return draws.reshape(-1, *draws.shape[2:])

    def stan_variables(self) -> dict[str, Array]:
        return {name: self.stan_variable(name) for name in self.sampled.variables}

    def method_variables(self) -> dict[str, Array]:
        """The sampler's statistics, such as `divergent__`, as (draw, chain)."""
        return {its: self.sampled.statistics[ours].T for its, ours in STATISTICS.items()}

    def diagnose(self) -> str:
        """Divergences, and the worst R-hat and effective sample size of all variables."""
        found = self.diagnostics.judged_on(self.sampled.variables.values())
        problems = "; ".join(found.problems)
        return f"Diagnostics: take care: {problems}." if problems else f"Diagnostics: {found}"


class CmdStanModel:
    """A Stan program. In a notebook it shows itself as a listing."""

    def __init__(self, stan_file: str | os.PathLike[str]) -> None:
        self.stan_file = Path(stan_file)
        check_compiles(self.stan_file)

    def code(self) -> str:
        return program_text(self.stan_file)

    def __repr__(self) -> str:
        return f"CmdStanModel({self.stan_file.name})"

    def _repr_markdown_(self) -> str:
        return f"```stan\n{self.code()}```"

    def sample(
        self,
        data: Mapping[str, Any],
        chains: int = 4,
        seed: int = 1,
        iter_warmup: int = 1000,
        iter_sampling: int = 1000,
        adapt_delta: float = 0.8,
        max_treedepth: int = 10,
        metric: str = "diag_e",
    ) -> CmdStanMCMC:
        if metric not in ("diag_e", "dense_e"):
            raise InputError(f"The metric is diag_e or dense_e, not {metric!r}.")
        dense = metric == "dense_e"
        settings = Stan(chains, iter_warmup, iter_sampling, seed, adapt_delta, max_treedepth, dense)
        plain = {name: np.asarray(value).tolist() for name, value in data.items()}
        request = Request(self.stan_file.stem, self.code(), plain, None, settings)
        return CmdStanMCMC(*run(request, self.stan_file.name))


def write_stan(code: str) -> Path:
    """Put a program into a file in the cache, and give its path."""
    path = cache_folder("stan") / f"mine_{hashlib.sha256(code.encode()).hexdigest()[:8]}.stan"
    with replacing_file(path) as scratch:
        scratch.write_text(code.lstrip("\n"), "utf-8")
    return path


def quiet_arviz() -> Any:
    """The module, without its notice about the next version."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz

    return arviz


def _labelled(arrays: Mapping[str, Array]) -> xr.Dataset:
    found = xr.Dataset(
        {
            name: (("chain", "draw", *(f"{name}_dim_{k}" for k in range(values.ndim - 2))), values)
            for name, values in arrays.items()
        }
    )
    return found.assign_coords({dim: np.arange(size) for dim, size in found.sizes.items()})


def from_cmdstanpy(posterior: CmdStanMCMC) -> Any:
    """The draws as ArviZ takes them. A variable `log_lik` becomes the log likelihood."""
    variables, statistics = dict(posterior.sampled.variables), posterior.sampled.statistics
    groups = {"sample_stats": statistics | {"diverging": statistics["diverging"] > 0}}
    if "log_lik" in variables:
        groups["log_likelihood"] = {"log_lik": variables.pop("log_lik")}
    sets = {name: _labelled(own) for name, own in ({"posterior": variables} | groups).items()}
    az = quiet_arviz()
    return az.InferenceData(**sets) if az.__version__ < "1" else xr.DataTree.from_dict(sets)
