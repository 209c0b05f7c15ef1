"""Why `chain_statistics.rhat_and_bulk_ess` is our own: ArviZ on the cells of M9-SI."""

import numpy as np

from benchmarks.harness import Result, benchmark, timed
from oncotrend.inference import chain_statistics


@benchmark("R-hat and bulk ESS of 14,300 simulated cells, on one core")
def cells() -> Result:
    rng, ours, theirs, same = np.random.default_rng(1), 0.0, 0.0, True
    for _ in range(50):  # an area at a time, as a fit gives them
        draws = rng.standard_normal((4, 1300, 286))
        first, found = timed(lambda d=draws: chain_statistics.rhat_and_bulk_ess(d))
        second, wanted = timed(
            lambda d=draws: (chain_statistics.rhat(d), chain_statistics.bulk_ess(d))
        )
        ours, theirs, same = ours + first, theirs + second, same and np.allclose(found, wanted)
    return Result(ours, f"ArviZ's own functions take {theirs:.0f} s", bool(same))
