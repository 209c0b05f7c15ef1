"""ArviZ's checks of a fit. Python 3.11 gets ArviZ 0.x and later ones 1.x, whose calls differ."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from oncotrend.errors import InputError
from oncotrend.inference.fit import SAMPLE_DIMS, Fit
from oncotrend.plots import style
from oncotrend.wording import DEATHS, Words

Quantities = Mapping[str, xr.DataArray]


@contextmanager
def _arviz() -> Iterator[Any]:
    with warnings.catch_warnings(), style.house_style(), plt.ioff():
        warnings.simplefilter("ignore")  # it announces its next version, and repeats the figures
        import arviz

        yield arviz


def _draw(
    groups: dict[str, xr.Dataset], height: float, old: Callable[..., Any], new: Callable[..., Any]
) -> Figure:
    """Draw by `old` in ArviZ 0.x and by `new` in 1.x. Each takes module, data and options."""
    size = {"figsize": (style.WIDTH, height)}
    with _arviz() as az:
        if az.__version__.startswith("0."):
            figure = np.ravel(old(az, az.InferenceData(**groups), **size))[0].figure
        else:
            options = {"backend": "matplotlib", "figure_kwargs": size}
            figure = new(az, xr.DataTree.from_dict(groups), **options).viz["figure"].item()
    plt.close(figure)
    style.wrap_side_labels(figure)
    return figure


def _posterior(quantities: Quantities) -> xr.Dataset:
    return xr.Dataset({name: draws.reset_coords(drop=True) for name, draws in quantities.items()})


def ranks(quantities: Quantities) -> Figure:
    """Plot each chain's ranks among the draws of all chains. They should look uniform.

    Parameters
    ----------
    quantities : mapping of str to xarray.DataArray
        Draws (chain, draw) of each quantity, by its title.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> draws = xr.DataArray(np.random.default_rng(1).normal(size=(4, 200)), dims=SAMPLE_DIMS)
    >>> figure = ranks({"Simulated draws": draws})
    """
    columns = min(len(quantities), 3)
    rows = math.ceil(len(quantities) / columns)

    def old(az: Any, data: Any, **_: Any) -> Any:
        axes = np.array(style.panels(len(quantities), columns, 2.4)[1])
        az.plot_rank(data, colors=list(style.SERIES), ax=axes)
        for panel in axes:
            for label in (panel.xaxis.label, panel.yaxis.label):
                label.set_fontsize(9)
        return axes

    return _draw(
        {"posterior": _posterior(quantities)},
        2.4 * rows,
        old,
        lambda az, data, **options: az.plot_rank(data, col_wrap=columns, **options),
    )


def pairs(fit: Fit, quantities: Quantities) -> Figure:
    """Plot each quantity against each other one, with any divergent steps marked.

    Parameters
    ----------
    fit : Fit
        A fit by Stan.
    quantities : mapping of str to xarray.DataArray
        Draws (chain, draw) of each quantity, by its title.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> from oncotrend.inference.stan import Stan
    >>> from oncotrend.models.apc import fit_apc
    >>> fit = fit_apc(example_fit().table, engine=Stan(2, 50, 50, max_depth=4))
    >>> sd = fit.posterior["sd"]
    >>> figure = pairs(fit, {name: sd.sel(parameter=name) for name in ("period", "cohort")})
    """
    if fit.sample_stats is None:
        raise InputError("A pairs plot needs a fit by Stan, with its sample_stats.")
    dots = {"s": 10, "alpha": 0.3, "color": style.BLUE}
    return _draw(
        {"posterior": _posterior(quantities), "sample_stats": fit.sample_stats},
        5.5,
        lambda az, data, **size: az.plot_pair(
            data, divergences=True, scatter_kwargs=dots, textsize=9, **size
        ),
        lambda az, data, **options: az.plot_pair(data, visuals={"divergence": True}, **options),
    )


def _by_cell(fit: Fit) -> dict[str, xr.Dataset]:
    """Return the groups of a fit of rates, over its observed cells."""
    if fit.log_likelihood is None or fit.posterior_predictive is None:
        raise InputError("This plot needs a fit with pointwise quantities: see with_pointwise.")
    cells = fit.log_likelihood
    (name,) = cells.data_vars
    at = {dim: cells[dim].reset_coords(drop=True) for dim in ("area", "age", "period")}
    groups = {
        "posterior": fit.posterior[list(SAMPLE_DIMS)].assign(lp=cells[name].sum("cell")),
        "log_likelihood": cells,
        "posterior_predictive": fit.posterior_predictive.sel(at),
        "observed_data": fit.data[[name]].sel(at),
    }
    return {group: values.reset_coords(drop=True) for group, values in groups.items()}


def predictive(fit: Fit, seed: int = 1, words: Words = DEATHS) -> Figure:
    """Plot the distribution of the cells' counts, beside those of replicated tables.

    Parameters
    ----------
    fit : Fit
        A fit of rates, after `with_pointwise`.
    seed : int
        Chooses the replicated tables, in ArviZ 0.x.
    words : Words
        What the counts are called.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> from oncotrend.models.pointwise import with_pointwise
    >>> figure = predictive(with_pointwise(example_fit()))
    """
    figure = _draw(
        _by_cell(fit),
        3.2,
        lambda az, data, **size: az.plot_ppc(
            data,
            kind="cumulative",
            num_pp_samples=50,
            mean=False,
            random_seed=seed,
            textsize=10,
            **size,
        ),
        lambda az, data, **options: az.plot_ppc_dist(data, kind="ecdf", num_samples=50, **options),
    )
    figure.axes[0].set_xscale("symlog", linthresh=1)
    figure.axes[0].xaxis.set_major_formatter("{x:,g}")
    figure.axes[0].set(
        xlim=(0, None), xlabel=f"{words.Counts} in a cell", ylabel="Share of cells", title=""
    )
    return figure


def pareto_shapes(fit: Fit) -> Figure:
    """Plot each cell's Pareto shape. Above 0.7, its leave-one-out estimate is unreliable.

    Parameters
    ----------
    fit : Fit
        A fit of rates, after `with_pointwise`.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> from oncotrend.models.pointwise import with_pointwise
    >>> figure = pareto_shapes(with_pointwise(example_fit()))
    """
    figure = _draw(
        _by_cell(fit),
        3.2,
        lambda az, data, **size: az.plot_khat(
            az.loo(data, pointwise=True), color=style.BLUE, markersize=15, textsize=10, **size
        ),
        lambda az, data, **options: az.plot_khat(az.loo(data, pointwise=True), **options),
    )
    style.reference_line(figure.axes[0], 0.7)
    figure.axes[0].set(xlabel="Cell", ylabel="Pareto shape k")
    return figure
