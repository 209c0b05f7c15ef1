"""What a run on many strata is asked for: the chapter's options, and those of the run itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from oncotrend.batch.overrides import Override, is_override, overrides_in
from oncotrend.chapters.catalogue import runnable
from oncotrend.chapters.options import ChapterOptions, path, text
from oncotrend.errors import InputError


@dataclass(frozen=True)
class Request:
    """`map_file` has a shape for each of the places in a `by` column.

    The map of a chapter that compares areas within each stratum is in `options` instead.
    """

    options: ChapterOptions
    by: Sequence[str]
    compare: Sequence[str] = ()
    overrides: Sequence[Override] = ()
    map_file: str | None = None
    map_column: str | None = None
    borrow: str | None = None

    def __post_init__(self) -> None:
        if self.borrow is None:
            return
        if self.options.chapter != "apc":
            raise InputError(
                "--borrow moves projections of rates by age, so it works for apc only."
            )
        if self.borrow not in self.by:
            raise InputError(f"--borrow takes one of the columns of --by, not {self.borrow!r}.")
        model = getattr(self.options, "model", None)
        if str(getattr(model, "label", model)).lower() == "nordpred":
            raise InputError("--borrow needs a Bayesian model, and Nordpred's method is not one.")

    @classmethod
    def of(
        cls,
        chapter: str,
        given: Mapping[str, Any],
        by: Sequence[str],
        compare: Sequence[str] = (),
        borrow: str | None = None,
    ) -> Self:
        """Sort and check the parameters that a user gave."""
        options_class = runnable(chapter).module("options").Options
        shared = {name: value for name, value in given.items() if not is_override(name)}
        of_map = {}
        for name, convert in (("map_file", path), ("map_column", text)):
            if name not in options_class.names() and (value := shared.pop(name, None)) is not None:
                of_map[name] = convert(name, value)
        options = options_class.of(shared)
        overrides = overrides_in(given)
        for override in overrides:
            options_class.of(shared | dict(override.options))
        return cls(options, by, compare, overrides, borrow=borrow, **of_map)
