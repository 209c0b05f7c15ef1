"""Small-area atlases (Martínez, appendices A.2 and A.5), also with neighbours and covariates."""

from oncotrend.models.atlas.bym2 import AreaModel, fit_areas
from oncotrend.models.atlas.empirical_bayes import EmpiricalBayes
from oncotrend.models.atlas.fit import AtlasFit, fit_atlas
from oncotrend.models.atlas.reference import reference_rates
from oncotrend.models.atlas.zones import Zones, build_zones

__all__ = [
    "AreaModel",
    "AtlasFit",
    "EmpiricalBayes",
    "Zones",
    "build_zones",
    "fit_areas",
    "fit_atlas",
    "reference_rates",
]
