"""Takes a port, and runs uvicorn on it."""

import asyncio
import ipaddress
import socket
from typing import Self

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from postnet.errors import SettingError
from postnet.server.app import build_app
from postnet.server.guard import Access
from postnet.server.room import MailRoom

GRACE_SECONDS = 30  # for the requests in hand, when the server is told to stop
HEADER_SECONDS = 10.0  # within which a connection must bring a request's whole header


class _Impatient(H11Protocol):
    """A protocol that drops a half-sent header. uvicorn times only the silence after a reply."""

    _patience: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._time_the_wait()

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        self._time_the_wait()

    def connection_lost(self, exc: Exception | None) -> None:
        super().connection_lost(exc)
        self._stop_timing()

    def _time_the_wait(self) -> None:
        if self.cycle and not self.cycle.response_complete:
            self._stop_timing()
        elif self._patience is None:
            self._patience = self.loop.call_later(HEADER_SECONDS, self.transport.close)

    def _stop_timing(self) -> None:
        if self._patience:
            self._patience.cancel()
        self._patience = None


class Listener:
    """Bound at once, so that a port in use is refused before the model is loaded."""

    def __init__(self, host: str, port: int) -> None:
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._socket = socket.create_server((host, port), family=family, backlog=1024)
        except (OSError, TypeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise SettingError(f"cannot listen on {host}, port {port}: {cause}") from error
        # Or the body of each reply would wait 40 ms for the acknowledgement of its headers.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        bound, port = self._socket.getsockname()[:2]
        address = ipaddress.ip_address(bound)
        shown = socket.gethostname() if address.is_unspecified else f"[{bound}]" if ":" in bound else bound
        self.is_loopback, self.url = address.is_loopback, f"http://{shown}:{port}"
        self._server: uvicorn.Server | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()

    def serve(self, room: MailRoom, access: Access) -> None:
        """Serve a mail room until a signal comes, or `stop` is called."""
        config = uvicorn.Config(
            build_app(room, access),
            access_log=False,  # searches are in the query, and hold addresses
            log_level="warning",
            lifespan="off",
            http=_Impatient,
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=GRACE_SECONDS,
        )
        self._server = uvicorn.Server(config)
        with room.running():
            self._server.run([self._socket])

    def stop(self) -> None:
        """Make `serve` return. Another thread may call it."""
        if self._server:
            self._server.should_exit = True
