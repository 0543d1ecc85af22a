"""Reads the hand-over log: what waits, what a barcode belongs to, and what came or went on certain days."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta

from postnet.errors import SettingError
from postnet.mailroom.store.pieces import Piece, State, Store
from postnet.mailroom.store.registration import LEAST_DIGITS, digits_of
from postnet.mailroom.store.schema import UNCOLLECTED
from postnet.mailroom.store.words import search_key, word_test

READ_AT_ONCE = 500  # pieces
DAYS = date(1971, 1, 1), date(2999, 12, 31)  # between which every platform knows the local time


@dataclass(frozen=True)
class Handover:
    """A record of when a piece was handed over, and to whom."""

    made: str  # in UTC
    to: str
    key: str  # which the pieces that were handed over together share
    undone: str | None


@dataclass(frozen=True)
class Entry:
    """One piece in the log."""

    id: int
    arrived: str  # in UTC
    state: State
    name: str | None  # the roster's, or else as it was read
    department: str | None
    place: str | None  # the roster's
    address: str | None  # without the flat
    flat: str | None
    tracking: str | None
    registered: bool
    duplicate_of: int | None
    handover: Handover | None  # the one that stands
    undone: list[Handover]

    @property
    def addressee(self) -> tuple[str | None, ...]:
        """Tells namesakes apart."""
        return (
            (self.name, self.department, self.place) if self.place else (self.name, self.address, self.flat)
        )


@dataclass(frozen=True)
class Notice:
    """A piece's arrival, of which a site may tell its addressee."""

    id: int  # rising, and never given out again
    piece: Entry


def entries_of(store: Store, ids: Sequence[int]) -> Iterator[Entry]:
    """Give the entries in the order of `ids`. A piece that the log lacks is left out."""
    for start in range(0, len(ids), READ_AT_ONCE):
        some = ids[start : start + READ_AT_ONCE]
        among, packed = "IN (SELECT value FROM json_each(?))", json.dumps(list(some))
        arrivals = store.rows(
            f"SELECT piece, arrived, tracking, registered FROM arrivals WHERE piece {among}", packed
        )
        arrived = {id_: rest for id_, *rest in arrivals}
        handovers: dict[int, list[Handover]] = {}
        for id_, *row in store.rows(
            f"SELECT piece, made, receiver, key, undone FROM handovers WHERE piece {among} ORDER BY id",
            packed,
        ):
            handovers.setdefault(id_, []).append(Handover(*row))
        pieces = {piece.id: piece for piece in store.where(f"id {among}", packed)}
        for id_ in some:
            if id_ in arrived and id_ in pieces:
                yield _entry(pieces[id_], handovers.get(id_, []), *arrived[id_])


def uncollected(store: Store, text: str = "") -> list[int]:
    """Find the pieces of any day that wait to be collected, newest first.

    Each word of `text` must be in a piece's names, place, address, lines or numbers. `#12` is an id.
    """
    if text.strip().startswith("#") and (number := text.strip()[1:19]).isdecimal():
        tests, values = ["piece = ?"], [str(int(number))]
    else:
        words = [word_test(word) for word in text.split() if search_key(word)]
        tests = [f"(SELECT {word.condition} FROM words WHERE words.piece = arrivals.piece)" for word in words]
        values = [value for word in words for value in word.values]
    query = f"SELECT piece {' AND '.join([UNCOLLECTED, *tests])} ORDER BY piece DESC"
    return [id_ for (id_,) in store.rows(query, *values)]


def uncollected_count(store: Store) -> int:
    """Count them, over all days."""
    return store.value(f"SELECT count(*) {UNCOLLECTED}")


def tracked(store: Store, code: str) -> list[int]:
    """Find the pieces that bear a barcode or a tracking number, collected or not, newest first."""
    if len(digits := digits_of(code)) < LEAST_DIGITS:
        return []
    rows = store.rows(
        "SELECT piece FROM arrivals CROSS JOIN pieces ON id = piece WHERE instr(' ' || codes || ' ', ?) "
        "AND (state != 'removed' OR handover IS NOT NULL) ORDER BY piece DESC",
        f" {digits} ",
    )
    return [id_ for (id_,) in rows]


def arrived_since(store: Store, since: int, limit: int) -> list[Entry]:
    """Give the next pieces past the id `since`. Ids rise in the order of the commits, so none is missed."""
    rows = store.rows("SELECT piece FROM arrivals WHERE piece > ? ORDER BY piece LIMIT ?", since, limit)
    return list(entries_of(store, [id_ for (id_,) in rows]))


def notices_since(store: Store, since: int, limit: int) -> list[Notice]:
    """Give the next notices past the id `since`. A piece gets one when it becomes known whose it is."""
    numbers = dict(store.rows("SELECT piece, id FROM notices WHERE id > ? ORDER BY id LIMIT ?", since, limit))
    return [Notice(numbers[entry.id], entry) for entry in entries_of(store, list(numbers))]


def days_between(first: date | None, last: date | None) -> tuple[date, date]:
    """Complete a range of local days. It ends today, and is one day long, unless more is given."""
    last = last or max(date.today(), first or date.min)
    first = first or last
    if first > last:
        raise SettingError(f"the first day, {first}, is after the last, {last}")
    return min(max(first, DAYS[0]), DAYS[1]), min(max(last, DAYS[0]), DAYS[1])


def logged(store: Store, first: date, last: date) -> list[int]:
    """Find the pieces that arrived or were handed over from one local day to another, both included."""
    span = _midnight(first), _midnight(last + timedelta(1))
    rows = store.rows(
        "SELECT piece FROM arrivals CROSS JOIN pieces ON id = piece WHERE arrived >= ?1 AND arrived < ?2 "
        "AND (state != 'removed' OR handover IS NOT NULL) "
        "UNION SELECT piece FROM handovers WHERE made >= ?1 AND made < ?2 ORDER BY 1",
        *span,
    )
    return [id_ for (id_,) in rows]


def local_time(stored: str) -> datetime:
    """Give a stored time as the clock on this machine's wall showed it."""
    return datetime.fromisoformat(stored).astimezone().replace(tzinfo=None)


def _midnight(day: date) -> str:
    return datetime.combine(day, time()).astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def _entry(
    piece: Piece, handovers: list[Handover], arrived: str, number: str | None, registered: int
) -> Entry:
    record = piece.record
    row, named, address = record.roster, record.addressee, record.address
    return Entry(
        id=piece.id,
        arrived=arrived,
        state=piece.state,
        name=(row.name if row else None) or (named.person if named else None) or record.recipient,
        department=row.department if row else named.department if named else None,
        place=row.place if row else None,
        address=str(replace(address, detail=None)) if address else None,
        flat=str(record.unit) if record.unit else address.detail if address else None,
        tracking=number,
        registered=bool(registered),
        duplicate_of=record.duplicate_of,
        handover=next((one for one in handovers if not one.undone), None),
        undone=[one for one in handovers if one.undone],
    )
