"""The population behind the projected counts: its table, and what the report says of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from oncotrend.measures.summary import long_form
from oncotrend.models.population.future import FuturePopulation, project_population
from oncotrend.models.population.jumps import Jump, aligned, find_jump
from oncotrend.tables.bands import widths
from oncotrend.tables.table import RateTable
from oncotrend.wording import Prose, cited

_Z_95 = 1.959964


@dataclass(frozen=True, eq=False)
class Population:
    """A table's population out to the horizon, under the options of the same names."""

    table: RateTable
    future_population: str
    align_population: bool

    @cached_property
    def jump(self) -> Jump | None:
        return find_jump(self.table)

    @property
    def is_aligned(self) -> bool:
        return self.align_population and self.jump is not None

    @cached_property
    def known(self) -> RateTable:
        """The table with the population that is taken as known."""
        if self.align_population and self.jump:
            return aligned(self.table, self.jump)
        return self.table

    @cached_property
    def future(self) -> FuturePopulation:
        """The same, with the rest of the population filled in."""
        without_jump = None
        if self.jump and not self.is_aligned:
            without_jump = aligned(self.table, self.jump)  # or each cohort would jump again
        return project_population(self.known, self.future_population, without_jump)

    def rows(self, first_future: int) -> pd.DataFrame:
        """Return the person-years of each cell from a period on, with their `source`."""
        future = self.future
        cells = future.table.person_years
        source = np.full(cells.shape, "given", dtype=object)
        if self.jump and self.is_aligned:
            source[..., self.jump.before + 1 :] = "aligned"
        source[self.known.person_years.isnull().values] = future.method
        spread = np.exp(_Z_95 * np.where(future.log_sd > 0, future.log_sd, np.nan))
        columns = cells.to_dataset(name="population").assign(
            lower=cells * (1 / spread), upper=cells * spread, source=(cells.dims, source)
        )
        rows = long_form(columns.isel(period=slice(first_future, None)))
        if len(self.table.areas) == 1:
            rows = rows.drop(columns="area")
        return rows.dropna(subset="population").reset_index(drop=True)

    def sentence(self, has_intervals: bool) -> str:
        """Say what was assumed of the population; empty if it was all given."""
        future = self.future
        if not future.filled.any():
            return ""
        text = f"The population of {future.filled_years} was not given, "
        if future.method == "projected":
            text += f"so it was projected from earlier years, cohort by cohort: {self._change()}."
        elif future.obstacle:
            text += f"and {future.obstacle}, so it was held constant."
        else:
            text += "and was held constant, as asked."
        if has_intervals and future.log_sd.any():
            text += " The counts' intervals allow for its error."
        elif has_intervals:
            text += " The counts' intervals take it as known."
        return text

    def _change(self) -> str:
        table = self.future.table
        people = table.person_years.values.sum(axis=(0, 1)) / widths(table.periods)
        last_known = int(self.future.filled.argmax()) - 1
        return (
            f"from {_people(people[last_known])} people in {table.periods[last_known]} to "
            f"{_people(people[-1])} in {table.periods[-1]}"
        )

    @property
    def alignment(self) -> str:
        """Say what `align_population` did; empty if it was not asked for."""
        if not self.align_population:
            return ""
        if self.jump is None:
            return "The future population has no jump, so it was not aligned."
        return (
            f"As given, {self._describe(self.jump)}. Each age group of the later population was "
            "scaled to follow on from the earlier one."
        )

    def _describe(self, jump: Jump) -> str:
        periods = self.table.periods
        return (
            f"the population goes from {_people(jump.people_before)} people in "
            f"{periods[jump.before]} to {_people(jump.people_after)} in {periods[jump.after]}, "
            f"which is {abs(jump.excess):.1%} {'above' if jump.excess > 0 else 'below'} its trend"
        )

    @property
    def warnings(self) -> list[str]:
        warnings = []
        if self.jump and not self.is_aligned:
            warnings.append(
                f"After the last counts, {self._describe(self.jump)}. The projected counts jump "
                "with it. If two sources meet there, -p align_population true removes the jump."
            )
        if self.future.obstacle:
            warnings.append(
                "A constant population does not age, so the projected counts are likely to be too "
                "low. Give a future population if you can."
            )
        return warnings

    def methods(self, has_intervals: bool) -> Prose:
        future = self.future
        if future.method != "projected":
            return Prose() + f"{self.alignment} {self.sentence(has_intervals)}".strip()
        text = f"{self.alignment} The population of {future.filled_years} was projected by cohort"
        rest = (
            ", averaged over up to ten years, with the losses from the age of 60 falling by 1.5% "
            "a year and the youngest ages held constant."
        )
        if len(self.table.areas) > 1:
            rest += " Each area kept its last share of each age group."
        if has_intervals:
            rest += " Its error was drawn as log-normal, of the size seen in other populations."
        return cited(f"{text} change ratios".strip(), "hamilton") + rest


def _people(number: float) -> str:
    if number >= 1e6:
        return f"{number / 1e6:,.2f} million"
    return f"{float(f'{number:.3g}'):,.0f}"
