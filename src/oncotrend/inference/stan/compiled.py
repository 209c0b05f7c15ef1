"""Compiles a program with CmdStan once, and keeps the executable in the user's cache."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

from filelock import FileLock

from oncotrend.atomic import replacing_folder
from oncotrend.errors import BuildError
from oncotrend.locations import cache_folder, checksum, spare_cache_folder

_CHECKSUM_FILE = "executable.sha256"


def _executable_in(folder: Path, name: str) -> Path:
    return folder / (f"{name}.exe" if os.name == "nt" else name)


def _is_intact(folder: Path, name: str) -> bool:
    path = _executable_in(folder, name)
    try:
        expected = (folder / _CHECKSUM_FILE).read_bytes()
        return checksum(path).encode() == expected and os.access(path, os.X_OK)
    except OSError:
        return False


def _compile_into(folder: Path, name: str, text: str) -> Path:
    """Return the executable in `folder`, which is compiled unless an intact one is there."""
    import cmdstanpy

    if _is_intact(folder, name):  # without the lock, which a read-only cache cannot give
        return _executable_in(folder, name)
    with FileLock(f"{folder}.lock"):
        if not _is_intact(folder, name):
            with replacing_folder(folder) as scratch:
                (scratch / f"{name}.stan").write_text(text, "utf-8")
                cmdstanpy.compile_stan_file(scratch / f"{name}.stan")
                digest = checksum(_executable_in(scratch, name))
                (scratch / _CHECKSUM_FILE).write_bytes(digest.encode())
    return _executable_in(folder, name)


def executable(name: str, text: str) -> Path:
    """Return a program's executable. If the cache cannot hold it, it lasts for this process."""
    import cmdstanpy

    identity = f"{text}{cmdstanpy.cmdstan_path()}{cmdstanpy.cmdstan_version()}"
    name = Path(name).name
    folder_name = f"{name}-{hashlib.sha256(identity.encode()).hexdigest()[:16]}"
    spare = spare_cache_folder("stan") / folder_name
    if not spare.exists():
        # A compiler that fills the disk fails as it does on a faulty program, so both try again.
        with suppress(OSError, BuildError, RuntimeError, ValueError):
            return _compile_into(cache_folder("stan") / folder_name, name, text)
    return _compile_into(spare, name, text)
