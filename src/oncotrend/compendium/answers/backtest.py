"""How a method did on the file's own past, in a sentence."""

import pandas as pd

from oncotrend.compendium.answers import FEW_HELD
from oncotrend.measures.backtest import summarise_backtest
from oncotrend.tables.labels import listing


def record(rows: pd.DataFrame | None, model: str, unit: str, bands: bool) -> tuple[str, list[str]]:
    """The sentence, and any warnings. `unit` is what was forecast; `bands` if it has intervals."""
    if rows is None or model not in set(rows["model"]):
        return "", ["The table is too short to test the method on its own past."]
    scores = summarise_backtest(rows, ["model"]).set_index("model")
    own, naive = scores.loc[model], scores.loc["no-change"]
    held = f", and its 95% intervals held {own['coverage_95']:.0f}% of the counts" * bands
    sentence = (
        f"Tested on this file's own past, from {listing(sorted(set(rows['origin'])), 4)} and up to "
        f"{rows['horizon'].max()} years ahead, the method missed the deaths of {unit} by "
        f"{own['error_pct']:.0f}% on average{held}. Keeping the last rates missed by "
        f"{naive['error_pct']:.0f}%."
    )
    warnings = {
        "On this file's past the intervals were too narrow, and they may be again.": bands
        and own["coverage_95"] < FEW_HELD,
        "On this file's past, keeping the last rates did better than the method.": own["error_pct"]
        > 1.05 * naive["error_pct"],
    }
    return sentence, [text for text, applies in warnings.items() if applies]
