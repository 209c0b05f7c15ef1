"""Lets through only the requests of the page itself, in the browser that has the token.

The printed address has the token as a query, and leads to `/TOKEN/`, below which all the rest is.
A cookie would also be sent to other programs' ports on this computer, so none is used.
"""

import secrets

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

HOST = "127.0.0.1"
_NEEDS_TOKEN = "This page needs the whole address that `oncotrend app` printed, with its token."
_HEADERS = {
    "Cache-Control": "no-store",  # so that no health data stay in the browser's cache
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
}


def _is_same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())


class Guard:
    """Checks the host, the origin and the token of each request to `app`."""

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self._app = app
        self._token = token
        self._port = port
        self._hosts = {f"{HOST}:{port}", f"localhost:{port}"}
        if port == 80:  # which browsers do not name
            self._hosts |= {HOST, "localhost"}
        self._single_use_tokens: list[str] = []

    def address(self) -> str:
        return f"http://{HOST}:{self._port}/?token={self._token}"

    def single_use_address(self) -> str:
        """Return an address to start a browser with, since others can read its command line."""
        self._single_use_tokens.append(token := secrets.token_hex(24))
        return f"http://{HOST}:{self._port}/?token={token}"

    def _is_from_the_page(self, headers: Headers) -> bool:
        host = headers.get("host", "")
        origin = headers.get("origin")
        return host in self._hosts and origin in (None, f"http://{host}")

    def _opens_the_page(self, scope: Scope) -> bool:
        if scope["type"] != "http" or scope["path"] != "/":
            return False
        given = QueryParams(scope["query_string"]).get("token", "")
        for token in self._single_use_tokens:
            if _is_same(given, token):
                self._single_use_tokens.remove(token)
                return True
        return _is_same(given, self._token)

    def _answer_to(self, scope: Scope) -> ASGIApp:
        if not self._is_from_the_page(Headers(scope=scope)):
            refusal = "This page answers only its own requests, on this computer."
        elif _is_same(scope["path"].removeprefix("/").partition("/")[0], self._token):
            return self._app
        elif self._opens_the_page(scope):
            return RedirectResponse(f"/{self._token}/", 303)
        elif scope["type"] == "http" and scope["path"] == "/favicon.ico":
            return Response(status_code=204)  # browsers ask for it unbidden
        else:
            refusal = _NEEDS_TOKEN
        if scope["type"] == "websocket":
            return WebSocketClose(1008)
        return PlainTextResponse(refusal, 403)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        await self._answer_to(scope)(scope, receive, send_with_headers)
