"""Routes for the review queue, the pieces, and their corrections."""

from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Response
from pydantic import BaseModel, ConfigDict, Field

from postnet.address.search.judge import answers_in
from postnet.address.site.roster import Roster
from postnet.mailroom.handover.log import Entry, entries_of
from postnet.mailroom.review import answers, corrections, overview, roster_rows
from postnet.mailroom.review.answers import Answer, Mark, Names
from postnet.mailroom.review.corrections import HistoryEntry, open_piece, stored_piece
from postnet.mailroom.store.identity import storable
from postnet.mailroom.store.pieces import Piece, State, Store, View
from postnet.mailroom.store.views import view_of
from postnet.results import Alternative, Record, RosterMatch, SortRecord
from postnet.server.replies import Refusal
from postnet.server.room import MailRoom, Room

LAST_ID = 2**62

router = APIRouter(tags=["review"])
Id = Annotated[int, Path(alias="id")]
Limit = Annotated[int, Query(ge=1, le=500)]
_JPEG: dict[int | str, dict[str, Any]] = {200: {"content": {"image/jpeg": {}}}}


@dataclass(frozen=True)
class StoredPiece:
    """A piece with its state and the answers that people gave."""

    id: int
    state: State
    record: SortRecord  # with a person's answer, if there is one
    history: list[HistoryEntry]
    batch: int
    day: str  # when that was opened, in UTC
    answerable: bool  # It is of the open batch, or still waits for review or for its addressee.
    flat: str  # what follows the building's number, which an answer without one keeps
    entry: Entry | None  # of the hand-over log, which lacks the days that were closed before it was kept


@dataclass(frozen=True)
class Turn:
    """The piece that a desk is to answer next."""

    piece: StoredPiece | None  # None if all that wait are with other desks
    waiting: int


@dataclass(frozen=True)
class Queue:
    """A page of the pieces that wait for a person."""

    pieces: list[StoredPiece]
    waiting: int


@dataclass(frozen=True)
class RosterRows:
    """The rows of the roster that a search found."""

    rows: list[RosterMatch]
    size: int | None  # of the whole roster; None if the server has none
    problem: str | None  # why its changed file is not in use


class Desk(BaseModel):
    """A request that names its desk."""

    model_config = ConfigDict(extra="forbid")

    desk: str = Field(min_length=1, max_length=64, description="Any name that no other desk uses.")


class Next(Desk):
    """A desk's request for its next piece."""

    after: int = Field(0, ge=0, le=LAST_ID, description="The id of a piece to skip, with all before it.")


class Undo(BaseModel):
    """A request to take back a piece's last answer."""

    model_config = ConfigDict(extra="forbid")

    desk: str = Field(default="", max_length=64, description="The one that holds the piece, if any does.")
    seen: int | None = Field(
        default=None, description="How many standing corrections were seen; else it is refused."
    )
    key: str | None = Field(
        default=None,
        min_length=1,
        max_length=64,
        description="A name for one correction, which makes it and its undoing safe to send twice.",
    )


class GivenNames(BaseModel):
    """Whom a piece is for, as a person gives it."""

    model_config = ConfigDict(extra="forbid")

    person: str = Field("", max_length=200)
    organisation: str = Field("", max_length=200)
    department: str = Field("", max_length=200)


class GivenRow(BaseModel):
    """A row as `/roster` or the record gives it."""

    name: str | None = None
    department: str | None = None
    place: str


class Correction(Undo):
    """Has one of `text`, `alternative` and `mark`. `roster` goes with either of the first two, or alone."""

    text: str | None = Field(None, max_length=4000, description="An address.")
    alternative: int | None = Field(None, ge=1, description="The number of one of the record's, from 1.")
    mark: Mark | None = None
    force: bool = Field(False, description="Take an unlisted road, or a number far past its road's last.")
    confirmed: bool = Field(False, description="Take an unlisted number, or an alternative without one.")
    strict: bool = Field(False, description="Question any unlisted number, whatever it replaces.")
    detail: str | None = Field(None, max_length=300, description="The flat; by default the piece's is kept.")
    addressee: GivenNames | None = Field(None, description="By default the piece's names are kept.")
    roster: GivenRow | None = Field(None, description="Whose it is. An explicit null says: nobody's.")

    @property
    def gives_row(self) -> bool:
        """Whether the request has a `roster` field, even a null one."""
        return "roster" in self.model_fields_set


