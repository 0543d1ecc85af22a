"""Takes a port, and runs uvicorn on it."""

import ipaddress
import socket
from typing import Self

import uvicorn

from postnet.errors import SettingError
from postnet.server.app import build_app
from postnet.server.guard import Access
from postnet.server.room import MailRoom

GRACE_SECONDS = 30  # for the requests in hand, when the server is told to stop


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
        """Until a signal comes, or `stop` is called."""
        config = uvicorn.Config(
            build_app(room, access),
            access_log=False,  # searches are in the query, and hold addresses
            log_level="warning",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=GRACE_SECONDS,
        )
        self._server = uvicorn.Server(config)
        with room.running():
            self._server.run([self._socket])

    def stop(self) -> None:
        if self._server:
            self._server.should_exit = True
