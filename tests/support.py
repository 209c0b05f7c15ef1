"""Helpers that several test files share."""

import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from oncotrend.inference.chain_statistics import mean_mcse
from oncotrend.models.apc.simulate import simulate_apc
from oncotrend.tables.bands import regular_bands

COMMAND = [sys.executable, "-m", "oncotrend.cli"]


def oncotrend(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def simulated(ages=8, periods=5, width=5, **options):
    """A simulated table of five-year ages from 40, and its true log rates."""
    return simulate_apc(regular_bands(40, 5, ages), regular_bands(1990, width, periods), **options)


@contextmanager
def full_disk(room=8192):
    """Within it, the operating system refuses to let a file grow past `room` bytes."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def largest_z(first, second):
    """The largest gap between two samplers' means, in Monte Carlo standard errors."""
    gap = (first.mean(axis=(0, 1)) - second.mean(axis=(0, 1))).ravel()
    return np.abs(gap / np.hypot(mean_mcse(first), mean_mcse(second))).max()


class Asked(list):
    """The paths that a server was asked for, and the byte from which it sent each."""

    def __init__(self):
        super().__init__()
        self.starts = []


@contextmanager
def serving(files, fault=None, tag=None, tls=None):
    """A server on this machine. Yields its address, and what it was `Asked`.

    `fault` is for every request, or is a list for the first ones. With a `tag`, it sends ranges.
    """
    asked, release = Asked(), threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            now = fault if isinstance(fault, str) else dict(enumerate(fault or [])).get(len(asked))
            ranged = tag and self.headers["If-Range"] == tag
            start = int(self.headers["Range"][6:-1]) if ranged else 0
            asked.append(self.path)
            asked.starts.append(start)
            body = b"<html>Sign in</html>" if now == "page" else files.get(self.path.lstrip("/"))
            if now == "silent":
                release.wait(10)
            elif body is None or now == "busy":
                self.send_error(503 if body else 404)
            else:
                self.send_body(body, start, now)

        def send_body(self, body, start, now):
            rest = body[start:]
            self.send_response(206 if start else 200)
            headers = {"Content-Length": len(rest), "ETag": tag}
            headers["Content-Range"] = start and f"bytes {start}-{len(body) - 1}/{len(body)}"
            headers["Content-Type"] = now == "page" and "text/html"
            for name in filter(headers.get, headers):
                self.send_header(name, headers[name])
            self.end_headers()
            self.wfile.write(rest[: len(rest) // 2] if now in ("broken", "stall") else rest)
            release.wait(10 * (now == "stall"))

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    if tls:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    try:
        yield f"http{'s' * bool(tls)}://127.0.0.1:{server.server_port}", asked
    finally:
        release.set()
        server.shutdown()
        server.server_close()
