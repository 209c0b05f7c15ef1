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
from oncotrend.locations import cache_folder, spare_cache_folder


@dataclass(frozen=True, repr=False)
class CmdStanMCMC:
    """The draws of one run, as `CmdStanModel.sample` returns them.

    Examples
    --------
    >>> from oncotrend.learn import STAN
    >>> model = CmdStanModel(STAN / "one_rate.stan")
    >>> fit = model.sample({"cases": 12, "exposure": 3, "a": 1, "b": 0.1})
    >>> fit.stan_variable("rate").shape
    (4000,)
    """

    sampled: Sampled
    diagnostics: Diagnostics

    def stan_variable(self, var: str) -> Array:
        """Return a variable with a row for each draw, chain after chain."""
        if var not in self.sampled.variables:
            raise InputError(f"No variable {var!r}; there are {', '.join(self.sampled.variables)}.")
        draws = self.sampled.variables[var]
        return draws.reshape(-1, *draws.shape[2:])

    def stan_variables(self) -> dict[str, Array]:
        """Return every variable as `stan_variable` does, by name."""
        return {name: self.stan_variable(name) for name in self.sampled.variables}

    def method_variables(self) -> dict[str, Array]:
        """Return the sampler's statistics, such as `divergent__`, as (draw, chain)."""
        return {column: self.sampled.statistics[name].T for column, name in STATISTICS.items()}

    def diagnose(self) -> str:
        """Return the divergences, and the variables' worst R-hat and effective sample size."""
        checks = self.diagnostics.judged_on(self.sampled.variables.values())
        problems = "; ".join(checks.problems)
        return f"Diagnostics: take care: {problems}." if problems else f"Diagnostics: {checks}"


class CmdStanModel:
    """A Stan program. A notebook displays it as a listing.

    Parameters
    ----------
    stan_file : str or Path
        A program that does not compile raises `InputError`.

    Examples
    --------
    >>> from oncotrend.learn import STAN
    >>> model = CmdStanModel(STAN / "one_rate.stan")
    >>> "poisson" in model.code()
    True
    """

    def __init__(self, stan_file: str | os.PathLike[str]) -> None:
        self.stan_file = Path(stan_file)
        check_compiles(self.stan_file)

    def code(self) -> str:
        """Return the program's text, with its includes in place."""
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
        """Run the NUTS sampler.

        Parameters
        ----------
        data : mapping
            The values of the program's data block.
        chains, seed : int
        iter_warmup, iter_sampling : int
            Iterations in each chain.
        adapt_delta : float
            The target acceptance rate.
        max_treedepth : int
        metric : {"diag_e", "dense_e"}
            The dense metric adapts to correlations too.

        Returns
        -------
        CmdStanMCMC
        """
        if metric not in ("diag_e", "dense_e"):
            raise InputError(f"The metric is diag_e or dense_e, not {metric!r}.")
        dense = metric == "dense_e"
        settings = Stan(chains, iter_warmup, iter_sampling, seed, adapt_delta, max_treedepth, dense)
        lists = {name: np.asarray(value).tolist() for name, value in data.items()}
        request = Request(self.stan_file.stem, self.code(), lists, None, settings)
        return CmdStanMCMC(*run(request, self.stan_file.name))


def write_stan(code: str) -> Path:
    """Write a program to a file in the cache.

    Parameters
    ----------
    code : str

    Returns
    -------
    Path
        For `CmdStanModel`.

    Examples
    --------
    >>> CmdStanModel(write_stan("parameters { real x; } model { x ~ std_normal(); }")).code()[:10]
    'parameters'
    """
    name = f"mine_{hashlib.sha256(code.encode()).hexdigest()[:8]}.stan"
    try:
        return _write(cache_folder("stan") / name, code)
    except OSError:  # the cache is full or read-only
        return _write(spare_cache_folder("stan") / name, code)


def _write(path: Path, code: str) -> Path:
    with replacing_file(path) as scratch:
        scratch.write_text(code.lstrip("\n"), "utf-8")
    return path


def quiet_arviz() -> Any:
    """Return the module `arviz`, without its notice about the next version."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz

    return arviz


def _labelled(arrays: Mapping[str, Array]) -> xr.Dataset:
    dataset = xr.Dataset(
        {
            name: (("chain", "draw", *(f"{name}_dim_{k}" for k in range(values.ndim - 2))), values)
            for name, values in arrays.items()
        }
    )
    return dataset.assign_coords({dim: np.arange(size) for dim, size in dataset.sizes.items()})


def from_cmdstanpy(posterior: CmdStanMCMC) -> Any:
    """Return the draws as ArviZ takes them. A variable `log_lik` becomes the log likelihood.

    Parameters
    ----------
    posterior : CmdStanMCMC

    Returns
    -------
    arviz.InferenceData or xarray.DataTree
        The first in ArviZ 0.x, and the second in 1.x.

    Examples
    --------
    >>> from oncotrend.learn import STAN
    >>> model = CmdStanModel(STAN / "one_rate.stan")
    >>> fit = model.sample({"cases": 12, "exposure": 3, "a": 1, "b": 0.1})
    >>> from_cmdstanpy(fit).posterior["rate"].shape
    (4, 1000)
    """
    variables = dict(posterior.sampled.variables)
    statistics = posterior.sampled.statistics
    groups = {"sample_stats": statistics | {"diverging": statistics["diverging"] > 0}}
    if "log_lik" in variables:
        groups["log_likelihood"] = {"log_lik": variables.pop("log_lik")}
    sets = {name: _labelled(arrays) for name, arrays in ({"posterior": variables} | groups).items()}
    az = quiet_arviz()
    return az.InferenceData(**sets) if az.__version__ < "1" else xr.DataTree.from_dict(sets)
