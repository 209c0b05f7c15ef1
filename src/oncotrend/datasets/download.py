"""Downloads that are retried and resumed when a server is slow or unreliable."""

import sys
from collections.abc import Callable
from pathlib import Path

import requests
from filelock import FileLock
from tenacity import RetryCallState, Retrying, retry_if_exception, wait_exponential
from tqdm import tqdm

from oncotrend import __version__

ATTEMPTS = 4  # in a row without a new byte
FIRST_WAIT_SECONDS = 2.0  # it doubles
SILENT = "its origin did not answer"
_MOST_ATTEMPTS = 50
_CHUNK = 64 * 1024


class DownloadError(Exception):
    """Its text is the cause. With `whole_host`, other files there would fail alike."""

    def __init__(self, cause: str, whole_host: bool = False) -> None:
        super().__init__(cause)
        self.whole_host = whole_host


def _is_temporary(error: BaseException) -> bool:
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return error.response.status_code in (408, 416, 429) or error.response.status_code >= 500
    return isinstance(error, requests.RequestException) and not _about_certificate(error)


def _about_certificate(error: BaseException) -> bool:
    return isinstance(error, requests.exceptions.SSLError) and "CERTIFICATE" in str(error).upper()


class _Transfer:
    """A file's `part`, and the server's tag of its version, without which it cannot be resumed."""

    def __init__(self, url: str, target: Path, timeout: float) -> None:
        self.url, self.name, self.timeout = url, target.name, timeout
        self.part, self.tag = (target.with_name(f".{target.name}.{end}") for end in ("part", "tag"))
        self.answered = False
        self.furthest = self.size
        self.idle = 0  # attempts in a row without a new byte

    @property
    def size(self) -> int:
        return self.part.stat().st_size if self.part.exists() else 0

    def discard(self) -> None:
        self.part.unlink(missing_ok=True)
        self.tag.unlink(missing_ok=True)

    def attempt(self) -> None:
        # With the encoding "identity", sizes count the file's own bytes.
        headers = {"Accept-Encoding": "identity", "User-Agent": f"oncotrend/{__version__}"}
        if self.size and self.tag.exists():
            headers |= {"Range": f"bytes={self.size}-", "If-Range": self.tag.read_text("utf-8")}
        # requests takes proxies and certificates from the environment and the system.
        with requests.get(self.url, headers=headers, stream=True, timeout=self.timeout) as response:
            self.answered = True
            resumed = response.status_code == 206
            starts_at_end = response.headers.get("Content-Range", "").startswith(
                f"bytes {self.size}-"
            )
            if response.status_code == 416 or (resumed and not starts_at_end):
                self.discard()
                raise requests.ConnectionError("the server sent another range")
            response.raise_for_status()
            if "html" in response.headers.get("Content-Type", ""):
                raise DownloadError(
                    "a web page came in its place, perhaps a network's sign-in page"
                )
            if not resumed:
                self.discard()
                etag = response.headers.get("ETag", "W/")
                is_weak = etag.startswith("W/")  # a weak tag cannot be used to resume
                tag = response.headers.get("Last-Modified") if is_weak else etag
                if tag:
                    self.tag.write_text(tag, "utf-8")
            self._receive(response)

    def _receive(self, response: requests.Response) -> None:
        length = response.headers.get("Content-Length", "")
        total = self.size + int(length) if length.isdecimal() else None
        pause = 0.2 if sys.stderr.isatty() else 10
        bar = tqdm(
            None, self.name, total, initial=self.size, unit="B", unit_scale=True, mininterval=pause
        )
        with bar, self.part.open("ab") as file:
            for chunk in response.iter_content(_CHUNK):
                bar.update(file.write(chunk))

    def should_stop(self, state: RetryCallState) -> bool:
        self.idle = 0 if self.size > self.furthest else self.idle + 1
        self.furthest = max(self.furthest, self.size)
        return self.idle >= ATTEMPTS or state.attempt_number >= _MOST_ATTEMPTS

    def as_download_error(self, error: requests.RequestException) -> DownloadError:
        if _about_certificate(error):
            return DownloadError(
                "its certificate could not be verified; if your network inspects traffic, name its "
                "certificate file in REQUESTS_CA_BUNDLE",
                True,
            )
        if isinstance(error, requests.exceptions.ProxyError):
            return DownloadError("the proxy could not be used; check HTTPS_PROXY", True)
        if isinstance(error, requests.HTTPError) and error.response is not None:
            cause = f"its origin answered with status {error.response.status_code}"
            if error.response.status_code == 403:
                cause += (
                    f", which refuses programs; open {self.url} in a browser, and save it as "
                    f"{self.part.with_name(self.name)}"
                )
            return DownloadError(cause)
        if self.answered and self.tag.exists():
            return DownloadError("the transfer broke off; it will resume")
        if self.answered:
            return DownloadError("the transfer broke off")
        # One file that is slow to start says nothing about the host's others.
        return DownloadError(SILENT, not isinstance(error, requests.ReadTimeout))


def download(url: str, target: Path, intact: Callable[[Path], bool], timeout: float) -> None:
    """Put the file at `target` only once it is whole and `intact`, or raise `DownloadError`."""
    target.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(target.parent.with_suffix(".lock")):
        if target.is_file() and intact(target):  # another process got it meanwhile
            return
        transfer = _Transfer(url, target, timeout)
        wait = wait_exponential(FIRST_WAIT_SECONDS, max=8 * FIRST_WAIT_SECONDS)
        retrying = Retrying(
            stop=transfer.should_stop,
            wait=wait,
            retry=retry_if_exception(_is_temporary),
            reraise=True,
        )
        try:
            retrying(transfer.attempt)
        except requests.RequestException as error:
            if not transfer.tag.exists():
                transfer.discard()
            raise transfer.as_download_error(error) from error
        try:
            if not intact(transfer.part):
                raise DownloadError("it failed its checksum, or is not the expected kind of file")
            transfer.part.replace(target)
        finally:
            transfer.discard()
