"""Who the local page answers, and what it leaves behind."""

import http.client
import signal
import socket
import sys
import time
from urllib.parse import urlsplit

import psutil
import pytest
from local_page import started
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

pytestmark = pytest.mark.xdist_group("server")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with started(tmp_path_factory.mktemp("server")) as server:
        yield server


def ask(address, path=None, method="GET", body=None, **headers):
    parts = urlsplit(address)
    connection = http.client.HTTPConnection(parts.netloc, timeout=60)
    connection.request(method, path or f"/?{parts.query}", body, headers)
    response = connection.getresponse()
    response.text = response.read().decode()
    connection.close()
    return response


def home(server):
    return ask(server.address).getheader("Location")


def test_it_listens_on_the_loopback_address_alone(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert [s.laddr.ip for s in sockets if s.status == "LISTEN"] == ["127.0.0.1"]


def test_everything_needs_the_token(server):
    page = ask(server.address, home(server))
    assert (page.status, page.getheader("Cache-Control")) == (200, "no-store")
    assert ask(server.address, f"{home(server)}static/app.js").status == 200
    for path in ("/", "/?token=", "/?token=%C3%A9", "/static/app.js", "/0123/", "/runs/1/zip"):
        assert ask(server.address, path).status == 403, path
    assert ask(server.address, "/upload/data?name=a.csv", "PUT", b"1").status == 403


@pytest.mark.parametrize(
    "headers",
    [{"Host": "example.org"}, {"Origin": "http://example.org"}, {"Origin": "http://127.0.0.1:1"},
     {"Origin": "null"}],
    ids=str,
)  # fmt: skip
def test_another_host_or_origin_is_refused_even_with_the_token(server, headers):
    assert ask(server.address, home(server), **headers).status == 403
    upload = f"{home(server)}upload/data?name=a.csv"
    assert ask(server.address, upload, "PUT", b"1", **headers).status == 403


def test_the_websocket_has_the_same_checks(server):
    place = urlsplit(server.address).netloc
    own = f"ws://{place}{home(server)}websocket/"
    with connect(own, origin=f"http://{place}", proxy=None) as connection:
        assert "sessionId" in connection.recv(60)
    for address, origin in ((own, "example.org"), (f"ws://{place}/websocket/", place)):
        with pytest.raises(InvalidStatus, match="403"):
            connect(address, origin=f"http://{origin}", proxy=None)


def test_a_file_past_the_limit_is_refused_before_it_is_sent(server):
    size = {"Content-Length": str(501 * 1024**2)}
    refusal = ask(server.address, f"{home(server)}upload/data?name=a.csv", "PUT", **size)
    assert (refusal.status, refusal.text) == (413, "a.csv: over the limit of 500 MB for a file.")


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a shell script and signals")
def test_it_takes_a_free_port_opens_the_browser_and_cleans_up(tmp_path):
    opened = tmp_path / "opened"
    program = tmp_path / "browser"
    program.write_text(f"#!/bin/sh\necho \"$1\" > '{opened}.new' && mv '{opened}.new' '{opened}'\n")
    program.chmod(0o755)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with started(tmp_path, "--port", str(port), BROWSER=str(program)) as server:
            assert port < urlsplit(server.address).port <= port + 50
            deadline = time.monotonic() + 60
            while not opened.exists() and time.monotonic() < deadline:
                time.sleep(0.05)
            address = opened.read_text().strip()  # which other users of the computer could see
            assert [ask(address).status, ask(address).status] == [303, 403]
            upload = ask(server.address, f"{home(server)}upload/data?name=a.csv", "PUT", b"1")
            assert upload.status == 200 and list(server.temporary.rglob("a.csv"))
            printed = server.stop(signal.SIGHUP)
    assert (server.process.returncode, "Traceback" in printed) == (0, False)
    assert list(server.temporary.iterdir()) == []
