"""The names of the countries that WHO's files know only by code."""

import zipfile
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

CODES_FILE = "mort_country_codes.zip"


def country_name(code: str, beside: Iterable[Path]) -> str:
    """Return a country's name, if WHO's list of codes lies beside one of these files."""
    for path in beside:
        try:
            rows = pd.read_csv(path.with_name(CODES_FILE), dtype=str, encoding="latin-1")
            return str(rows.set_index("country")["name"][code])
        except (OSError, ValueError, KeyError, zipfile.BadZipFile):
            continue
    return f"WHO country {code}"
