"""Gives a person's answer its row of the roster: the one that they chose, or the one that the piece had."""

from dataclasses import replace

from postnet.address.search.judge import answers_in
from postnet.address.site.area import Area
from postnet.address.site.roster import Roster
from postnet.errors import CorrectionError
from postnet.mailroom.review.answers import NOT_THE_RECIPIENTS, Answer
from postnet.mailroom.review.corrections import record_answer
from postnet.mailroom.store.pieces import Store
from postnet.results import Addressee, AddressRecord, Record, RosterMatch


def with_row(answer: Answer, row: RosterMatch | None) -> Answer:
    """Give the answer a row for which a person vouches. None says that the piece has no place."""
    return answer._replace(roster=row and replace(row, confidence=1.0))


def keeping_row(answer: Answer, before: Record, area: Area | None = None) -> Answer:
    """Keep the piece's row, unless the answer names somebody else, or another building outside the `area`."""
    row, given = before.roster, answer.record
    is_inside = area is not None and any(map(area.holds, answers_in(given)))
    if row is None or not (is_inside or _building_of(given) == _building_of(before)):
        return answer
    if given.recipient is not None:
        part, own = ("person", row.name) if row.name else ("department", row.department)
        nobody = Addressee(confidence=0)
        if getattr(given.addressee or nobody, part) not in (own, getattr(before.addressee or nobody, part)):
            return answer
    return answer._replace(roster=row)


def row_answer(
    before: Record, row: RosterMatch | None, area: Area | None = None, keeps_flat: bool = True
) -> Answer:
    """Make an answer that only says whose a piece is.

    Args:
        before: the piece's record. Its address stays, if that is sure and the recipient's.
        area: if it is one building, that is the address of any other piece that gets a row.
        keeps_flat: false where the person gives another.
    """
    read = [] if before.reason_code in NOT_THE_RECIPIENTS else answers_in(before)[:1]
    is_sure = before.status == "accepted" or before.reason_code == "unknown_addressee"
    if is_sure and read:
        guess, unit = read[0], before.unit
    elif row and area and len(area.parts) == len(area.premises) == 1:
        guess, unit = area.premises[0].answer, None
    elif before.reason_code == "outside_area" and read:
        guess, unit = read[0], before.unit
    else:
        raise CorrectionError("the piece has no sure address; give one as well", "address_needed")
    if not keeps_flat:
        guess, unit = replace(guess, address=replace(guess.address, detail=None)), None
    record = AddressRecord(source=described(row), status="accepted", unit=unit, **vars(guess))
    return with_row(Answer("placed", record), row)


def follow_moves(store: Store, roster: Roster) -> int:
    """Give each piece of the open batch the place that its row has now, and count those that changed.

    Each change is a correction, which the history shows and which can be undone.
    """
    with store.writing():
        moves = [
            (one, row)
            for one in store.pieces()
            if one.record.roster and (row := roster.moved(one.record.roster))
        ]
        for piece, row in moves:
            record_answer(store, piece.id, row_answer(piece.record, row)._replace(roster=row))
    return len(moves)


def described(row: RosterMatch | None) -> str:
    """Give a row on one line."""
    return " · ".join(filter(None, (row.name, row.department, row.place))) if row else ""


def _building_of(record: AddressRecord) -> object:
    """The locality is left out, since a typed address may name none."""
    for answer in answers_in(record)[:1]:
        address = answer.address
        return address.sido, address.sigungu, address.road or address.dong, address.number or address.lot
    return None
