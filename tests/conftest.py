import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings
from page_checks import installed
from playwright.sync_api import sync_playwright

from oncotrend.datasets import download, registry
from oncotrend.errors import InputError
from oncotrend.inference.stan import backend

settings.register_profile("quick", derandomize=True, max_examples=25, deadline=None, database=None)
settings.load_profile("quick")

MIRROR = os.environ.get("ONCOTREND_DATA")


@pytest.fixture(scope="session", autouse=True)
def _isolated(tmp_path_factory):
    """No network, no real data, no cache of the user's, and the Stan that is always there."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ONCOTREND_OFFLINE", "1")
        patch.setenv("ONCOTREND_STAN", "stanli")
        patch.setenv("ONCOTREND_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.delenv("ONCOTREND_DATA", raising=False)
        yield


@pytest.fixture
def fresh_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("ONCOTREND_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def online(fresh_cache, monkeypatch):
    """Downloads are on, for a server that the test starts. Gives their folder."""
    monkeypatch.setenv("ONCOTREND_OFFLINE", "0")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(registry, "TIMEOUT_SECONDS", 0.5)
    monkeypatch.setattr(registry, "_failures", {})
    monkeypatch.setattr(download, "FIRST_WAIT_SECONDS", 0.01)
    return fresh_cache / "data"


@pytest.fixture
def mirror(monkeypatch):
    """The real data, where ONCOTREND_DATA names a folder of them."""
    if not MIRROR:
        pytest.skip("ONCOTREND_DATA is not set")
    monkeypatch.setenv("ONCOTREND_DATA", MIRROR)
    return Path(MIRROR)


@pytest.fixture
def cmdstan(monkeypatch):
    monkeypatch.setenv("ONCOTREND_STAN", "cmdstan")
    try:
        backend()
    except InputError:
        if os.environ.get("ONCOTREND_TEST_CMDSTAN") == "required":
            raise
        pytest.skip("CmdStan is not installed")


@pytest.fixture(scope="module")
def browser():
    """Chromium, driven by Playwright."""
    path = installed("chromium", "google-chrome")
    with sync_playwright() as playwright:
        no_graphics_card = ["--disable-gpu", "--disable-software-rasterizer"]  # which is quicker
        yield playwright.chromium.launch(executable_path=path, args=no_graphics_card)


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    """Firefox's one tab, which the functions of page_checks.py take as a page."""
    program = installed("firefox-esr", "firefox")
    if sys.platform != "linux":
        pytest.skip("Firefox's driver is installed on Linux only")
    from firefox import FirefoxPage

    page = FirefoxPage(program, tmp_path_factory.mktemp("firefox"))
    yield page
    page.close()


@pytest.fixture
def save(tmp_path):
    """Writes text, bytes or a DataFrame to a file, and gives its path."""

    def save(content, name="deaths.csv"):
        content = content if isinstance(content, str | bytes) else content.to_csv(index=False)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


@pytest.fixture
def drawn(tmp_path):
    """Writes a GeoDataFrame to a file, and gives its path."""

    def write(shapes, name="map.gpkg"):
        shapes.to_file(tmp_path / name)
        return str(tmp_path / name)

    return write
