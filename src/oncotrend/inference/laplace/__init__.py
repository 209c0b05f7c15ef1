"""Nested Laplace: joint posterior draws of a latent Gaussian model, without a Markov chain.

`dense` takes any model that is a sum of terms. `scoring` is quicker, for models whose standard
deviations have informative priors. `fields` takes sparse random fields on thousands of groups.
"""

from oncotrend.inference.laplace.dense import LatentDraws, sample_laplace
from oncotrend.inference.laplace.settings import Laplace

__all__ = ["Laplace", "LatentDraws", "sample_laplace"]
