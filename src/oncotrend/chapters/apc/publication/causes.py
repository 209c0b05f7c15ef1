"""Refits that test why a result differs from the printed one."""

from dataclasses import replace

import pandas as pd
import xarray as xr

from oncotrend.chapters.apc.publication import split_normal, tables
from oncotrend.chapters.apc.publication.study import PRIORS, Study
from oncotrend.models.apc import APC
from oncotrend.models.apc.design import Design
from oncotrend.tables.table import RateTable

# Deaths in 2005–09: from the abstract, and at 65 and over from Table S3
PRINTED_DEATHS = {"all": 29_926, "45–64": 8_647, "65+": 19_361}
CALIBRATED_ON = "AP-RW1"  # the first row of Table S3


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


def split_normal_precisions(
    study: Study, rows: pd.DataFrame, probe: float = split_normal.PROBE
) -> pd.DataFrame:
    """The precisions of these rows of Table S1 or S2, from the listing's data and as INLA would."""
    parts = {}
    for name in rows["model"].unique():
        for prior in PRIORS:
            design = Design(study.assessment, APC.named(name, prior=prior))
            parts[name, str(prior)] = split_normal.precisions(design.latent, probe)
    keys = ["model", "prior", "parameter"]
    return rows[keys].join(pd.concat(parts, names=keys), on=keys).drop(columns=keys)


def beside_coded(study: Study, order: int) -> pd.DataFrame:
    """Table S1 or S2 as its text describes it, with further versions in further columns.

    `coded_*` fits the listing's data. `as_published_*` also summarises the posterior as INLA did,
    and `later_inla_*` as its later versions do.
    """
    rows = tables.precisions(study.sweep, order)
    versions = {
        "coded_": tables.precisions(as_coded(study), order)[["median", "lower", "upper"]],
        "as_published_": split_normal_precisions(study, rows),
        "later_inla_": split_normal_precisions(study, rows, split_normal.LATER_PROBE),
    }
    return rows.join([columns.add_prefix(prefix) for prefix, columns in versions.items()])


def population_calibration(table_2: pd.DataFrame, table_s3: pd.DataFrame) -> pd.DataFrame:
    """Our predictions with the population of 65+ in 2005–09 multiplied by one `factor`.

    The factor makes the row `CALIBRATED_ON` equal the printed one. That population is not fitted,
    so the predicted deaths at those ages are proportional to it.
    """
    columns = ["independent_median", "published_median"]
    old = table_s3[table_s3["ages_fitted"] == "full"].set_index("model")[columns]
    total = table_2.set_index("model")[columns].dropna()
    factor = (old["published_median"] / old["independent_median"])[CALIBRATED_ON]
    rows = pd.concat({"65+": old, "all": total}, names=["ages"]).reset_index()
    added = (factor - 1) * rows["model"].map(old["independent_median"])
    return rows.assign(factor=factor, calibrated_median=rows["independent_median"] + added)


def overdispersed_dic_change(study: Study) -> float:
    """The most that interactions change the DIC, once the counts may be overdispersed."""
    rows = tables.table_s4(study.sweep, ("equations",), overdispersion=True)
    return tables.dic_changes(rows, "dic").abs().max()
