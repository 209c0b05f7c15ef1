"""The settings of the nested Laplace engine."""

from dataclasses import dataclass

from oncotrend.errors import InputError


@dataclass(frozen=True)
class Laplace:
    """Settings of the nested Laplace engine.

    `points` values of the hyperparameters (rounded up to a power of two) share the `draws`.
    """

    draws: int = 2000
    points: int = 128
    seed: int = 1

    def __post_init__(self) -> None:
        if self.draws < 100 or self.points < 8 or self.seed < 0:
            raise InputError("Laplace needs draws >= 100, points >= 8 and a seed >= 0.")
