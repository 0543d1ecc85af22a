"""Stands before every route: the token, requests from other sites, and the limits."""

import asyncio
import logging
import re
import secrets
import traceback
from typing import NamedTuple

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from postnet.server.replies import Refusal

log = logging.getLogger(__name__)

MAX_UPLOAD, MAX_BODY = 32 * 2**20, 64 * 2**10  # bytes: of a request with images, and of any other
MAX_UPLOADS = 64  # requests with images that may be arriving or waiting at once
BODY_SECONDS = 120.0
UPLOAD_ROUTES = ("/api/read", "/api/match")

_PUBLIC = re.compile(r"/|/desk/[\w.-]+|/api/health|/openapi\.json|/favicon\.ico")
_LOOPBACK = re.compile(r"(localhost|127(\.[0-9]+){3}|\[::1\])(:[0-9]+)?")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' blob:; base-uri 'none'; "
        "form-action 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Access(NamedTuple):
    """Who may use the server, and from where."""

    token: str
    loopback_only: bool = True
    origins: tuple[str, ...] = ()  # of proxies, whose pages count as the server's own


class Guard:
    """ASGI middleware that refuses what `Access` or the limits forbid, and adds the security headers."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access, self._uploads = app, access, 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        has_begun = False

        async def with_headers(message: Message) -> None:
            nonlocal has_begun
            if message["type"] == "http.response.start":
                has_begun = True
                own = MutableHeaders(scope=message)
                own.update({name: value for name, value in _HEADERS.items() if name not in own})
            await send(message)

        async def failed(refusal: Refusal) -> None:
            if not has_begun:
                await refusal.response()(scope, receive, with_headers)

        is_upload = scope["path"] in UPLOAD_ROUTES
        limit = MAX_UPLOAD if is_upload else MAX_BODY
        if refusal := self._refusal(scope["path"], Headers(scope=scope), limit):
            return await failed(refusal)
        self._uploads += is_upload
        try:
            await self._app(scope, _limited(receive, limit), with_headers)
        except ClientDisconnect:
            pass
        except asyncio.CancelledError:  # by a stop, whose grace has run out
            stopped = Refusal(503, "stopped", "the server has stopped; send this again when it is back")
            await failed(stopped)
        except Exception as error:  # its message may quote an address, so only its place is logged
            log.error("%s\n%s", type(error).__name__, "".join(traceback.format_tb(error.__traceback__)))
            failure = Refusal(500, "internal_error", "postnet failed on this request; its log says where")
            await failed(failure)
        finally:
            self._uploads -= is_upload
        return None

    def _refusal(self, path: str, headers: Headers, limit: int) -> Refusal | None:
        host, origin = headers.get("host", "").lower(), headers.get("origin", "").lower()
        is_public = _PUBLIC.fullmatch(path)
        scheme, _, token = headers.get("authorization", "").partition(" ")
        has_token = secrets.compare_digest(token.strip().encode(), self._access.token.encode())
        if not (is_public or (scheme.lower() == "bearer" and has_token)):
            return Refusal(401, "unauthorized", "send the token as `Authorization: Bearer TOKEN`")
        # Another site can point a name of its own at 127.0.0.1, and would then count as the same origin.
        proxies = [one.partition("://")[2] for one in self._access.origins]
        if self._access.loopback_only and not (_LOOPBACK.fullmatch(host) or host in proxies):
            return Refusal(403, "other_site", "this host name is not the server's; a proxy needs --origin")
        is_foreign = origin and origin not in (f"http://{host}", f"https://{host}", *self._access.origins)
        if is_foreign or (not is_public and headers.get("sec-fetch-site") == "cross-site"):
            return Refusal(403, "other_site", "requests from other sites are refused")
        if int(headers.get("content-length", 0)) > limit:
            return _too_large(limit)
        if path in UPLOAD_ROUTES and self._uploads >= MAX_UPLOADS:
            return Refusal(503, "busy", f"{MAX_UPLOADS} uploads are waiting already; try again in a moment")
        return None


def _limited(receive: Receive, limit: int) -> Receive:
    """Bound the size and time of a body, which may not state its length, or may never end."""
    received, deadline = 0, asyncio.get_running_loop().time() + BODY_SECONDS

    async def limited() -> Message:
        nonlocal received
        try:
            async with asyncio.timeout_at(deadline):
                message = await receive()
        except TimeoutError as error:
            raise HTTPException(408, f"the body did not arrive within {BODY_SECONDS:.0f} seconds") from error
        received += len(message.get("body", b""))
        if received > limit:
            raise _too_large(limit)
        return message

    return limited


def _too_large(limit: int) -> Refusal:
    return Refusal(413, "too_large", f"the body of this request may have at most {limit:,} bytes")
