"""The fourteen models of Goicoa et al., as combinations of six smooth terms."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.penalties import Spectrum, bspline_basis, walk_spectrum
from oncotrend.inference.priors import PCPrior, Prior, prior_from_dict, prior_to_dict
from oncotrend.inference.terms import Across, Term, smooth, tensor_smooth

# Every model also has a level and a Leroux spatial effect. An `area_` term differs by area.
SMOOTHS = ("time", "age", "surface", "area_time", "area_age", "area_surface")
# Log rates span several units over age, and a spline's end coefficients span more.
WIDE_PRIOR = PCPrior(upper=5.0)
_MODELS = {
    "M1": ("time", "age"),
    "M2": ("time", "area_age"),
    "M3": ("area_time", "age"),
    "M4": ("area_time", "area_age"),
    "M5": ("surface",),
    "M6": ("area_surface",),
    "M7": ("time", "age", "area_surface"),
    "M8": ("area_time", "area_age", "area_surface"),
    "M9": ("surface", "area_surface"),
}
MODEL_NAMES = (
    *("M1", "M2", "M3", "M4"),
    *(f"{name}-{scale}" for name in ("M5", "M6", "M7", "M8", "M9") for scale in ("FRS", "SI")),
)


@dataclass(frozen=True, kw_only=True)
class Splines:
    """An age-space-time model. The default terms are those of M9-SI.

    Parameters
    ----------
    smooths : tuple of str
        Any of "time", "age" and "surface", which all areas share, and of "area_time", "area_age"
        and "area_surface", which differ by area. A surface is smooth in age and time together.
    scale_invariant : bool
        Whether a surface has one SD for age and one for time (SI), or one for both (FRS).
    order : {1, 2}
        The order of the random walks over the spline coefficients.
    time_splines : int
        The number of cubic B-splines over the periods. With as many as there are periods, or
        more, each period has its own coefficient.
    age_splines : int
        The same, over the index of the age group.
    overdispersion : bool
        Extra-Poisson variation in every cell.
    prior : PCPrior, GammaPrior or FlatPrior
        The prior of every standard deviation. The paper's is `FlatPrior()`.

    Examples
    --------
    >>> Splines.named("M5-SI", order=2) == Splines(smooths=("surface",), order=2)
    True
    """

    smooths: tuple[str, ...] = _MODELS["M9"]
    scale_invariant: bool = True
    order: int = 1
    time_splines: int = 10
    age_splines: int = 6
    overdispersion: bool = False
    prior: Prior = WIDE_PRIOR

    def __post_init__(self) -> None:
        if not set(self.smooths) <= set(SMOOTHS):
            raise InputError(f"Smooths are a tuple of {', '.join(SMOOTHS)}.")
        if self.order not in (1, 2) or min(self.time_splines, self.age_splines) < 4:
            raise InputError("The order is 1 or 2, and a cubic basis has at least 4 splines.")
        object.__setattr__(self, "smooths", tuple(dict.fromkeys(self.smooths)))

    @classmethod
    def named(cls, name: str, **options: Any) -> "Splines":
        """Return one of the paper's models, such as `M9-SI`. `options` set the other fields."""
        if name not in MODEL_NAMES:
            raise InputError(f"No model {name!r}; choose {', '.join(MODEL_NAMES)}.")
        return cls(smooths=_MODELS[name[:2]], scale_invariant="FRS" not in name, **options)

    def margins(self, ages: int, times: Array) -> dict[str, tuple[Array, Spectrum]]:
        """Return the basis and the penalty over age, and over time."""
        return {
            "age": self._margin(np.arange(ages, dtype=float), self.age_splines),
            "time": self._margin(times, self.time_splines),
        }

    def _margin(self, x: Array, splines: int) -> tuple[Array, Spectrum]:
        basis = np.eye(len(x)) if splines >= len(x) else bspline_basis(x, splines - 3)
        return basis, walk_spectrum(np.arange(basis.shape[1], dtype=float), self.order)

    def terms(self, ages: int, times: Array) -> list[Term]:
        """Return the smooth terms. The coefficients of each sum to zero, in each of its areas."""
        margins = self.margins(ages, times)
        isotropic = not self.scale_invariant
        terms = []
        for name in self.smooths:
            across: Across = "separate" if name.startswith("area_") else "shared"
            axis = name.removeprefix("area_")
            if axis == "surface":
                term = tensor_smooth(name, margins, self.prior, isotropic=isotropic, across=across)
            else:
                basis, spectrum = margins[axis]
                if axis == "age":
                    design = np.repeat(basis, len(times), axis=0)
                else:
                    design = np.tile(basis, (ages, 1))
                term = smooth(name, design, spectrum.centred, self.prior, across)
            terms.append(term)
        return terms

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"smooths": list(self.smooths), "prior": prior_to_dict(self.prior)}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Splines":
        return replace(cls(**stored), prior=prior_from_dict(stored["prior"]))
