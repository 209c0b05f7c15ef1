"""Starts a run in a process of its own, follows it, and ends it."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

from oncotrend.app.messages import for_the_page
from oncotrend.app.processes import end_with_descendants
from oncotrend.app.request import INPUT, Request, as_command, as_python
from oncotrend.app.run_files import ARGUMENTS, REPEATED, Status

_DIED = "The run's process ended without a result. The computer may have run out of memory."


class Run:
    """One run, in a new folder that has its own copies of the files. It starts when it is made."""

    def __init__(self, request: Request, folder: Path) -> None:
        self.request = request
        self.folder = folder
        folder.mkdir(parents=True)
        arguments = request.arguments(folder)
        self.command = as_command(arguments, REPEATED)
        self.python = as_python(arguments, REPEATED)
        (folder / ARGUMENTS).write_text(json.dumps(arguments), "utf-8")
        self._status = Status()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "oncotrend.app.worker"],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C goes to the page alone, which then ends the run
        )

    @property
    def status(self) -> Status:
        if self._status.state == "running":
            has_ended = self._process.poll() is not None
            status = Status.load(self.folder) or self._status
            if has_ended and status.state == "running":
                status = Status("failed", _DIED)
            message = for_the_page(status.message, self.folder / INPUT)
            self._status = replace(status, message=message)
        return self._status

    def cancel(self) -> None:
        """End the run with all that it has started. One that has finished keeps its status."""
        if self.status.state == "running":
            self._status = Status("cancelled", "")
        if self._process.poll() is None:
            end_with_descendants(self._process.pid)
            self._process.wait()
