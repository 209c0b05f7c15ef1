"""Starts the server, and leaves nothing behind when it ends."""

import errno
import os
import secrets
import signal
import socket
import tempfile
import threading
import webbrowser
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import uvicorn

from oncotrend.app.guard import HOST, Guard
from oncotrend.app.routes import web_app
from oncotrend.app.workspace import Workspace
from oncotrend.errors import InputError

_FURTHER_PORTS = 50  # that are tried if the one asked for is in use, as Jupyter does
_LAST_PORT = 65535
# These formats of GDAL's name other files or servers to read from, whatever the file is called.
_INDIRECT_MAP_FORMATS = "OGR_VRT,VRT,GDALG,GTI,WFS,OAPIF,OGCAPI,CSW,GMLAS"


def _listening(port: int, say: Callable[[str], None]) -> socket.socket:
    for candidate in range(port, min(port + _FURTHER_PORTS, _LAST_PORT) + 1):
        try:
            return socket.create_server((HOST, candidate))
        except OSError as error:
            if error.errno not in (errno.EADDRINUSE, errno.EACCES):
                raise
            if candidate == port:
                say(f"Port {port} cannot be used, so another is tried.")
    raise InputError(f"No port from {port} on is free. Give another with --port.")


@contextmanager
def _private_folder() -> Iterator[Path]:
    """Yield a temporary folder, into which this process and its runs put all that holds data."""
    with tempfile.TemporaryDirectory(prefix="oncotrend-app-", ignore_cleanup_errors=True) as name:
        folder = Path(name).resolve()
        (folder / "temporary").mkdir()
        tempfile.tempdir = os.environ["TMPDIR"] = str(folder / "temporary")
        os.environ["ONCOTREND_FIT_CACHE"] = str(folder)
        yield folder


def serve(port: int, open_browser: bool, say: Callable[[str], None]) -> None:
    """Serve the page until Ctrl-C. With `port` 0, the system chooses one."""
    os.environ["ONCOTREND_OFFLINE"] = "1"
    os.environ["GDAL_SKIP"] = _INDIRECT_MAP_FORMATS
    with _listening(port, say) as listener, _private_folder() as folder:
        workspace = Workspace(folder)
        token = secrets.token_hex(24)
        guard = Guard(web_app(workspace, token), listener.getsockname()[1], token)
        config = uvicorn.Config(
            guard,
            lifespan="off",
            log_level="critical",
            proxy_headers=False,
            timeout_graceful_shutdown=1,
        )
        config.load()
        server = uvicorn.Server(config)
        # uvicorn raises a signal again when it has stopped. So does an impatient user.
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            if hasattr(signal, name):
                signal.signal(
                    getattr(signal, name), lambda *_: setattr(server, "should_exit", True)
                )
        say(f"The page is at\n\n    {guard.address()}\n")
        say("Press Ctrl-C to end it. Your files and reports are then deleted from it.")
        if open_browser:
            address = guard.single_use_address()
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        try:
            server.run([listener])
        finally:
            workspace.cancel_run()
    with suppress(OSError):  # the terminal may have been closed
        say("Stopped. Your files and reports have been deleted from the page's folder.")
