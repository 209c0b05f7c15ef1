"""The Stan engine: programs, the two back ends that run them, and the way from a job to a fit."""

from oncotrend.inference.stan.sampling import (
    backend,
    backend_version,
    run,
    sample_and_check,
    sample_stan,
)
from oncotrend.inference.stan.settings import Stan

__all__ = ["Stan", "backend", "backend_version", "run", "sample_and_check", "sample_stan"]
