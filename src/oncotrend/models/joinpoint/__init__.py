"""Joinpoint regression: straight lines in the log rate, which meet at unknown years."""

from oncotrend.models.joinpoint.bayes import JoinpointFit, fit_joinpoint
from oncotrend.models.joinpoint.least_squares import LeastSquaresFit, fit_least_squares
from oncotrend.models.joinpoint.spec import Joinpoint

__all__ = ["Joinpoint", "JoinpointFit", "LeastSquaresFit", "fit_joinpoint", "fit_least_squares"]
