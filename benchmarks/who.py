"""WHO's newest file of deaths, from `ONCOTREND_DATA` or from WHO."""

from benchmarks.harness import Result, benchmark, timed
from oncotrend.datasets.registry import Source, locate
from oncotrend.datasets.sources import WHO_POPULATION
from oncotrend.tables.reading.sources.who.deaths import WhoDeaths

NAME = "morticd10_part6.zip"


@benchmark(f"One country's table from `{NAME}`", seconds=5, megabytes=500)
def read() -> Result:
    deaths = locate(Source(NAME, WHO_POPULATION.url.replace(WHO_POPULATION.name, NAME))).path
    population = locate(WHO_POPULATION).path
    if not (deaths and population):
        return Result(float("nan"), "not run: WHO's files are not available", sound=False)
    seconds, _ = timed(lambda: WhoDeaths.read([deaths], 4210, "female").table("cervix", population))
    return Result(seconds, "Dutch cervical cancer, with population")
