"""The chapter's deaths by certified cause: a user's, or the publication's."""

from collections.abc import Sequence
from dataclasses import dataclass

from oncotrend.chapters.inputs import TableSource, UserFiles
from oncotrend.chapters.reallocation.options import Options
from oncotrend.datasets.uterus import load_low_countries, load_nordic
from oncotrend.tables.certified import Certified
from oncotrend.tables.reading.certified import read_certified
from oncotrend.tables.subject import Subject


@dataclass(frozen=True)
class Countries:
    """The deaths that the chapter works on.

    Attributes
    ----------
    country : Certified
        The deaths to correct, with their person-years.
    template : Certified, optional
        The country whose shares are borrowed. Without one, the country uses its own.
    test_country : Certified, optional
        Where Rule 2 is tested. By default it is the country that gives the shares.
    """

    country: Certified
    template: Certified | None = None
    test_country: Certified | None = None


def read_countries(
    files: UserFiles, country: str | None, template: str | None, causes: Sequence[str]
) -> tuple[Countries, Subject, list[str]]:
    """Return the deaths, what they are of, and notes on how they were read.

    `causes` are the group, the target and the other well-defined causes.
    """
    deaths, template_deaths, notes = read_certified(files.reader(), country, template, causes)
    subject = Subject(place=deaths.name, site=causes[1], outcome="deaths")
    return Countries(deaths, template_deaths), subject, notes


def load(options: Options) -> tuple[Countries, TableSource]:
    """Read the deaths in `options.data`, or else load Belgium's from cancer of the uterus."""
    if options.data is None:
        belgium = load_low_countries()
        sweden = load_nordic()
        countries = Countries(belgium.country, belgium.template, test_country=sweden.template)
        return countries, TableSource([belgium.provenance, sweden.provenance])
    files = UserFiles.of(options)
    causes = [options.total, options.target, options.other]
    countries, subject, notes = read_countries(files, options.country, options.template, causes)
    return countries, files.source(subject, notes)
