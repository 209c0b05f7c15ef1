"""Finds a data file: in `ONCOTREND_DATA`, in the user's cache, or at its origin."""

import logging
import os
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from oncotrend.errors import InputError
from oncotrend.locations import cache_folder, checksum

TIMEOUT_SECONDS = 10.0


@dataclass(frozen=True)
class Source:
    """A file and its origin. It has no `sha256` if the origin replaces it in place."""

    name: str
    url: str
    sha256: str | None = None

    def is_intact(self, path: Path) -> bool:
        if self.sha256:
            return checksum(path) == self.sha256
        return path.suffix != ".zip" or zipfile.is_zipfile(path)


@dataclass(frozen=True)
class Lookup:
    """Where a source was found, or else why not."""

    path: Path | None
    note: str


# By address, or by host if that is silent: an origin is tried once in a process.
_failures: dict[str, str] = {}
_SILENT = "its origin did not answer"


def offline() -> bool:
    return os.environ.get("ONCOTREND_OFFLINE", "").strip().lower() not in ("", "0", "false", "no")


def _download(source: Source, folder: Path) -> None:
    """Put the file in `folder` only once it is whole and checked."""
    import pooch

    def checked(url: str, scratch: str, _: object) -> None:
        pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)(url, scratch, None)
        if source.name.endswith(".zip") and not zipfile.is_zipfile(scratch):
            raise ValueError("the answer is not a zip archive")

    pooch.get_logger().setLevel(logging.WARNING)
    pooch.retrieve(source.url, source.sha256, source.name, folder, downloader=checked)


def _describe(error: Exception) -> str:
    import requests

    if isinstance(error, requests.HTTPError) and error.response is not None:
        return f"its origin answered with status {error.response.status_code}"
    if isinstance(error, requests.Timeout | requests.ConnectionError):
        return _SILENT
    if isinstance(error, requests.RequestException):
        return "the transfer broke off"
    if isinstance(error, ValueError):
        return "the download failed its checksum or is not the expected kind of file"
    return f"it could not be stored ({error})"


def mirror_folder() -> Path | None:
    if not (mirror := os.environ.get("ONCOTREND_DATA")):
        return None
    if not Path(mirror).expanduser().is_dir():
        raise InputError(f"ONCOTREND_DATA names {mirror}, which is not a folder.")
    return Path(mirror).expanduser().resolve()


def locate(source: Source) -> Lookup:
    """The file, from the first place that has it whole."""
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
    if host in _failures:
        return Lookup(None, _SILENT)
    if source.url not in _failures:
        try:
            path.unlink(missing_ok=True)
            _download(source, path.parent)
            return Lookup(path, "downloaded")
        except (OSError, ValueError) as error:
            _failures[source.url] = _describe(error)
            if _failures[source.url] == _SILENT:
                _failures[host] = _SILENT
    return Lookup(None, _failures[source.url])


def locate_all(files: Iterable[Source]) -> list[Path]:
    """All of them, or none."""
    paths = [locate(source).path for source in files]
    return [path for path in paths if path] if all(paths) else []
