"""Goicoa et al.: age-space-time P-splines. Their tables and findings, held against a run."""

from oncotrend.studies.goicoa.checks import check_table_1, check_table_4, exact
from oncotrend.studies.goicoa.figures import (
    GALICIA,
    HUELVA,
    MADRID,
    MAPPED_AGES,
    NAVARRA,
    check_figures,
)
from oncotrend.studies.goicoa.refits import noise_experiment, residual_summary, sensitivity
from oncotrend.studies.goicoa.tables import table_1, table_2, table_3

__all__ = [
    "GALICIA",
    "HUELVA",
    "MADRID",
    "MAPPED_AGES",
    "NAVARRA",
    "check_figures",
    "check_table_1",
    "check_table_4",
    "exact",
    "noise_experiment",
    "residual_summary",
    "sensitivity",
    "table_1",
    "table_2",
    "table_3",
]
