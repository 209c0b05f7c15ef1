"""Finds a data file: in `ONCOTREND_DATA`, in the user's cache, or at its origin."""

import os
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from oncotrend.errors import InputError
from oncotrend.locations import cache_folder, checksum

TIMEOUT_SECONDS = 30.0  # of silence, after which an attempt is given up


@dataclass(frozen=True)
class Source:
    """A file and its origin. It has no `sha256` if the origin replaces it in place."""

    name: str
    url: str
    sha256: str | None = None

    def is_intact(self, path: Path) -> bool:
        if self.sha256:
            return checksum(path) == self.sha256
        return not self.name.endswith(".zip") or zipfile.is_zipfile(path)


@dataclass(frozen=True)
class Lookup:
    """Where a source was found, or else why not."""

    path: Path | None
    note: str


# By address, or by host where all its files would fail alike: a process asks for each only once.
_failures: dict[str, str] = {}


def offline() -> bool:
    return os.environ.get("ONCOTREND_OFFLINE", "").strip().lower() not in ("", "0", "false", "no")


def mirror_folder() -> Path | None:
    if not (mirror := os.environ.get("ONCOTREND_DATA")):
        return None
    if not Path(mirror).expanduser().is_dir():
        raise InputError(f"ONCOTREND_DATA names {mirror}, which is not a folder.")
    return Path(mirror).expanduser().resolve()


def locate(source: Source) -> Lookup:
    """Return the file's path from the first place that has it intact, or else the reason."""
    if (mirror := mirror_folder()) and (path := mirror / source.name).is_file():
        if not source.is_intact(path):
            raise InputError(f"{path}: damaged or changed (wrong checksum). Replace or remove it.")
        return Lookup(path, "found in ONCOTREND_DATA")
    path = cache_folder("data") / source.name
    if path.is_file() and source.is_intact(path):
        return Lookup(path, "found in the cache")
    if offline():
        return Lookup(None, "downloads are off")
    if not source.url:
        return Lookup(None, "it has no origin to download from")
    host = urlsplit(source.url).netloc
    if not (_failures.keys() & {host, source.url}):
        from oncotrend.datasets.download import DownloadError, download  # slow to import

        try:
            download(source.url, path, source.is_intact, TIMEOUT_SECONDS)
            return Lookup(path, "downloaded")
        except DownloadError as error:
            _failures[host if error.whole_host else source.url] = str(error)
        except OSError as error:
            _failures[source.url] = f"it could not be stored ({error})"
    return Lookup(None, _failures.get(source.url) or _failures[host])


def locate_all(files: Iterable[Source]) -> list[Path]:
    """Return the paths of all the files, or an empty list if any is not available."""
    paths = [locate(source).path for source in files]
    return [path for path in paths if path] if all(paths) else []
