"""A model's Stan program, ready to run on one table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from oncotrend.arrays import Array
from oncotrend.inference.stan.declarations import declarations


@dataclass(frozen=True)
class Job:
    """A program with its data.

    A user's edited copy of a released program must keep running. So when a variable in a program's
    data, parameters, transformed parameters or generated quantities is renamed, add `"old": "new"`
    to the job's `former_names`. If an edited program declares the old name and not the new, the
    runner passes it the data under the old name, reads its draws under the old name, and does not
    count that variable as one that the user added. Keep passing data that only a released program
    declares, under their old names. Local variables need no entry.
    `tests/released/test_old_programs.py` runs every released program in this way.

    Attributes
    ----------
    program : str
        Its name under `stan/`.
    data : mapping
        All of its data block but the switch `pointwise`.
    outputs : mapping
        The variables that a fit is made from, and their shapes.
    cells : int
        How many values `log_lik` and `deaths_rep` have.
    radius : float
        Chains start this near zero on the unconstrained scale.
    from_mode : bool
        Start about the posterior's mode instead, with a metric from its curvature.
    label : str
        Tells it from the other jobs of its program in reports of progress.
    former_names : mapping of str to str
        Each variable's present name, by its name in a released program. A parameter or generated
        quantity that is gone has the name "".
    years : sequence of range
        The years of each period, past and projected. A user's data by year are lined up with them.
    """

    program: str
    data: Mapping[str, Any]
    outputs: Mapping[str, tuple[int, ...]]
    cells: int
    radius: float = 1.0
    from_mode: bool = False
    label: str = ""
    former_names: Mapping[str, str] = field(default_factory=dict)
    years: Sequence[range] = ()

    @property
    def plain(self) -> str:
        """The program without tuning. What runs may be its version in `fast/`."""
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
