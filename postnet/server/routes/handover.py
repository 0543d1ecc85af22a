"""Routes for the hand-over log: what waits, who takes it, and what has arrived."""

import io
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, ConfigDict, Field

from postnet.mailroom.handover import counter, export, log
from postnet.mailroom.handover.log import Entry, Notice
from postnet.server.room import Room
from postnet.server.routes.review import LAST_ID, Id, Limit

MAX_PIECES = 2000  # of one hand-over

_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}
_TABLES: dict[int | str, dict[str, Any]] = {200: {"content": {kind: {} for kind in _TYPES.values()}}}

router = APIRouter(tags=["hand-over"])
Since = Annotated[int, Query(ge=0, le=LAST_ID, description="The `last` of the reply before.")]
Before = Annotated[int, Query(ge=1, le=LAST_ID, description="The last id of the page before.")]
First = Annotated[date | None, Query(alias="from", description="A local day of the server.")]
Last = Annotated[date | None, Query(alias="to", description="It is included; today by default.")]
Key = Annotated[str | None, Field(min_length=1, max_length=64)]
Ids = Annotated[list[int], Field(max_length=MAX_PIECES)]


@dataclass(frozen=True)
class Uncollected:
    """A page of the pieces that wait for their addressees."""

    pieces: list[Entry]
    found: int  # on all pages
    total: int  # whatever the search


@dataclass(frozen=True)
class Log:
    """A page of the hand-over log for some days."""

    pieces: list[Entry]
    found: int  # on all pages
    first_day: date
    last_day: date


@dataclass(frozen=True)
class Arrivals:
    """The pieces that have come since an earlier request."""

    pieces: list[Entry]
    last: int  # the next request's `since`


@dataclass(frozen=True)
class Notices:
    """The notices that have come since an earlier request."""

    notices: list[Notice]
    last: int  # the next request's `since`


class Giving(BaseModel):
    """A request to record that pieces were handed over."""

    model_config = ConfigDict(extra="forbid")

    pieces: Ids = Field(min_length=1)
    to: str | None = Field(None, max_length=200, description="Who takes them; by default their addressee.")
    key: Key = Field(None, description="A name for this hand-over, which makes it safe to send twice.")


class TakingBack(BaseModel):
    """A request to undo a hand-over."""

    model_config = ConfigDict(extra="forbid")

    pieces: Ids = Field([], description="By default all that went under `key`.")
    key: Key = Field(None, description="With it, no other hand-over is undone, and it is safe to send twice.")


class GivenTracking(BaseModel):
    """A piece's tracking number, and whether it is registered, as a person gives them."""

    model_config = ConfigDict(extra="forbid")

    number: str | None = Field(None, max_length=60, description="An empty one clears it.")
    registered: bool | None = None


@router.get("/uncollected")
def uncollected(
    room: Room,
    q: Annotated[str, Query(max_length=200, description="Words of a name, a place or a number.")] = "",
    before: Before = LAST_ID,
    limit: Limit = 500,
) -> Uncollected:
    """List the pieces of any day that have not been handed over, newest first."""
    with room.store() as store:
        ids = log.uncollected(store, q)
        page = [id_ for id_ in ids if id_ < before][:limit]
        return Uncollected(list(log.entries_of(store, page)), len(ids), log.uncollected_count(store))


@router.get("/tracked")
def tracked(room: Room, number: Annotated[str, Query(max_length=200)], limit: Limit = 50) -> list[Entry]:
    """Find the pieces that bear a barcode or a tracking number, collected or not, newest first."""
    with room.store() as store:
        return list(log.entries_of(store, log.tracked(store, number)[:limit]))


@router.post("/handover")
def hand_over(asked: Giving, room: Room) -> list[Entry]:
    """Hand over all of the pieces, or none. It is on disk when this returns."""
    with room.store() as store:
        return counter.hand_over(store, asked.pieces, asked.to, asked.key)


@router.post("/handover/undo")
def take_back(asked: TakingBack, room: Room) -> list[Entry]:
    """Undo a hand-over. The log keeps it, as undone."""
    with room.store() as store:
        return counter.take_back(store, asked.pieces, asked.key)


@router.post("/pieces/{id}/tracking")
def set_tracking(id_: Id, asked: GivenTracking, room: Room) -> Entry:
    """Set a piece's tracking number, or whether it is registered."""
    with room.store() as store:
        return counter.set_tracking(store, id_, asked.number, asked.registered)


@router.get("/log")
def logged(
    room: Room, first: First = None, last: Last = None, before: Before = LAST_ID, limit: Limit = 500
) -> Log:
    """List the pieces that arrived or were handed over on a range of days, newest first."""
    days = log.days_between(first, last)
    with room.store() as store:
        ids = log.logged(store, *days)
        page = [id_ for id_ in reversed(ids) if id_ < before][:limit]
        return Log(list(log.entries_of(store, page)), len(ids), *days)


@router.get("/log.{form}", response_class=Response, responses=_TABLES)
def log_file(room: Room, form: Literal["csv", "xlsx"], first: First = None, last: Last = None) -> Response:
    """Give the same as a file, oldest first, as `postnet handover log` writes it."""
    days = log.days_between(first, last)
    with room.store() as store, TemporaryDirectory() as folder:
        entries = log.entries_of(store, log.logged(store, *days))
        if form == "xlsx":
            export.write_workbook(entries, path := Path(folder) / "log.xlsx")
            content = path.read_bytes()
        else:
            export.write_csv(entries, text := io.StringIO())
            content = text.getvalue().encode("utf-8-sig", "backslashreplace")
    name = f"handover-{days[0]}-{days[1]}.{form}"
    return Response(content, 200, {"Content-Disposition": f'attachment; filename="{name}"'}, _TYPES[form])


@router.get("/arrivals")
def arrivals(room: Room, since: Since = 0, limit: Limit = 500) -> Arrivals:
    """List what has arrived past a piece's id, oldest first. Each piece comes once, whatever its state."""
    with room.store() as store:
        pieces = log.arrived_since(store, since, limit)
        return Arrivals(pieces, pieces[-1].id if pieces else since)


@router.get("/notices")
def notices(room: Room, since: Since = 0, limit: Limit = 500) -> Notices:
    """List pieces as it becomes known whose they are: on arrival, or once a person has answered them.

    A piece comes again only if a correction gives it to somebody else.
    """
    with room.store() as store:
        found = log.notices_since(store, since, limit)
        return Notices(found, found[-1].id if found else since)