@router.get("/queue")
def queue(room: Room, after: Annotated[int, Query(ge=0, le=LAST_ID)] = 0, limit: Limit = 50) -> Queue:
    """List the pieces of any batch that wait for review, and possible duplicates. None is claimed."""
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


@router.get("/roster")
def roster(room: Room, q: Annotated[str, Query(max_length=200)] = "", limit: Limit = 20) -> RosterRows:
    """Search the roster by name, department, place or code, and say whether its file is good."""
    rows, problem = room.site.roster, room.site.roster_problem
    if rows is None:
        return RosterRows([], None, None)
    return RosterRows(rows.search(q, limit), len(rows.rows), problem and storable(problem))


@router.get("/pieces")
def search(
    room: Room,
    q: Annotated[
        str, Query(max_length=200, description="Words of an address or a name, a barcode, or an id.")
    ] = "",
    state: State | None = None,
    before: Annotated[
        int | None, Query(ge=1, le=LAST_ID, description="The last id of the page before.")
    ] = None,
    limit: Limit = 50,
    batches: Literal["open", "all"] = "open",
) -> list[StoredPiece]:
    """Search the open batch, or all that are not purged, newest first."""
    with room.store() as store:
        found = overview.find_pieces(store, q, state, before, limit, batches == "all")
        return [_shown(store, piece) for piece in found]


@router.get("/pieces/{id}")
def piece(id_: Id, room: Room) -> StoredPiece:
    """Give a piece of any batch."""
    with room.store() as store:
        return _shown(store, stored_piece(store, id_))


@router.get("/pieces/{id}/picture", response_class=Response, responses=_JPEG)
def picture(id_: Id, room: Room) -> Response:
    """Give the piece's picture, upright.

    `X-Focus` has the destination's box, and `X-Close-Up` that of the close-up, in shares of the sides.
    """
    jpeg, focus, close_up = _view(room, id_)
    boxes = {"X-Focus": focus, "X-Close-Up": close_up and close_up.region}
    headers = {name: ",".join(map(str, box or ())) for name, box in boxes.items()}
    return Response(jpeg, media_type="image/jpeg", headers=headers)


@router.get("/pieces/{id}/close-up", response_class=Response, responses=_JPEG)
def close_up(id_: Id, room: Room) -> Response:
    """Give the address at the scan's own resolution, or the whole picture where it has that already."""
    view = _view(room, id_)
    return Response((view.close_up or view).jpeg, media_type="image/jpeg")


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
    given = sum(one is not None for one in (asked.text, asked.alternative, asked.mark))
    if given > 1 or not (given or asked.gives_row) or (asked.mark and asked.roster):
        raise Refusal(422, "bad_request", "give one of text, alternative and mark, or a row of the roster")
    rows = room.site.roster  # before the store is locked, since a changed file is read now
    with room.store() as store, store.writing():
        if not _entry_named(store, id_, asked.key):
            _check_free(store, before := open_piece(store, id_), asked)
            present = corrections.present_record(store, before)
            answer = _answer(room, before, present, asked, _row(rows, present, asked.roster))
            corrections.record_answer(store, id_, answer, asked.key)
        return _shown(store, store.piece(id_))


@router.post("/pieces/{id}/undo")
def undo(id_: Id, room: Room, asked: Undo | None = None) -> StoredPiece:
    """Take back the piece's last correction, which must be the one that `key` names, if it is given.

    A desk that asks gets the piece.
    """
    asked = asked or Undo()
    with room.store() as store, store.writing():
        if (named := _entry_named(store, id_, asked.key)) and named.undone:
            return _shown(store, store.piece(id_))
        _check_free(store, open_piece(store, id_), asked)
        if (
            asked.key
            and [named] != [one for one in corrections.history_of(store, id_) if not one.undone][-1:]
        ):
            raise Refusal(409, "changed", "that is not the piece's last correction")
        after = corrections.undo_answer(store, id_).after
        if asked.desk:
            overview.claim(store, asked.desk, id_)
        return _shown(store, after)


