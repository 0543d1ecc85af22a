"""Routes for the review queue, the pieces, and their corrections."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import APIRouter, Path, Query, Response
from pydantic import BaseModel, ConfigDict, Field

from postnet.address.matching.judge import answers_in
from postnet.results import SortRecord
from postnet.server.replies import Refusal
from postnet.server.room import MailRoom, Room
from postnet.sorting import corrections, overview
from postnet.sorting.corrections import Answer, HistoryEntry, Mark, open_piece
from postnet.sorting.store import Piece, State, Store
from postnet.sorting.views import view_of

_LAST_ID = 2**62

router = APIRouter(tags=["review"])
Id = Annotated[int, Path(alias="id")]
Limit = Annotated[int, Query(ge=1, le=500)]


@dataclass(frozen=True)
class StoredPiece:
    id: int
    state: State
    record: SortRecord  # with a person's answer, if there is one
    history: list[HistoryEntry]


@dataclass(frozen=True)
class Turn:
    piece: StoredPiece | None  # None if all that wait are with other desks
    waiting: int


@dataclass(frozen=True)
class Queue:
    pieces: list[StoredPiece]
    waiting: int


class Desk(BaseModel):
    model_config = ConfigDict(extra="forbid")

    desk: str = Field(min_length=1, max_length=64, description="Any name that no other desk uses.")


class Next(Desk):
    after: int = Field(0, ge=0, le=_LAST_ID, description="The id of a piece to skip, with all before it.")


class Undo(BaseModel):
    model_config = ConfigDict(extra="forbid")

    desk: str = Field(default="", max_length=64, description="The one that holds the piece, if any does.")
    seen: int | None = Field(
        default=None, description="How many standing corrections were seen; else it is refused."
    )


class Correction(Undo):
    """Has one of `text`, `alternative` and `mark`."""

    text: str | None = Field(None, max_length=4000, description="An address.")
    alternative: int | None = Field(None, ge=1, description="The number of one of the record's, from 1.")
    mark: Mark | None = None
    force: bool = Field(False, description="Take a road that the directory lacks.")
    confirmed: bool = Field(False, description="Let an unlisted number replace a listed building.")


@router.get("/queue")
def queue(room: Room, after: Annotated[int, Query(ge=0, le=_LAST_ID)] = 0, limit: Limit = 50) -> Queue:
    """The pieces that wait for review, oldest first. None is claimed."""
    with room.store() as store:
        pieces = overview.waiting_pieces(store, after, limit)
        return Queue([_shown(store, piece) for piece in pieces], overview.waiting_count(store))


@router.post("/queue/next")
def next_piece(asked: Next, room: Room) -> Turn:
    """Claim the next waiting piece for three minutes, and let go of the desk's last."""
    with room.store() as store:
        piece = overview.claim_next(store, asked.desk, asked.after)
        return Turn(piece and _shown(store, piece), overview.waiting_count(store))


@router.post("/queue/release", status_code=204)
def release(asked: Desk, room: Room) -> None:
    """Let go of the desk's piece."""
    with room.store() as store:
        overview.release(store, asked.desk)


@router.get("/pieces")
def search(
    room: Room,
    q: Annotated[
        str, Query(max_length=200, description="Words of an address or a name, a barcode, or an id.")
    ] = "",
    state: State | None = None,
    before: Annotated[
        int | None, Query(ge=1, le=_LAST_ID, description="The last id of the page before.")
    ] = None,
    limit: Limit = 50,
) -> list[StoredPiece]:
    """Search the open batch, newest first."""
    with room.store() as store:
        return [_shown(store, piece) for piece in overview.find_pieces(store, q, state, before, limit)]


@router.get("/pieces/{id}")
def piece(id_: Id, room: Room) -> StoredPiece:
    """A piece of the open batch."""
    with room.store() as store:
        return _shown(store, open_piece(store, id_))


@router.get("/pieces/{id}/picture", response_class=Response, responses={200: {"content": {"image/jpeg": {}}}})
def picture(id_: Id, room: Room) -> Response:
    """The piece, upright. The header `X-Focus` has the destination's box, in shares of the sides."""
    with room.store() as store:
        view = view_of(store, open_piece(store, id_))
    if view is None:
        raise Refusal(404, "no_picture", "the store has no picture of this piece, and its scan is not there")
    return Response(
        view.jpeg, media_type="image/jpeg", headers={"X-Focus": ",".join(map(str, view.focus or ()))}
    )


@router.post("/pieces/{id}/claim")
def claim(id_: Id, asked: Desk, room: Room) -> Turn:
    """Claim a certain piece, or renew the claim."""
    with room.store() as store, store.writing():
        _check_free(store, open_piece(store, id_), Undo(desk=asked.desk))
        overview.claim(store, asked.desk, id_)
        return Turn(_shown(store, store.piece(id_)), overview.waiting_count(store))


@router.post("/pieces/{id}/correction")
def correct(id_: Id, asked: Correction, room: Room) -> StoredPiece:
    """Record a person's answer. It is on disk when this returns."""
    if sum(one is not None for one in (asked.text, asked.alternative, asked.mark)) != 1:
        raise Refusal(422, "bad_request", "give one of text, alternative and mark")
    with room.store() as store:
        answer = _answer(room, open_piece(store, id_), asked)
        with store.writing():
            _check_free(store, before := open_piece(store, id_), asked)
            if not asked.confirmed and (listed := corrections.displaced_building(before.record, answer)):
                detail = (
                    f"this number is not in the directory, and {listed.address} is; send confirmed to go on"
                )
                raise Refusal(409, "unlisted_number", detail)
            return _shown(store, corrections.record_answer(store, id_, answer).after)


@router.post("/pieces/{id}/undo")
def undo(id_: Id, room: Room, asked: Undo | None = None) -> StoredPiece:
    """Take back the piece's last correction. A desk that asks gets the piece."""
    with room.store() as store, store.writing():
        _check_free(store, open_piece(store, id_), asked or Undo())
        after = corrections.undo_answer(store, id_).after
        if asked and asked.desk:
            overview.claim(store, asked.desk, id_)
        return _shown(store, after)


def _answer(room: MailRoom, piece: Piece, asked: Correction) -> Answer:
    if asked.mark:
        return corrections.marked(asked.mark)
    if asked.alternative is None:
        with room.typed() as addresses:
            return corrections.typed_answer(addresses, asked.text or "", asked.force)
    guesses = answers_in(piece.record)
    if asked.alternative > len(guesses):
        raise Refusal(422, "bad_request", f"the piece has {len(guesses)} alternatives")
    return corrections.chosen_answer(guesses[asked.alternative - 1])


def _check_free(store: Store, piece: Piece, asked: Undo) -> None:
    if overview.is_held_by_another(store, asked.desk, piece.id):
        raise Refusal(409, "held", "another desk has this piece")
    if asked.seen not in (None, sum(not one.undone for one in corrections.history_of(store, piece.id))):
        raise Refusal(409, "changed", "somebody else has answered this piece meanwhile")


def _shown(store: Store, piece: Piece) -> StoredPiece:
    return StoredPiece(piece.id, piece.state, piece.sort_record, corrections.history_of(store, piece.id))
