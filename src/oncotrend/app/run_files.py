"""The files through which the page and a run's own process speak to each other."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

from oncotrend.atomic import replacing_file

ARGUMENTS = "arguments.json"
OUT = "report"
ARCHIVE = "report.zip"
REPEATED = "repeated"  # the folder into which the zip's command writes
_STATUS = "status.json"


@dataclass(frozen=True)
class Status:
    """`state` is running, done, failed or cancelled. `message` is the step, or what went wrong."""

    state: str = "running"
    message: str = "Starting"
    percent: int = 0

    def save(self, folder: Path) -> None:
        with replacing_file(folder / _STATUS) as scratch:
            scratch.write_text(json.dumps(asdict(self)), "utf-8")

    @classmethod
    def load(cls, folder: Path) -> "Status | None":
        """Return the status, or None if there is none at this moment."""
        try:
            return cls(**json.loads((folder / _STATUS).read_text("utf-8")))
        except OSError:
            return None
