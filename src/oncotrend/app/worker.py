"""A run's own process: `oncotrend.run` with the arguments that are in its working folder."""

import json
import os
import re
import threading
import warnings
from pathlib import Path

import psutil

import oncotrend
from oncotrend.app.archive import write_archive
from oncotrend.app.processes import end_processes
from oncotrend.app.run_files import ARGUMENTS, OUT, Status
from oncotrend.errors import OncotrendError
from oncotrend.process_settings import collect_rarely, let_children_reuse_memory


def _end_with(page: psutil.Process) -> None:
    """If the page's process is killed, nothing else would end this one."""
    page.wait()
    end_processes(psutil.Process().children(recursive=True))
    os._exit(1)


def _run(folder: Path) -> Status:
    arguments = json.loads((folder / ARGUMENTS).read_text("utf-8"))

    def progress(line: str) -> None:
        step = line.partition(": ")[2]
        percent = re.search(r"\((\d+)%", step)
        message = step[:1].upper() + step[1:]
        Status("running", message, int(percent[1]) if percent else 0).save(folder)

    with warnings.catch_warnings(record=True) as caught:
        oncotrend.run(**arguments, out=OUT, progress=progress)
    write_archive(folder, arguments)
    # `run` warns its caller of strata that failed.
    failures = [str(warning.message) for warning in caught if warning.filename == __file__]
    return Status("done", "\n".join(failures), 100)


def main() -> None:
    collect_rarely()
    let_children_reuse_memory()
    page = psutil.Process(os.getppid())
    threading.Thread(target=_end_with, args=(page,), daemon=True).start()
    folder = Path.cwd()
    try:
        status = _run(folder)
    except (OncotrendError, OSError) as error:
        status = Status("failed", str(error))
    except Exception as error:
        status = Status("failed", f"Something unforeseen went wrong ({error!r}).")
    status.save(folder)


if __name__ == "__main__":
    main()
