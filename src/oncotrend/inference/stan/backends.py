"""The two ways to run a Stan program: compiled by CmdStan, or interpreted by stanli."""

import functools
import logging
import tempfile
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from joblib import cpu_count

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.stan.compiled import executable
from oncotrend.inference.stan.settings import Stan
from oncotrend.inference.stan.start import Start

# Stan's names for the sampler's statistics, and ArviZ's
STATISTICS = {
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "divergent__": "diverging",
    "energy__": "energy",
}
_REFRESH = 25  # iterations between reports of progress


@dataclass(frozen=True)
class Request:
    """One run of the sampler. Chains begin at `start`, or else within `radius` of zero."""

    name: str
    text: str
    data: Mapping[str, Any]
    keep: Sequence[str] | None  # None keeps all
    settings: Stan
    radius: float = 1.0
    start: Start | None = None
    fast_math: bool = False  # stanli's: a fifth quicker, and different in the last digits

    def kept(self, available: list[str]) -> list[str]:
        """Return the names to keep, of those that the program has."""
        if self.keep is None:
            return available
        return [name for name in self.keep if name in available]


@dataclass(frozen=True)
class Sampled:
    """Arrays that begin with (chain, draw). A variable that the program lacks is left out."""

    variables: dict[str, Array]
    statistics: dict[str, Array]


@contextmanager
def quiet_cmdstanpy() -> Iterator[None]:
    # Its warnings repeat what Diagnostics reports, and would land on the book's pages.
    logger = logging.getLogger("cmdstanpy")
    was_disabled = logger.disabled
    logger.disabled = True
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "IProgress not found")
            yield
    finally:
        logger.disabled = was_disabled


def run_cmdstan(request: Request) -> Sampled:
    """Sample with CmdStan, which compiles the program."""
    settings = request.settings
    start = request.start
    options: dict[str, Any] = {
        "inits": request.radius,
        "metric": "dense_e" if settings.dense else "diag_e",
    }
    if start:  # with no window in which to estimate a metric, the given one stays
        options = {"inits": start.values(), "metric": "dense_e", "inv_metric": start.inv_metric}
        options |= {"adapt_init_phase": 0, "adapt_metric_window": 0}
        options |= {"adapt_step_size": settings.warmup}
    with quiet_cmdstanpy(), tempfile.TemporaryDirectory() as output:
        import cmdstanpy

        run = cmdstanpy.CmdStanModel(exe_file=executable(request.name, request.text)).sample(
            data=dict(request.data),
            chains=settings.chains,
            parallel_chains=min(settings.chains, cpu_count()),
            iter_warmup=settings.warmup,
            iter_sampling=settings.draws,
            seed=settings.seed,
            adapt_delta=settings.adapt_delta,
            max_treedepth=settings.max_depth,
            sig_figs=12,
            output_dir=output,
            show_progress=False,
            show_console=settings.progress,
            refresh=_REFRESH,
            force_one_process_per_chain=True,
            **options,
        )
        kept = request.kept(list(run.metadata.stan_vars))
        flat = {name: np.asarray(run.stan_variable(name)) for name in kept}
        columns = run.method_variables()
        statistics = {name: columns[column].T for column, name in STATISTICS.items()}
    shape = (settings.chains, settings.draws)
    return Sampled({k: v.reshape(*shape, *v.shape[1:]) for k, v in flat.items()}, statistics)


def has_stanli() -> bool:
    return find_spec("stanli") is not None


def _stanli() -> Any:
    if not has_stanli():
        raise InputError(
            "This needs Stan, and neither stanli nor CmdStan is installed. stanli has no build for "
            "Windows on ARM: use an x64 Python there, or install CmdStan 2.37 or later. Reports by "
            "the fast engines work without Stan."
        )
    return import_module("stanli")


@functools.lru_cache(maxsize=8)
def _intermediate_representation(text: str, fast_math: bool) -> str:
    return _stanli().stan_to_mir(text, fast_math=fast_math)


def interpreted(text: str, data: Mapping[str, Any], fast_math: bool = True) -> Any:
    """Return stanli's model of a program and its data."""
    return _stanli().Model(
        mir=_intermediate_representation(text, fast_math), data=dict(data), fast_math=fast_math
    )


def run_stanli(request: Request) -> Sampled:
    """Sample with stanli, which interprets the program."""
    settings = request.settings
    start = request.start
    options: dict[str, Any] = {
        "init_radius": request.radius,
        "metric": "dense_e" if settings.dense else "diag_e",
    }
    if start:
        options = {"inits": start.points, "metric": "dense_e", "inv_metric": start.inv_metric}
        model = start.model
    else:
        model = interpreted(request.text, request.data, request.fast_math)
    run = model.sample(
        chains=settings.chains,
        parallel_chains=min(settings.chains, cpu_count()),
        warmup=settings.warmup,
        samples=settings.draws,
        seed=settings.seed,
        delta=settings.adapt_delta,
        max_depth=settings.max_depth,
        refresh=_REFRESH if settings.progress else 0,
        **options,
    )
    return Sampled(
        {name: run.draws(name) for name in request.kept(list(run.variables))},
        {name: run[column].reshape(settings.chains, -1) for column, name in STATISTICS.items()},
    )
