"""Ends a store's batches, and erases the old ones."""

import shutil
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from postnet.errors import SettingError, StoreError
from postnet.mailroom.store.pieces import Store
from postnet.mailroom.store.schema import NOW, OPEN_BATCH, PIECE_TABLES, STAYING
from postnet.mailroom.store.signatures import sign_batch

PURGED_AT_ONCE = 256  # pieces; the journal needs room for twice their size

_BATCHES = "SELECT id, opened, closed, sorts, bins FROM batches"


@dataclass(frozen=True)
class Batch:
    """The dates and counts of the pieces that are sorted together."""

    id: int
    opened: str  # in UTC
    closed: str | None
    sorted: bool
    pieces: int  # less those that were removed
    states: dict[str, int]
    bins: int | None  # of the machine that it was sorted for
    uncollected: int  # pieces that have not been handed over
    uncollected_registered: int


class Purge(NamedTuple):
    """What a purge erased, and what it had to keep."""

    batches: list[Batch]
    kept: list[Batch]  # for their uncollected pieces
    is_rewritten: bool  # If not, scraps of what was erased may be left in the file's unused space.


class NotTheOpenBatch(SettingError):
    """The batch that was to be closed is not the open one."""

    pass


def list_batches(store: Store) -> list[Batch]:
    """List the batches, oldest first. The last is the open one."""
    return [_batch(store, *row) for row in store.rows(f"{_BATCHES} ORDER BY id")]


def open_batch(store: Store) -> Batch:
    """Return the batch that new pieces join."""
    return _batch(store, *store.rows(f"{_BATCHES} WHERE id = {OPEN_BATCH}")[0])


def close_batch(store: Store, meant: int | None = None) -> Batch | None:
    """Close the open batch and open the next. Pieces that wait go on waiting.

    An empty batch stays open, and gives None. If `meant` names another batch, nothing is closed.
    """
    with store.writing():
        batch = open_batch(store)
        if meant not in (None, batch.id):
            raise NotTheOpenBatch(f"the open batch is {batch.id}, not {meant}; nothing was closed")
        if not batch.states:
            return None
        store.rows("DELETE FROM clues WHERE (SELECT state FROM pieces WHERE id = piece) != 'review'")
        sign_batch(store, batch.id)
        store.rows(f"UPDATE batches SET closed = {NOW} WHERE id = ?", batch.id)
        store.rows("INSERT INTO batches (first_piece) SELECT max(id) + 1 FROM pieces")
        return _batch(store, *store.rows(f"{_BATCHES} WHERE id = ?", batch.id)[0])


def purge_batches(store: Store, days: float, keep_uncollected: bool = False) -> Purge:
    """Erase those that were closed at least `days` ago. If it is stopped, the next purge goes on.

    With `keep_uncollected`, a batch stays whole as long as one of its pieces has not been handed over.
    """
    old = store.rows(f"{_BATCHES} WHERE julianday() - julianday(closed) >= ?", days)
    due, at_once = [_batch(store, *row) for row in old], PURGED_AT_ONCE
    kept = [batch for batch in due if keep_uncollected and batch.uncollected]
    batches = [batch for batch in due if batch not in kept]
    for batch in batches:
        while store.rows("SELECT 1 FROM batches WHERE id = ?", batch.id):
            try:
                _erase_some(store, batch.id, at_once)
                at_once = min(2 * at_once, PURGED_AT_ONCE)
            except StoreError as error:  # on a full disk, each step makes room for a larger one
                if at_once == 1:
                    raise StoreError(f"{error}; if the disk is full, free one megabyte first") from error
                at_once = 1
    return Purge(batches, kept, _rewrite(store))


def _erase_some(store: Store, batch: int, count: int) -> None:
    with store.writing():
        ids = store.rows("SELECT id FROM pieces WHERE batch = ? LIMIT ?", batch, count)
        for table in PIECE_TABLES:
            store.write_each(f"DELETE FROM {table} WHERE piece = ?", ids)
        store.write_each("DELETE FROM pieces WHERE id = ?", ids)
        if not ids:
            store.rows("DELETE FROM signatures WHERE batch = ?", batch)
            store.rows("DELETE FROM batches WHERE id = ?", batch)


def _rewrite(store: Store) -> bool:
    """Rewrite the file if there is room, since deleting leaves stale copies in a split page's unused part."""
    used = store.value("PRAGMA page_count") - store.value("PRAGMA freelist_count")
    if shutil.disk_usage(store.path).free > 2 * used * store.value("PRAGMA page_size"):
        with suppress(StoreError):  # the copy is made among the temporary files, where room may lack
            store.rows("PRAGMA auto_vacuum = FULL")  # for a store that was made before format 3
            store.rows("VACUUM")
            return True
    return False


def _batch(store: Store, id_: int, opened: str, closed: str | None, sorts: int, bins: int | None) -> Batch:
    states = Counter(
        dict(store.rows("SELECT state, count(*) FROM pieces WHERE batch = ? GROUP BY state", id_))
    )
    (uncollected,) = store.rows(
        "SELECT count(*), ifnull(sum(registered), 0) FROM pieces CROSS JOIN arrivals ON piece = id "
        f"WHERE batch = ? AND state IN {STAYING} AND handover IS NULL",
        id_,
    )
    pieces = states.total() - states["removed"]
    return Batch(id_, opened, closed, sorts > 0, pieces, dict(states), bins, *uncollected)
