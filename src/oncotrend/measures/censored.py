"""Another name for `oncotrend.models.censored`."""

from oncotrend.models.censored import censored_of, censoring_method, completed, stan_censored

__all__ = ["censored_of", "censoring_method", "completed", "stan_censored"]
