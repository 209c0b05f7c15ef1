"""The zip of a run: its report, results and notebook, its files, and how to repeat it."""

import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import nbformat

from oncotrend.app.request import INPUT, as_command, as_python
from oncotrend.app.run_files import ARCHIVE, OUT, REPEATED
from oncotrend.report.folders import NOTEBOOK, REPORT


def _portable_notebook(folder: Path) -> str:
    """Return the executed notebook, with its files' paths as they are in the zip."""
    notebook = nbformat.read(folder / OUT / NOTEBOOK, 4)
    for cell in notebook.cells:
        if "injected-parameters" in cell.metadata.get("tags", []):
            for start in (folder / OUT, folder):
                as_in_code = repr(f"{start}{os.sep}")[1:-1]
                cell.source = cell.source.replace(as_in_code, "")
    return nbformat.writes(notebook)


def write_archive(folder: Path, arguments: Mapping[str, Any]) -> None:
    """Write the zip of the run that was made in `folder` with these arguments."""
    out = folder / OUT
    with zipfile.ZipFile(folder / ARCHIVE, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(out / REPORT, REPORT)
        if (out / NOTEBOOK).exists():  # a run on many strata has none
            archive.writestr(NOTEBOOK, _portable_notebook(folder))
        archive.writestr("command.txt", as_command(arguments, REPEATED) + "\n")
        archive.writestr("repeat.py", as_python(arguments, REPEATED) + "\n")
        for root, name in ((out, "results"), (folder, INPUT)):
            for path in sorted((root / name).rglob("*")):
                archive.write(path, path.relative_to(root))
