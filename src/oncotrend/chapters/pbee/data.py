"""The chapter's survey: a user's, or one simulated by the publication's design."""

from oncotrend.chapters.inputs import Names, TableSource, UserFiles, as_names
from oncotrend.chapters.pbee.options import Options
from oncotrend.datasets.provenance import Provenance
from oncotrend.errors import InputError
from oncotrend.models.pbee.simulation import Scenario, simulate
from oncotrend.tables.reading.survey import read_survey
from oncotrend.tables.subject import Subject
from oncotrend.tables.survey import Survey

EXAMPLE = Scenario("extended", 50, 50, 0.25)


def read_files(files: UserFiles, covariates: Names) -> tuple[Survey, list[str]]:
    """Return the survey in a table of individuals and one of totals, and notes on their reading."""
    if len(files.data) != 1 or len(files.population) != 1:
        raise InputError(
            "Give one table of individuals, and their populations' totals with --population."
        )
    return read_survey(files.data[0], files.population[0], files.options, as_names(covariates))


def load(options: Options) -> tuple[Survey, TableSource]:
    """Read the survey in `options.data` and `options.population`, or else simulate one."""
    if options.data is None:
        statement = "All data on this page are simulated, by the thesis's own design."
        survey = simulate(EXAMPLE, seed=options.seed)
        return survey, TableSource([Provenance("original", statement)])
    files = UserFiles.of(options)
    survey, notes = read_files(files, options.covariates)
    return survey, files.source(Subject().counting(options.outcome), notes)
