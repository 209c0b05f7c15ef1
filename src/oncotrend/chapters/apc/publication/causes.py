"""Refits that test why a result differs from the printed one."""

from dataclasses import replace

import pandas as pd
import xarray as xr

from oncotrend.chapters.apc.publication import tables
from oncotrend.chapters.apc.publication.study import PRIORS, Study
from oncotrend.tables.table import RateTable

# Deaths in 2005–09: from the abstract, and at 65 and over from Table S3
PRINTED_DEATHS = {"all": 29_926, "45–64": 8_647, "65+": 19_361}


def with_printed_deaths(study: Study) -> Study:
    """Return the study with the deaths of 2005–09 scaled to the paper's three totals."""
    everyone, middle, old = PRINTED_DEATHS.values()
    deaths = study.table.deaths.copy()
    for ages, total in (((0, 44), everyone - middle - old), ((45, 64), middle), ((65, 200), old)):
        cells = {"age": slice(*ages), "period": 2005}
        deaths.loc[cells] *= total / deaths.loc[cells].sum()
    return replace(study.sweep, table=RateTable(study.table.data.assign(deaths=deaths)))


def with_release_population(study: Study) -> Study:
    """Return the study with the provincial release's population, from age 40 and until 2009."""
    from_who = study.table.person_years
    other = (study.provinces or study.table).past().person_years.sum("area").reset_coords(drop=True)
    other = other.reindex(age=from_who["age"], period=from_who["period"])
    data = study.table.data.assign(
        person_years=xr.where(other.isnull(), from_who, other).transpose(*from_who.dims)
    )
    return replace(study.sweep, table=RateTable(data))


def as_coded(study: Study) -> Study:
    """The listing of Tables S1 and S2 fits the table that was made for the assessment."""
    return replace(study.sweep, table=study.assessment)


def precision_ratios(study: Study) -> pd.DataFrame:
    """Our median precisions over the printed ones, under the main prior, on three sets of data."""
    from_40 = replace(study.sweep, table=study.table.select(ages=(40, None)))
    studies = {"from_40": from_40, "as_stated": study.sweep, "as_coded": as_coded(study)}
    columns = {}
    for name, variant in studies.items():
        rows = pd.concat(tables.precisions(variant, order, PRIORS[:1]) for order in (1, 2))
        columns[name] = rows.set_index(["model", "parameter"]).eval("median / published_median")
    return pd.DataFrame(columns).reset_index()


def beside_coded(study: Study, order: int) -> pd.DataFrame:
    """Table S1 or S2 as its text describes it, with the listing's version in `coded_*` columns."""
    coded = tables.precisions(as_coded(study), order)[["median", "lower", "upper"]]
    return tables.precisions(study.sweep, order).join(coded.add_prefix("coded_"))


def overdispersed_dic_change(study: Study) -> float:
    """The most that interactions change the DIC, once the counts may be overdispersed."""
    rows = tables.table_s4(study.sweep, ("equations",), overdispersion=True)
    return tables.dic_changes(rows, "dic").abs().max()
