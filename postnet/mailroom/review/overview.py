"""What the review desk asks of the store: the next piece, a search, and the state of the day."""

import time
from collections import defaultdict
from dataclasses import dataclass
from itertools import islice

from postnet.mailroom.store.pieces import FIRST_PIECE, IN_THE_PILE, JOINED, Piece, Store, unpacked_placement
from postnet.mailroom.store.schema import OPEN_BATCH, WAITS
from postnet.mailroom.store.signatures import candidates
from postnet.mailroom.store.words import search_key, word_test

CLAIM_SECONDS = 180.0  # for which a piece is one desk's, unless the desk renews that
CONFIRMED_AT_ONCE = 1000  # candidates of a search
_WAITING = f"FROM pieces INDEXED BY pieces_waiting WHERE {WAITS}"


@dataclass(frozen=True)
class RouteBins:
    """How much mail a route has, and the bins that hold it."""

    route: str
    pieces: int
    points: int  # delivery points in the machine's order
    bins: list[list[int]]  # for each pass, those that hold any of its mail
    by_hand: int  # pieces that have their place on it, and no bins


def claim_next(store: Store, desk: str, after: int = 0) -> Piece | None:
    """Claim for a desk the first free piece that waits past the id `after`, going round to the start."""
    with store.writing():
        store.rows("DELETE FROM claims WHERE desk = ? OR until < ?", desk, time.time())
        free = f"SELECT id {_WAITING} AND id > ? AND id NOT IN (SELECT piece FROM claims) ORDER BY id LIMIT 1"
        id_ = store.value(free, after) or store.value(free, 0)
        return store.piece(id_) if id_ and claim(store, desk, id_) else None


def claim(store: Store, desk: str, id_: int) -> bool:
    """Take or keep a piece, in place of any other that the desk holds. False if another desk has it."""
    with store.writing():
        if is_held_by_another(store, desk, id_):
            return False
        release(store, desk)
        store.rows("INSERT OR REPLACE INTO claims VALUES (?, ?, ?)", id_, desk, time.time() + CLAIM_SECONDS)
        return True


def release(store: Store, desk: str) -> None:
    """Give up the piece that a desk holds."""
    store.rows("DELETE FROM claims WHERE desk = ?", desk)


def is_held_by_another(store: Store, desk: str, id_: int) -> bool:
    """Tell whether another desk has a claim on the piece that has not run out."""
    held = "SELECT 1 FROM claims WHERE piece = ? AND desk != ? AND until >= ?"
    return bool(store.rows(held, id_, desk, time.time()))


def waiting_pieces(store: Store, after: int, limit: int) -> list[Piece]:
    """List at most `limit` waiting pieces past the id `after`, oldest first."""
    ids = store.rows(f"SELECT id {_WAITING} AND id > ? ORDER BY id LIMIT ?", after, limit)
    return [store.piece(id_) for (id_,) in ids]


def waiting_count(store: Store) -> int:
    """Count the pieces of all batches that wait for a person."""
    return store.value(f"SELECT count(*) {_WAITING}")


def waiting_from_earlier(store: Store) -> int:
    """Count the pieces of closed batches that wait for a person."""
    return store.value(f"SELECT count(*) {_WAITING} AND +batch != {OPEN_BATCH}")


def duplicate_count(store: Store) -> int:
    """Count the open batch's possible duplicates that are neither kept nor removed yet."""
    return store.value(f"SELECT count(*) {_WAITING} AND doubted AND +batch = {OPEN_BATCH}")


def find_pieces(
    store: Store, text: str, state: str | None, before: int | None, limit: int, all_batches: bool = False
) -> list[Piece]:
    """Search for pieces by their id or by words, and list at most `limit`, newest first.

    Each word of `text` must be in the file name, address, names, lines or barcodes. `state` keeps only pieces
    in that state, and `before` only those with a lower id.
    """
    words = [word_test(word) for word in text.split() if search_key(word)]
    tests = ["piece < ?", *(word.condition for word in words)]
    values = [before or 2**62, *(value for word in words for value in word.values)]
    if state:
        tests.append("(SELECT state FROM pieces WHERE id = piece) = ?")
        values.append(state)

    def among(pieces: str) -> list[int]:
        query = f"SELECT piece FROM words WHERE {' AND '.join([pieces, *tests])} ORDER BY piece DESC LIMIT ?"
        return [id_ for (id_,) in store.rows(query, *values, limit)]

    found = {*among(f"piece >= {FIRST_PIECE}")}
    if len(found) < limit:
        found.update(among(f"piece IN (SELECT id FROM pieces WHERE {JOINED})"))
    if all_batches and not words:
        found.update(among("true"))
    elif all_batches:
        likely, earlier = iter(candidates(store, [word.spellings for word in words])), set[int]()
        while len(earlier) < limit and (some := list(islice(likely, CONFIRMED_AT_ONCE))):
            earlier.update(among(f"piece IN ({', '.join(map(str, some))})"))
        found |= earlier
    ids = sorted(found, reverse=True)[:limit]
    number = text.strip().removeprefix("#")
    named = store.get(int(number)) if number.isdecimal() and not (state or before) else None
    if named and (all_batches or named.batch == store.value(f"SELECT {OPEN_BATCH}")):
        ids = list(dict.fromkeys([named.id, *ids]))[:limit]
    return list(map(store.piece, ids))


def review_reasons(store: Store) -> dict[str, int]:
    """Count the reasons for which pieces went to review, answered since or not, commonest first."""
    return dict(
        store.rows(
            f"SELECT reason, count(*) FROM pieces WHERE batch = {OPEN_BATCH} AND state != 'removed' "
            "AND reason IS NOT NULL GROUP BY reason ORDER BY 2 DESC"
        )
    )


def bins_by_route(store: Store) -> list[RouteBins]:
    """Sum up the open batch's bins for each route, in the order of delivery."""
    counted = store.rows(f"SELECT placement, count(*) FROM pieces WHERE {IN_THE_PILE} GROUP BY placement")
    placements = [(one, count) for packed, count in counted if (one := unpacked_placement(packed))]
    by_route = defaultdict(list)
    for placement, count in sorted(placements, key=lambda row: (not row[0].is_in_bins, row[0].bins[::-1])):
        if placement.route is not None:
            by_route[placement.route].append((placement, count))
    summaries = []
    for route, points in by_route.items():
        binned = [placement.bins for placement, _ in points if placement.is_in_bins]
        by_hand = sum(count for placement, count in points if not placement.is_in_bins)
        bins = [sorted(set(own)) for own in zip(*binned, strict=True)]
        summaries.append(RouteBins(route, sum(count for _, count in points), len(binned), bins, by_hand))
    return summaries
