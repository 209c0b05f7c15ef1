"""The estimating equations and their simulation study."""

from benchmarks.harness import Result, benchmark, timed
from oncotrend.chapters.pbee.publication import checks, tables
from oncotrend.models.pbee import estimate
from oncotrend.models.pbee.simulation import Scenario, run_study, simulate


@benchmark("PBEE's study: 60 scenarios × 1,000 runs, `appendix`", seconds=240)
def study() -> Result:
    seconds, results = timed(lambda: run_study("appendix"))
    close = [checks.within_error(tables.table(results, item)).to_numpy() for item in tables.TABLES]
    shares = ", ".join(f"{cells.sum()} of {cells.size}" for cells in close)
    sound = all(cells.size - cells.sum() <= checks.allowed_outside(cells.size) for cells in close)
    return Result(seconds, f"within three Monte Carlo errors of Tables 8.1–8.3: {shares}", sound)


@benchmark("The same with `text`", seconds=240)
def study_text() -> Result:
    return Result(timed(lambda: run_study("text"))[0])


@benchmark("One PBEE fit, 1,000 samples of 1,000")
def large_sample() -> Result:
    small, large = (simulate(Scenario("simple", 1000, sample, 1)) for sample in (100, 1000))
    tenth, seconds = timed(lambda: estimate(small), 5)[0], timed(lambda: estimate(large), 5)[0]
    return Result(seconds, f"{seconds / tenth:.0f} times as long as with samples of 100")
