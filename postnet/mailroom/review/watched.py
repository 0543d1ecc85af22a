"""What a store remembers of the files in a watched folder. It holds no name, and so outlasts a purge."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from postnet.mailroom.review.answers import marked
from postnet.mailroom.review.corrections import record_answer
from postnet.mailroom.store.identity import digest_of, mark_of, storable
from postnet.mailroom.store.pieces import IN_THE_PILE, Store
from postnet.mailroom.store.schema import OPEN_BATCH


class Version(NamedTuple):
    """One state of a file. It has the time, since a scanner may write the same blank page again."""

    path: Path
    size: int
    changed: int  # ns


def was_taken(store: Store, file: Version, digest: str, duplex: bool) -> bool:
    """Tell whether a file was read before. If not, its sheets may still be known once they are decoded."""
    before_format_3 = digest_of(f"{digest} {storable(file.path.name)}".encode())[:32]
    taken = "SELECT 1 FROM taken_files WHERE mark = ? OR (mark = ? AND until >= ?)"
    return bool(store.rows(taken, _taken_mark(file, digest), before_format_3, file.changed / 1e9 * duplex))


def note_taken(store: Store, files: Iterable[tuple[Version, str]]) -> None:
    """Remember files with their digests, once all their pages are stored."""
    rows = ([_taken_mark(*one)] for one in files)
    store.write_each("INSERT OR IGNORE INTO taken_files (mark) VALUES (?)", rows)


def note_passed_over(store: Store, files: Iterable[Version]) -> dict[Path, int]:
    """Remember skipped or unreadable files, and return the batch in which each was first met."""
    marks = {file.path: mark_of(file.path.name, file.size, file.changed) for file in files}
    with store.writing():
        store.write_each(f"INSERT OR IGNORE INTO passed_files VALUES (?, {OPEN_BATCH})", zip(marks.values()))
        batch = "SELECT batch FROM passed_files WHERE mark = ?"
        return {path: store.value(batch, mark) for path, mark in marks.items()}


def note_partial(store: Store, file: Version, digest: str) -> None:
    """Remember a file that ends in zeros. They may be a black edge, or room for a copy that stalled."""
    start = file.path.read_bytes().rstrip(b"\0")
    row = mark_of(file.path, file.size), len(start), digest_of(start), digest
    if not store.rows("SELECT 1 FROM partial_files WHERE mark = ? AND digest = ?", row[0], digest):
        store.rows("INSERT OR REPLACE INTO partial_files VALUES (?, ?, ?, ?)", *row)


def remove_partial_pieces(store: Store, file: Version, digest: str) -> None:
    """Take out the unfinished pages of a file's earlier state, once the complete file is read.

    Those that were whole were known again, and have the new digest by now.
    """
    mark = mark_of(file.path, file.size)
    earlier = "SELECT written, start, digest FROM partial_files WHERE mark = ? AND digest != ?"
    for written, start, former in store.rows(earlier, mark, digest):
        with file.path.open("rb") as opened, store.writing():
            if digest_of(opened.read(written)) == start:
                for piece in store.where(f"digest = ? AND ({IN_THE_PILE} OR state = 'review')", former):
                    record_answer(store, piece.id, marked("removed"))
            store.rows("DELETE FROM partial_files WHERE mark = ?", mark)


def _taken_mark(file: Version, digest: str) -> str:
    return mark_of(file.path.name, file.changed, digest).hex()
