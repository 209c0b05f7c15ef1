"""What a run on many strata is asked for: the chapter's options, and those of the run itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from oncotrend.batch.overrides import Override, is_override, overrides_in
from oncotrend.chapters.catalogue import runnable
from oncotrend.chapters.options import ChapterOptions, path, text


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

    @classmethod
    def of(
        cls, chapter: str, given: Mapping[str, Any], by: Sequence[str], compare: Sequence[str] = ()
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
        return cls(options, by, compare, overrides, **of_map)
