"""Another name for `oncotrend.analyses.engines`."""

from oncotrend.analyses.engines import (
    ATTEMPTS,
    TITLES,
    Choice,
    choose,
    engine_of,
    how_fitted,
    title_of,
)

__all__ = ["ATTEMPTS", "TITLES", "Choice", "choose", "engine_of", "how_fitted", "title_of"]
