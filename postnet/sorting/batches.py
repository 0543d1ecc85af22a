"""Ends a store's batches, and erases the old ones."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from postnet.sorting.database import NOW, OPEN_BATCH, PIECE_TABLES
from postnet.sorting.store import Store, file_mark


@dataclass(frozen=True)
class Batch:
    id: int
    opened: str  # in UTC
    closed: str | None
    sorted: bool
    pieces: int  # less those that were removed
    states: dict[str, int]


def list_batches(store: Store) -> list[Batch]:
    """Oldest first. The last is the open one."""
    return [_batch(store, *row) for row in store.rows("SELECT * FROM batches ORDER BY id")]


def open_batch(store: Store) -> Batch:
    return _batch(store, *store.rows(f"SELECT * FROM batches WHERE id = {OPEN_BATCH}")[0])


def close_batch(store: Store) -> Batch | None:
    """Opens the next. An empty batch stays open, and gives None."""
    with store.writing():
        if not (batch := open_batch(store)).states:
            return None
        note_taken(store, store.rows("SELECT DISTINCT name, digest FROM pieces WHERE batch = ?", batch.id))
        store.rows("DELETE FROM claims")
        (row,) = store.rows(f"UPDATE batches SET closed = {NOW} WHERE id = ? RETURNING *", batch.id)
        store.rows("INSERT INTO batches DEFAULT VALUES")
        return _batch(store, *row)


def note_taken(store: Store, files: Iterable[tuple[str, str]]) -> None:
    """Remember files by name and digest, beyond a purge, so that the watcher does not take them again."""
    store.write_each("INSERT OR IGNORE INTO taken_files VALUES (?)", ([file_mark(*one)] for one in files))


def was_taken(store: Store, name: str, digest: str) -> bool:
    return bool(store.rows("SELECT 1 FROM taken_files WHERE mark = ?", file_mark(name, digest)))


def purge_batches(store: Store, days: float) -> list[Batch]:
    """Erase those that were closed at least `days` ago."""
    with store.writing():
        old = store.rows("SELECT * FROM batches WHERE julianday() - julianday(closed) >= ?", days)
        batches = [_batch(store, *row) for row in old]
        for batch in batches:
            for table in PIECE_TABLES:
                store.rows(
                    f"DELETE FROM {table} WHERE piece IN (SELECT id FROM pieces WHERE batch = ?)", batch.id
                )
            store.rows("DELETE FROM pieces WHERE batch = ?", batch.id)
            store.rows("DELETE FROM batches WHERE id = ?", batch.id)
    # Deleting overwrites the rows, but not the stale copies that splitting a page left in its unused part.
    store.rows("VACUUM")
    return batches


def _batch(store: Store, id_: int, opened: str, closed: str | None, sorts: int) -> Batch:
    states = Counter(
        dict(store.rows("SELECT state, count(*) FROM pieces WHERE batch = ? GROUP BY state", id_))
    )
    return Batch(id_, opened, closed, sorts > 0, states.total() - states["removed"], dict(states))
