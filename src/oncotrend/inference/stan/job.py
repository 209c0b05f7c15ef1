"""A model's Stan program, ready to run on one table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from oncotrend.arrays import Array
from oncotrend.inference.stan.declarations import declarations


@dataclass(frozen=True)
class Job:
    """A program with its data.

    Attributes:
        program: its name under `stan/`.
        data: all of its data block but the switch `pointwise`.
        outputs: the variables that a fit is made from, and their shapes.
        cells: how many values `log_lik` and `deaths_rep` have.
        radius: chains start this near zero on the unconstrained scale.
        from_mode: start about the posterior's mode instead, with a metric from its curvature.
        label: tells it from the other jobs of its program in reports of progress.
        former_names: the present name of each variable that a released version of the program
            called otherwise, so that edited copies of that version still run. It covers data,
            parameters and generated quantities. A variable that is gone has the name "".
    """

    program: str
    data: Mapping[str, Any]
    outputs: Mapping[str, tuple[int, ...]]
    cells: int
    radius: float = 1.0
    from_mode: bool = False
    label: str = ""
    former_names: Mapping[str, str] = field(default_factory=dict)

    @property
    def plain(self) -> str:
        """The program that the chapter lists. It differs where a tuned twin is what runs."""
        return self.program.removeprefix("fast/")

    def former_names_in(self, text: str) -> dict[str, str]:
        """Return the `former_names` that a program declares in place of the present ones."""
        declared = declarations(text)
        return {
            former: present
            for former, present in self.former_names.items()
            if former in declared and present not in declared
        }


def by_cell(values: Array) -> Array:
    """Reshape (area, age, period) to the programs' (area, cell), with age varying fastest."""
    return values.transpose(0, 2, 1).reshape(len(values), -1)


def as_declared(values: Mapping[str, Any], former_names: Mapping[str, str]) -> dict[str, Any]:
    """Return data or outputs under the former names that an edited program has for them."""
    declared_names = {present: former for former, present in former_names.items()}
    return {declared_names.get(name, name): value for name, value in values.items()}
