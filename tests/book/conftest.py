import os
from pathlib import Path

import pytest
from filelock import FileLock
from support import oncotrend

from oncotrend.book import frozen
from oncotrend.locations import tree_checksum


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """The frozen edition's site. One process builds it, and the others wait for that."""
    if built := os.environ.get("ONCOTREND_TEST_SITE"):
        return Path(built).resolve()
    shared = tmp_path_factory.getbasetemp()
    if os.environ.get("PYTEST_XDIST_WORKER"):
        shared = shared.parent
    out = shared / "read"
    with FileLock(shared / "read.lock"):
        if not (out / "html").exists():
            before = tree_checksum([frozen.FROZEN])
            done = oncotrend("read", "--out", out)
            assert done.returncode == 0, done.stderr
            assert tree_checksum([frozen.FROZEN]) == before
    return out / "html"
