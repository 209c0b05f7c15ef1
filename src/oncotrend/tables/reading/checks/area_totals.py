"""Finds the areas that are sums of others, such as a nation beside its regions."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError, Question
from oncotrend.tables.labels import folded, listing
from oncotrend.tables.reading.grid import Grid

_EVERYWHERE = re.compile(
    r"global|world|eu[ -]?\d\d(_\d+)?|european union.*|.*\b(high|middle|low) sdi"
)
_WORLD = re.compile("global|world")
_BOTH = ("deaths", "population")
_ROUNDING = 2e-3
_TOO_MANY_FOR_CHANCE = 20
_MOST_SOLVED = 1000  # with more areas, only runs of them are tried, and not every subset


def is_everywhere(label: str) -> bool:
    """Whether a label names a group of countries, such as the world or the EU."""
    return bool(_EVERYWHERE.fullmatch(folded(label)))


def _differ_by_chance(counts: Array, total: Array) -> bool:
    """Whether an area's counts differ from the others' sum as an unrelated area's could.

    No count is below that sum. In many cells that cannot be chance, but in a few it can.
    """
    has_counts = counts + total > 0
    if not has_counts.any() or (counts >= 5).sum() >= _TOO_MANY_FOR_CHANCE:
        return False
    squares = (counts - total)[has_counts] ** 2 / (counts + total)[has_counts]
    return bool(squares.mean() > 0.1)  # about 1 for independent Poisson counts


class _Areas:
    def __init__(self, grid: Grid) -> None:
        flat = {name: values.reshape(len(grid.areas), -1) for name, values in grid.values.items()}
        self.names, self.deaths = grid.areas, flat.get("deaths")
        # Only cells that every area has are compared. They may hold expected deaths.
        people = flat["population"]
        self.people = people[:, (people > 0).any(axis=0) & np.isfinite(people).all(axis=0)]
        self.size = self.people.sum(axis=1)

    def is_sum(self, whole: int, parts: Array) -> bool:
        """Whether the area at position `whole` is the sum of those at `parts`."""
        if len(parts) == 1:  # a region of one province, as in BE1 and BE10
            if not self.names[parts[0]].startswith(self.names[whole]):
                return False
        elif not len(parts):
            return False
        people = self.people[whole]
        difference = np.abs(people - self.people[parts].sum(axis=0))
        if (difference > _ROUNDING * people + 2 * _ROUNDING * people.mean()).any():
            return False
        if self.deaths is None:
            return people.size >= 6 or len(parts) > 2
        counts, total = self.deaths[whole], self.deaths[parts].sum(axis=0)
        if (np.nansum(self.deaths[parts], axis=0) > counts * (1 + _ROUNDING) + 0.01).any():
            return False
        compared = np.isfinite(counts + total)
        is_mostly_withheld = compared.sum() < 0.5 * np.isfinite(self.deaths).any(axis=0).sum()
        counts, total = counts[compared], total[compared]
        if counts.sum() > 1.05 * total.sum():  # a nation also has deaths of unknown region
            return False
        exact = np.allclose(counts, total, 1e-4, 0.01) and (difference <= 1e-4 * people).all()
        if _differ_by_chance(counts, total):
            return False
        cells = int((counts >= 5).sum())
        return bool(
            cells >= 6
            or (exact and (counts.sum() >= 200 or (counts > 0).sum() >= 6))
            or (people.size >= 12 and len(parts) > 2 and is_mostly_withheld)
        )

    def runs(self, order: Array) -> Iterator[tuple[int, Array]]:
        """Yield each area with the runs of areas after it that have about as many people."""
        reached = np.cumsum(self.size[order])
        target = reached + self.size[order]
        slack = 3 * _ROUNDING * self.size[order]
        low = np.searchsorted(reached, target - slack)
        high = np.searchsorted(reached, target + slack, "right")
        for k in np.flatnonzero((low < high) & (self.size[order] > 0)):
            ends = sorted(range(low[k], high[k]), key=lambda end: abs(reached[end] - target[k]))
            yield from ((order[k], order[k + 1 : end + 1]) for end in ends[:3])

    def subsets(self, left: Array) -> Iterator[tuple[int, Array]]:
        """Yield each area that is the sum of some smaller ones, found by linear algebra."""
        counts = (
            self.people
            if self.deaths is None
            else self.deaths[:, ~np.isnan(self.deaths[left]).any(axis=0)]
        )
        for numbers in (counts, self.people):
            order = left[np.argsort(self.size[left], kind="stable")]
            rows = numbers[order] / np.sqrt(numbers[order].sum(axis=0) + 1)
            rows = rows[:, :: max(1, rows.shape[1] // (4 * _MOST_SOLVED))]
            size = min(rows.shape)
            basis, factor = np.zeros((size, rows.shape[1])), np.zeros((size, size))
            kept: list[int] = []
            for area, row in zip(order, rows, strict=True):
                if (k := len(kept)) == size:
                    break
                along = basis[:k] @ row
                rest = row - along @ basis[:k]
                if (length := np.linalg.norm(rest)) < 1e-3 * np.linalg.norm(row):
                    parts = np.array(kept)[np.linalg.solve(factor[:k, :k], along) > 0.5]
                    if self.is_sum(area, parts):
                        yield area, parts
                        continue
                if length > 1e-9 * np.linalg.norm(row):
                    basis[k], factor[:k, k], factor[k, k] = rest / length, along, length
                    kept.append(area)


def sums_of_others(grid: Grid) -> dict[int, int]:
    """Return the position of each area that is a sum, with the number of its parts."""
    areas = _Areas(grid)
    part_counts: dict[int, int] = {}
    if len(grid.areas) < 3 or not areas.people.size:
        return {}
    rows = np.where(grid.rows > 0, grid.rows, np.iinfo(np.int64).max).min(axis=(1, 2))
    orders = [np.argsort(rows, kind="stable"), np.argsort(np.array(grid.areas))]
    subsets_tried = len(grid.areas) > _MOST_SOLVED
    while True:  # regions are found before their nation
        before = len(part_counts)
        remaining = np.setdiff1d(np.arange(len(grid.areas)), list(part_counts))
        largest = remaining[areas.size[remaining].argmax()]
        candidates = [(largest, remaining[remaining != largest])]
        for order in (order[np.isin(order, remaining)] for order in orders):
            candidates += [*areas.runs(order), *areas.runs(order[::-1])]
        for whole, parts in candidates:
            if (
                whole not in part_counts
                and not part_counts.keys() & set(parts)
                and areas.is_sum(whole, parts)
            ):
                part_counts[int(whole)] = len(parts)
        if len(part_counts) == before and subsets_tried:
            return part_counts
        if len(part_counts) == before:
            subsets_tried = True
            part_counts |= {int(whole): len(parts) for whole, parts in areas.subsets(remaining)}


def _second_copies(grid: Grid) -> list[int]:
    """Return the positions of areas that have the name and the numbers of an earlier one."""
    if len(grid.aliases) < 2:  # areas differ in their labels, unless they have codes too
        return []
    copies = []
    seen: dict[str, int] = {}
    deaths = np.nan_to_num(grid.values["deaths"])
    people = np.nan_to_num(grid.values["population"])
    for area in range(len(grid.areas)):
        first = seen.setdefault(_in_words(grid, area), area)
        if first == area or not deaths[area].any():
            continue
        if all(np.allclose(values[first], values[area], 1e-4) for values in (deaths, people)):
            copies.append(area)
    return copies


def _without(grid: Grid, areas: list[int]) -> Grid:
    kept = ~np.isin(np.arange(len(grid.areas)), areas)
    aliases = [list(compress(a, kept)) for a in grid.aliases if len(a) == len(kept)]
    return replace(grid.only(0, kept), aliases=aliases)


def _without_copies(grid: Grid) -> Grid:
    copies = _second_copies(grid)
    if not copies:
        return grid
    grid.notes.append(
        f"Listed twice in {grid.source}, with the same numbers, and taken once: "
        f"{listing(_in_words(grid, area) for area in copies)}."
    )
    return _without(grid, copies)


def _in_words(grid: Grid, area: int) -> str:
    spellings = [grid.areas[area], *(a[area] for a in grid.aliases if len(a) == len(grid.areas))]
    return max(spellings, key=lambda label: sum(map(str.isalpha, label)))


def _within_world(rest: Grid, whole: Grid, world: int) -> Grid:
    """Return the areas without those that make them exceed the world, as others hold them.

    That is so for a region beside only some of its countries.
    """
    numbers = np.concatenate(
        [np.nan_to_num(rest.values[name]).reshape(len(rest.areas), -1) for name in _BOTH], axis=1
    )
    stated = np.concatenate([whole.values[name][world].ravel() for name in _BOTH])
    numbers, stated = numbers[:, stated > 0], stated[stated > 0]
    shares = numbers / stated
    excess = shares.sum(axis=0) - 1
    if not excess.size or np.median(excess) <= _ROUNDING / 2:
        return rest
    held = np.linalg.lstsq(shares.T, excess, rcond=None)[0] > 0.5
    if not held.any() or np.abs(excess - shares[held].sum(axis=0)).max() > _ROUNDING:
        advice = "To keep every area, add --accept totals."
        raise InputError(
            f"{rest.source}: its areas add up to {np.median(excess):.1%} more than "
            f"{_in_words(whole, world)}, so some hold others. Drop those with --select "
            "'area!=NAME'.",
            Question("accept", rest.source, values=("totals",), advice=advice),
        )
    areas = np.flatnonzero(held).tolist()
    rest.notes.append(
        f"Left out, as another area of {rest.source} holds them, and the rest add up to "
        f"{_in_words(whole, world)}: {listing(_in_words(rest, area) for area in areas)}."
    )
    return _without(rest, areas)


def without_sums(grid: Grid) -> Grid:
    """Return the grid without the areas that hold others."""
    if len(grid.areas) < 2:
        return grid
    grid = _without_copies(grid)
    sums = sums_of_others(grid)
    labels = list(
        zip(grid.areas, *(a for a in grid.aliases if len(a) == len(grid.areas)), strict=True)
    )
    worldwide = [i for i, spellings in enumerate(labels) if any(map(is_everywhere, spellings))]
    if len(worldwide) >= len(grid.areas) - 1 > 1:  # regions by SDI, and the world
        worldwide = [i for i in worldwide if "sdi" not in folded(" ".join(labels[i]))]
    unwanted = {*sums, *worldwide}
    if not unwanted or len(unwanted) == len(grid.areas):
        return grid
    words = (_in_words(grid, area) for area in sorted(unwanted))
    grid.notes.append(
        f"Left out for holding other areas of {grid.source}, which would count twice: "
        f"{listing(words)}. Read such an area alone with --select, or keep it with --accept totals."
    )
    rest = _without(grid, list(unwanted))
    world = [i for i in worldwide if _WORLD.fullmatch(folded(_in_words(grid, i)))]
    return _within_world(rest, grid, world[0]) if world else rest
