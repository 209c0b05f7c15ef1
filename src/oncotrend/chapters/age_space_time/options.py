"""The parameters of the chapter `age-space-time`."""

# ruff: noqa: RUF009 (`option` returns a field)
from dataclasses import dataclass
from typing import Any, ClassVar

from oncotrend.chapters.areas.options import MapOptions
from oncotrend.chapters.options import option, standard_population, whole_number
from oncotrend.errors import InputError


def _model(name: str, value: Any) -> Any:
    # The class `Splines` needs the numerical libraries, so it is known here by an attribute.
    if not isinstance(value, str) and not hasattr(value, "smooths"):
        raise InputError(f"{name} takes a name such as M9-SI, or a Splines object, not {value!r}.")
    return value


def _order(name: str, value: Any) -> int:
    order = whole_number(name, value)
    if order not in (1, 2):
        raise InputError(f"The {name} is 1 or 2, not {value!r}.")
    return order


@dataclass(frozen=True, kw_only=True)
class Options(MapOptions):
    """The parameters of smoothing over age, space and time. `docs/commands.md` lists them.

    Examples
    --------
    >>> Options(model="M5-SI", order="2").order
    2
    """

    chapter: ClassVar[str] = "age-space-time"

    model: Any = option(
        "M9-SI",
        _model,
        "`M1` to `M4`, or `M5` to `M9` with `-FRS` or `-SI`. In Python, also a `Splines` object.",
    )
    order: int = option(1, _order, "Of the penalties, 1 or 2. A `Splines` object has its own.")
    standard: Any = option(
        "segi",
        standard_population,
        "Or `who2000`, `gbd2021`, `europe1976`, `europe2013`, `nordic`, `us2000`, or "
        "[a file of weights](reports.md#standards).",
        main=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.model, str) and self.order not in (1, self.model.order):
            raise InputError("A model object has its own order: give Splines(order=2).")
