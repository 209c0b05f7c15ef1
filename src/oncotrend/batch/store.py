"""Keeps each stratum that finishes, so that a second run fits only what is new."""

import hashlib
import io
import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from oncotrend.atomic import replacing_file
from oncotrend.batch.kept import Draws
from oncotrend.batch.outcome import Outcome


def _checksum(text: str, arrays: bytes) -> str:
    return hashlib.sha256(text.encode() + arrays).hexdigest()


class Store:
    """Outcomes by key, each in a JSON file with a checksum and an npz file of its draws.

    It is a cache. A key depends on the code, so no format outlives the code that wrote it.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def get(self, key: str) -> Outcome | None:
        """Return an outcome without its draws; None if it is absent or either file is damaged."""
        try:
            stored = json.loads((self.folder / f"{key}.json").read_text("utf-8"))
            arrays = (self.folder / f"{key}.npz").read_bytes()
            if stored["sha256"] != _checksum(stored["outcome"], arrays):
                return None
            return json.loads(stored["outcome"])
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return None

    def put(self, key: str, outcome: Outcome) -> None:
        """Store an outcome, and take its draws out of it: those of all strata may fill memory."""
        arrays = io.BytesIO()
        np.savez(arrays, **outcome.pop("draws", {}))  # type: ignore[arg-type]
        text = json.dumps(outcome)
        stored = {"sha256": _checksum(text, arrays.getvalue()), "outcome": text}
        with replacing_file(self.folder / f"{key}.npz") as scratch:
            scratch.write_bytes(arrays.getvalue())
        with replacing_file(self.folder / f"{key}.json") as scratch:
            scratch.write_text(json.dumps(stored), "utf-8")

    def draws(self, key: str) -> Draws:
        with np.load(self.folder / f"{key}.npz") as arrays:
            return dict(arrays)

    def keep_only(self, keys: Iterable[str]) -> None:
        wanted = set(keys)
        for path in list(self.folder.glob("*")):
            if path.stem not in wanted:
                path.unlink()
