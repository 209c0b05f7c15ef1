"""How a page names the data that it used."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from oncotrend.datasets.registry import mirror_folder
from oncotrend.locations import cache_folder, checksum

DataKind = Literal["original", "substitute", "stand-in", "real", "yours"]


@dataclass(frozen=True)
class Provenance:
    """What a page's data are, in a sentence, with the checksums of the files that were read."""

    kind: DataKind
    statement: str
    checksums: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of_files(cls, kind: DataKind, statement: str, *paths: Path) -> "Provenance":
        return cls(kind, statement, {path.name: checksum(path) for path in paths})


def without_folders(message: str) -> str:
    """Return an error's message without the data folders' paths, so that a page may show it."""
    for folder in (cache_folder("data"), mirror_folder()):
        if folder:
            message = message.replace(f"{folder}{os.sep}", "")
    return message