def _view(room: MailRoom, id_: int) -> View:
    with room.store() as store:
        if view := view_of(store, stored_piece(store, id_)):
            return view
    raise Refusal(404, "no_picture", "the store has no picture of this piece, and its scan is not there")


def _entry_named(store: Store, id_: int, key: str | None) -> HistoryEntry | None:
    history = corrections.history_of(store, id_) if key and store.get(id_) else []
    return next((entry for entry in history if entry.key == key), None)


def _answer(
    room: MailRoom, piece: Piece, present: Record, asked: Correction, row: RosterMatch | None
) -> Answer:
    if asked.mark:
        return answers.marked(asked.mark)
    if asked.text is None and asked.alternative is None:
        answer = roster_rows.row_answer(present, row, room.site.area, keeps_flat=asked.detail is None)
    else:
        answer = _address(room, piece, asked)
        if asked.detail is None:
            answer = answers.keeping_flat(answer, answers.flat_of(present))
    answer = answers.with_detail(answer, asked.detail or "")
    if asked.addressee:
        answer = answers.with_names(answer, Names(**asked.addressee.model_dump()))
    if asked.gives_row:
        return roster_rows.with_row(answer, row)
    return roster_rows.keeping_row(answer, present, room.site.area)


def _address(room: MailRoom, piece: Piece, asked: Correction) -> Answer:
    if asked.alternative is None:
        with room.interpreter() as interpreter:
            answer = answers.typed_answer(interpreter, asked.text or "", asked.force)
    else:
        answer = answers.chosen_answer(_alternative(piece, asked))
    _question_number(room, piece, answer, asked)
    return answer


def _row(rows: Roster | None, present: Record, given: GivenRow | None) -> RosterMatch | None:
    """Find the row that a person chose. Without the roster, only the piece's own candidates are known."""
    if given is None:
        return None
    cells = given.name, given.department, given.place
    offered = (one for one in present.roster_candidates if (one.name, one.department, one.place) == cells)
    if row := next(offered, None) if rows is None else rows.find(*cells):
        return row
    raise Refusal(422, "not_in_roster", "the roster has no such row; it may have changed")


def _alternative(piece: Piece, asked: Correction) -> Alternative:
    guesses, number = answers_in(piece.record), asked.alternative or 1
    if number > len(guesses):
        raise Refusal(422, "bad_request", f"the piece has {len(guesses)} alternatives")
    guess = guesses[number - 1]
    if answers.lacks_number(guess) and not asked.confirmed:
        raise Refusal(409, "no_number", "this alternative has no number; type one, or send confirmed")
    if asked.detail is None or guess.depth == "postcode":
        return guess
    return replace(guess, address=replace(guess.address, detail=None))


def _question_number(room: MailRoom, piece: Piece, answer: Answer, asked: Correction) -> None:
    listed = answers.displaced_building(piece.record, answer)
    if not asked.confirmed and (answers.is_unlisted(answer, room.directory) if asked.strict else listed):
        rival = f", and {listed.address} is" if listed else ""
        detail = f"this number is not in the directory{rival}; send confirmed to go on"
        raise Refusal(409, "unlisted_number", detail)


def _check_free(store: Store, piece: Piece, asked: Undo) -> None:
    if overview.is_held_by_another(store, asked.desk, piece.id):
        raise Refusal(409, "held", "another desk has this piece")
    if asked.seen not in (None, sum(not one.undone for one in corrections.history_of(store, piece.id))):
        raise Refusal(409, "changed", "somebody else has answered this piece meanwhile")


def _shown(store: Store, piece: Piece) -> StoredPiece:
    return StoredPiece(
        piece.id,
        piece.state,
        piece.sort_record,
        corrections.history_of(store, piece.id),
        piece.batch,
        store.value("SELECT opened FROM batches WHERE id = ?", piece.batch),
        corrections.is_answerable(store, piece),
        corrections.present_flat(store, piece),
        next(entries_of(store, [piece.id]), None),
    )
