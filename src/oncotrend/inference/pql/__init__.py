"""Penalised quasi-likelihood (PQL) for Poisson mixed models."""

from oncotrend.inference.pql.settings import PQL
from oncotrend.inference.pql.solution import Errors, Solution, solve_pql

__all__ = ["PQL", "Errors", "Solution", "solve_pql"]
