"""Routes that take images or typed addresses."""

import asyncio
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request
from pydantic import BaseModel, Field
from starlette.concurrency import run_in_threadpool

from postnet.address.directory.suggestions import Suggestion, with_district
from postnet.address.search.judge import answers_in
from postnet.mailroom.matching.second_pass import with_bin
from postnet.mailroom.review.answers import lacks_number
from postnet.results import AddressRecord, MatchRecord, Record
from postnet.server.replies import Refusal
from postnet.server.room import MailRoom, Room
from postnet.server.station import FIRST_PASS, LATER_PASS, Pass
from postnet.server.uploads import MAX_NAME, uploaded

MAX_DISTRICTS = 8  # that a lot without one is tried in

_BINARY = {"type": "string", "format": "binary"}
_TAKES_FILES: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "content": {
            "application/octet-stream": {"schema": _BINARY},
            "multipart/form-data": {"schema": {"type": "object", "properties": {"file": _BINARY}}},
        },
    }
}

router = APIRouter(tags=["mail"])
Name = Annotated[str, Query(max_length=MAX_NAME, description="What to call a raw body. It is never a path.")]


class Typed(BaseModel):
    """An address to verify."""

    text: str = Field(max_length=4000)


@router.post("/read", openapi_extra=_TAKES_FILES)
async def read(request: Request, room: Room, name: Name = "") -> list[Record]:
    """Read files into the open batch, and give a record for each page once it is stored.

    The same bytes under the same name are the same piece, so a request may safely be repeated.
    """
    return await _records(request, room, name, FIRST_PASS)


@router.post("/match", openapi_extra=_TAKES_FILES)
async def match(
    request: Request, room: Room, name: Name = "", pass_number: Annotated[int, Query(alias="pass", ge=1)] = 2
) -> list[MatchRecord]:
    """Recognise pieces of the open batch, and give their answers and their bin for a pass."""

    def is_sorted() -> bool:
        with room.store() as store:
            return store.sort_count() > 0

    records, has_bins = await _records(request, room, name, LATER_PASS), await run_in_threadpool(is_sorted)
    return [with_bin(one, pass_number, has_bins) for one in records if isinstance(one, MatchRecord)]


@router.post("/address")
def address(typed: Typed, room: Room) -> AddressRecord:
    """Verify a typed address. Nothing is stored."""
    with room.interpreter() as interpreter:
        return interpreter.interpret(typed.text)


@router.get("/suggestions")
def suggestions(
    room: Room,
    q: Annotated[str, Query(max_length=300, description="What has been typed so far.")],
    near: Annotated[list[str] | None, Query(description="Postcodes whose districts come first.")] = None,
) -> list[Suggestion]:
    """Complete an address from the directory."""
    found = room.suggester.suggest(q, near or ())
    if found or not any(map(str.isdecimal, q)):
        return found
    with room.interpreter() as interpreter:  # a lot, a misspelling, or an address in English
        placed = with_district(room.directory, q)[:MAX_DISTRICTS]
        texts = [one.text for one in placed] or [q]
        answers = [one for text in texts for one in answers_in(interpreter.interpret(text))]
    return [Suggestion(str(one.address), one.postcode) for one in answers if not lacks_number(one)]


async def _records(request: Request, room: MailRoom, name: str, pass_: Pass) -> list[Record]:
    files = await uploaded(request, name)
    if not files:
        raise Refusal(422, "no_file", "send an image or a PDF, as the body or as a multipart file")
    records = await asyncio.wrap_future(room.intake.submit(files, pass_))
    if all(record.status == "error" for record in records):
        raise Refusal(422, "unreadable_file", records[0].reason or "" if records else "the file has no pages")
    return records
