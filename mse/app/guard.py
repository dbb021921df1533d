"""Refuse every request that does not come from the user's own page.

The token is the first part of each path. A cookie would also be sent to other programs on this computer.
"""

import secrets

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from mse.app.bringing import MOST_BYTES, TOO_LARGE

_HEADERS = [
    (
        b"content-security-policy",
        b"default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
        b"base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    (b"cache-control", b"no-store"),
    (b"referrer-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
]


class Guard:
    """An application around another, which sees only the accepted requests, without their token."""

    def __init__(self, inner: ASGIApp, port: int, token: str) -> None:
        self._inner, self._prefix = inner, f"/{token}/"
        # A browser leaves the usual port out of its headers.
        self._hosts = [name if port == 80 else f"{name}:{port}" for name in ("127.0.0.1", "localhost")]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), *_HEADERS]
            await send(message)

        if scope["type"] == "lifespan":
            await self._inner(scope, receive, send)
            return
        refusal = self._refusal(scope)
        if refusal is None:
            path = "/" + scope["path"].removeprefix(self._prefix)
            await self._inner({**scope, "path": path}, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await refusal(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers = Headers(scope=scope)
        host, start = headers.get("host"), scope["path"][: len(self._prefix)]
        if host not in self._hosts or headers.get("origin") not in (None, f"http://{host}"):
            return PlainTextResponse("Refused: this request comes from another site.", 403)
        if not secrets.compare_digest(start.encode(errors="replace"), self._prefix.encode()):
            return PlainTextResponse("Refused: open the whole address that mse app printed when it started.", 403)
        # A body that comes in chunks does not state its size.
        if "transfer-encoding" in headers or int(headers.get("content-length", 0)) > MOST_BYTES:
            return PlainTextResponse(TOO_LARGE, 413)
        return None
