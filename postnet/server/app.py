"""Puts the routes and the desk's files together."""

from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Literal

from fastapi import Depends, FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.security import HTTPBearer
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.responses import FileResponse

from postnet.errors import PostnetError
from postnet.io.files import BUNDLED_FONT
from postnet.server.guard import MAX_UPLOAD, MAX_UPLOADS, Access, Guard
from postnet.server.replies import Problem, Refusal, refuse
from postnet.server.room import MailRoom
from postnet.server.routes import day, handover, mail, review

DESK = Path(__file__).parent / "desk"
# Windows takes these from its registry, where other programs change them.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


@dataclass(frozen=True)
class Health:
    """The state of the server, and its limits."""

    status: str
    waiting: int  # requests that the model has not finished
    max_uploads: int
    max_upload_bytes: int
    roster: Literal["ok", "bad"] | None  # While its file is bad, the last good one serves.


def build_app(room: MailRoom, access: Access) -> FastAPI:
    """Build the application that serves a mail room's API and desk, behind the guard."""
    # FastAPI's pages of documentation would load scripts from elsewhere.
    app = FastAPI(title="postnet", version=version("postnet"), docs_url=None, redoc_url=None)
    app.state.room = room
    app.add_middleware(Guard, access)
    for kind in (HTTPException, RequestValidationError, PostnetError):
        app.add_exception_handler(kind, refuse)
    described = Depends(HTTPBearer(auto_error=False))  # for OpenAPI; the guard does the checking
    for router in (mail.router, review.router, day.router, handover.router):
        app.include_router(
            router, prefix="/api", dependencies=[described], responses={"4XX": {"model": Problem}}
        )

    @app.get("/api/health")
    async def health() -> Health:
        """Tell whether mail can be read. It needs no token."""
        if not room.intake.is_alive:
            raise Refusal(503, "stopped", "the reader has stopped, and could not be started again")
        roster = await run_in_threadpool(roster_state)  # which may read the file again
        return Health("ok", room.intake.waiting, MAX_UPLOADS, MAX_UPLOAD, roster)

    def roster_state() -> Literal["ok", "bad"] | None:
        return None if room.site.roster is None else "bad" if room.site.roster_problem else "ok"

    files = {path.name: path for path in DESK.iterdir() if path.suffix in _TYPES} | {"font.otf": BUNDLED_FONT}

    @app.get("/", include_in_schema=False)
    async def front() -> FileResponse:
        return await desk_file("index.html")

    @app.get("/desk/{name}", include_in_schema=False)
    async def desk_file(name: str) -> FileResponse:
        if name not in files:
            raise Refusal(404, "not_found", "the desk has no such file")
        kind = _TYPES.get(files[name].suffix, "font/otf")
        return FileResponse(files[name], headers={"Cache-Control": "no-cache"}, media_type=kind)

    return app
