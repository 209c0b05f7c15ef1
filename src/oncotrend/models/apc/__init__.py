"""Age-period-cohort models with random-walk effects, and their projections."""

from oncotrend.models.apc.fit import APCFit, fit_apc
from oncotrend.models.apc.nordpred import Nordpred
from oncotrend.models.apc.spec import APC, MODEL_NAMES
from oncotrend.models.apc.trends.spec import Trends

__all__ = ["APC", "MODEL_NAMES", "APCFit", "Nordpred", "Trends", "fit_apc"]
