"""The settings of a joinpoint regression, and its priors."""

from dataclasses import dataclass

from oncotrend.errors import InputError

CRITERIA = {"wbic": "the weighted BIC", "bic": "BIC", "bic3": "BIC3"}
END_POINTS = 2  # at least this many rates lie before the first joinpoint, and after the last
SPACING = 3  # joinpoints are at least this many rates apart
MOST_BY_DEFAULT = 5

# The priors. stan/joinpoint.stan states them too, and a test holds the two together.
ODDS_OF_ANOTHER = 0.5  # k + 1 joinpoints are this many times as probable as k
CHANGE_SDS = (0.015, 0.05, 0.15)  # the usual size of a change of slope is one of these


@dataclass(frozen=True)
class Joinpoint:
    """A joinpoint regression.

    Parameters
    ----------
    joinpoints : int, optional
        Their number, if it is fixed.
    max_joinpoints : int, optional
        Their largest number. By default it is 1 from 7 rates on, and one more for every further 5
        rates, up to 5.
    criterion : {"wbic", "bic", "bic3"}
        How least squares chooses the number.
    steps : tuple of int
        Years in which a lasting change of level is known to have begun.

    Examples
    --------
    >>> Joinpoint().numbers(rates=20)
    range(0, 4)
    """

    joinpoints: int | None = None
    max_joinpoints: int | None = None
    criterion: str = "wbic"
    steps: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if self.criterion not in CRITERIA:
            raise InputError(f"criterion is {' or '.join(CRITERIA)}, not {self.criterion!r}.")
        if self.joinpoints is not None and self.max_joinpoints is not None:
            raise InputError("Give joinpoints or max_joinpoints, and not both.")
        if min(self.joinpoints or 0, self.max_joinpoints or 0) < 0:
            raise InputError("A number of joinpoints cannot be negative.")

    def numbers(self, rates: int) -> range:
        """Return the numbers of joinpoints that are tried on a series of so many rates."""
        spare = rates - 3 - len(self.steps)  # after a line, the steps and the noise
        if spare < 0:
            raise InputError(
                f"A trend needs rates above zero for at least {rates - spare} periods, and there "
                f"are {rates}."
            )
        places = rates - 2 * END_POINTS
        most_possible = min((places + SPACING - 1) // SPACING, spare // 2)
        if self.joinpoints is not None:
            if self.joinpoints > most_possible:
                raise InputError(
                    f"{rates} rates have room for at most {most_possible} joinpoints, and not "
                    f"for {self.joinpoints}."
                )
            return range(self.joinpoints, self.joinpoints + 1)
        most = self.max_joinpoints
        if most is None:
            most = min((rates - 2) // 5, MOST_BY_DEFAULT)
        return range(min(most, most_possible) + 1)
