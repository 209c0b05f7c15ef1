"""Downloads, from servers on this machine that misbehave as real ones do."""

import io
import shutil
import ssl
import subprocess
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from support import oncotrend, serving

from oncotrend.datasets import download, registry
from oncotrend.datasets.registry import Source, locate

with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
    archive.writestr("table", np.random.default_rng(0).bytes(600_000))
FILES = {"a.zip": stream.getvalue(), "b.zip": stream.getvalue()}

pytestmark = pytest.mark.usefixtures("online")


@pytest.mark.parametrize("fault", ["broken", "stall"])
def test_a_transfer_that_stops_is_resumed(fault, capsys):
    with serving(FILES, [fault, fault], tag='"1"') as (address, asked):
        lookup = locate(Source("a.zip", f"{address}/a.zip"))
    assert lookup.path.read_bytes() == FILES["a.zip"]
    assert 0 == asked.starts[0] < asked.starts[1] < asked.starts[2]
    assert "a.zip: 100%" in capsys.readouterr().err
    assert [path.name for path in lookup.path.parent.iterdir()] == ["a.zip"]


@pytest.mark.parametrize("fault", ["broken", "silent", "busy"])
def test_without_ranges_it_starts_again(fault):
    with serving(FILES, [fault]) as (address, asked):
        assert locate(Source("a.zip", f"{address}/a.zip")).path.read_bytes() == FILES["a.zip"]
    assert asked.starts == [0, 0]


def test_a_later_run_resumes_unless_the_file_has_changed(monkeypatch):
    for tag, resumed in (('"1"', True), ('"2"', False)):
        name = "a.zip" if resumed else "b.zip"
        with serving(FILES, ["broken", *["busy"] * 9], tag='"1"') as (address, _):
            assert locate(Source(name, f"{address}/{name}")).path is None
        monkeypatch.setattr(registry, "_failures", {})
        with serving(FILES, tag=tag) as (address, asked):
            assert locate(Source(name, f"{address}/{name}")).path.read_bytes() == FILES[name]
        assert (asked.starts[0] > 0) == resumed


def test_one_stalled_file_does_not_give_up_on_its_host():
    with serving(FILES, ["silent"] * download.ATTEMPTS) as (address, _):
        first, second = (locate(Source(name, f"{address}/{name}")) for name in FILES)
    assert (first.path, second.note) == (None, "downloaded")


def test_a_web_page_is_not_taken_for_the_data():
    with serving(FILES, "page") as (address, asked):
        lookup = locate(Source("a.txt", f"{address}/a.zip"))
    assert (lookup.path, len(asked), "web page" in lookup.note) == (None, 1, True)


def test_a_proxy_is_used(monkeypatch):
    with serving(FILES) as (origin, direct):
        with serving({f"{origin}/a.zip": FILES["a.zip"]}) as (proxy, relayed):
            monkeypatch.delenv("no_proxy")
            monkeypatch.delenv("NO_PROXY", raising=False)
            monkeypatch.setenv("http_proxy", proxy)
            assert locate(Source("a.zip", f"{origin}/a.zip")).note == "downloaded"
        assert (len(direct), len(relayed)) == (0, 1)


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_a_certificate_error_is_named_and_its_remedy_works(tmp_path, monkeypatch):
    command = "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -keyout key -out cert -subj /CN=x"
    options = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*command.split(), *options], cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    with serving(FILES, tls=context) as (address, _):
        source = Source("a.zip", f"{address}/a.zip")
        assert "certificate could not be verified" in locate(source).note
        monkeypatch.setattr(registry, "_failures", {})
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(tmp_path / "cert"))
        assert locate(source).note == "downloaded"


def test_fetch_says_what_to_save_where(online, monkeypatch):
    monkeypatch.setenv("ONCOTREND_OFFLINE", "1")
    process = oncotrend("fetch", "forecast")
    assert (process.returncode, "Traceback" in process.stderr) == (1, False)
    assert str(online) in process.stderr and "ProstH.txt  from  https://" in process.stderr
    assert oncotrend("fetch", "pbee").returncode == 0


def test_a_server_that_refuses_is_told_who_asks_and_the_user_what_to_save():
    agents = []

    class Refusing(BaseHTTPRequestHandler):
        def do_GET(self):
            agents.append(self.headers["User-Agent"])
            self.send_error(403)

    with HTTPServer(("127.0.0.1", 0), Refusing) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/a.zip"
        note = locate(Source("a.zip", url)).note
    assert [agent.partition("/")[0] for agent in agents] == ["oncotrend"]
    assert f"open {url} in a browser" in note
    assert note.endswith("a.zip")
