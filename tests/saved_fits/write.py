"""Writes a small fit of every class, on simulated data, into the folder named.

`format-1/` is what commit 07c6c32 wrote (it had no `Trends` or `Nordpred`), and `format-2/` what
146c0e6 wrote. Before a new format, run this on the last release of the old one, and keep the files.
"""

import json
import sys
from pathlib import Path

import numpy as np

from oncotrend.inference.laplace import Laplace
from oncotrend.inference.pql import PQL
from oncotrend.inference.stan import Stan
from oncotrend.measures.expected import indirect
from oncotrend.measures.totals import rates
from oncotrend.models.age_space_time import Splines, fit_splines
from oncotrend.models.apc import APC, Nordpred, Trends, fit_apc
from oncotrend.models.apc.simulate import simulate_apc
from oncotrend.models.atlas import EmpiricalBayes, fit_atlas
from oncotrend.models.forecast import Forecaster, fit_forecast
from oncotrend.models.pbee import fit_bayesian
from oncotrend.models.pbee.simulation import Scenario, simulate
from oncotrend.models.reallocation import fit_exchangeable
from oncotrend.tables.bands import regular_bands
from oncotrend.tables.neighbours import Neighbours


def main(folder):
    stan, laplace = Stan(2, 100, 20), Laplace(100, 16)
    nation = simulate_apc(regular_bands(50, 5, 4), regular_bands(1990, 5, 4))[0]
    areas = simulate_apc(regular_bands(50, 5, 2), regular_bands(1990, 1, 6), 6, people=2e5)[0]
    places = np.column_stack(np.divmod(np.arange(6.0), 3))
    touching = np.abs(places[:, None] - places).sum(axis=2) == 1
    neighbours = Neighbours(areas.areas, touching.astype(np.int8), centroids=places)
    small, expected = Forecaster(space_intervals=1), indirect(areas)
    fits = {
        "apc-laplace": fit_apc(nation.extend(5), APC(overdispersion=True), laplace),
        "apc-stan": fit_apc(nation.extend(5), APC(), stan),
        "apc-trends": fit_apc(nation.extend(5), Trends(), laplace),
        "apc-nordpred": fit_apc(nation.extend(5), Nordpred(), laplace),
        "exchangeable": fit_exchangeable(nation, stan=stan),
        "spline": fit_splines(areas, neighbours, Splines(time_splines=4), laplace),
        "forecast-pql": fit_forecast(expected.extend(2), neighbours, small, PQL(draws=100)),
        "forecast-stan": fit_forecast(expected.extend(2), neighbours, small, stan),
        "atlas": fit_atlas(expected, EmpiricalBayes(20)),
        "survey": fit_bayesian(simulate(Scenario("simple", 8, 20, 1)), stan),
    }
    contents = {}
    for name, fit in fits.items():
        fit.save(folder / f"{name}.nc")
        numbers = {**fit.posterior, **fit.data} | ({} if name == "survey" else {"rate": rates(fit)})
        contents[name] = {
            "class": type(fit).__name__,
            "settings": fit.settings,
            "diagnostics": str(fit.diagnostics),
            "sums": {key: float(values.sum()) for key, values in numbers.items()},
        }
    (folder / "contents.json").write_text(json.dumps(contents, indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
