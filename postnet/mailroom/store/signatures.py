"""Narrows a search of the closed batches to a few candidates, which their words then confirm.

This is a bit-sliced signature file. Each letter and each pair of letters is hashed to a slice, which has one
bit for each piece of a batch. Unlike SQLite's trigram index it serves words of two syllables, costs nothing
while mail is read, and goes with its batch.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import and_, or_

import numpy as np

from postnet.mailroom.store.database import Database

SLICE_BITS = 11  # so that a piece's 130 or so letters and pairs are in one slice of 16
_IDS = -1  # in place of a slice's number, for the row that has the pieces' ids
_GOLDEN = np.uint32(0x9E3779B1)  # Knuth's multiplicative hash


def sign_batch(store: Database, batch: int) -> None:
    """Index a batch's words once it is closed, when they no longer change."""
    rows = store.rows("SELECT id, words FROM pieces JOIN words ON piece = id WHERE batch = ?", batch)
    texts = [f"{words}\n" for _, words in rows]
    owners = np.repeat(np.arange(len(texts)), list(map(len, texts))).astype(np.intp)
    bits = np.zeros((2**SLICE_BITS, -(-len(texts) // 8)), np.uint8)
    for slices in _slices_of("".join(texts)):
        own = owners[: len(slices)]
        np.bitwise_or.at(bits, (slices, own // 8), (1 << own % 8).astype(np.uint8))
    packed = [(batch, int(number), bits[number].tobytes()) for number in np.flatnonzero(bits.any(1))]
    ids = np.array([id_ for id_, _ in rows], "<i8")
    store.write_each("INSERT INTO signatures VALUES (?, ?, ?)", [(batch, _IDS, ids.tobytes()), *packed])


def candidates(store: Database, words: Sequence[Sequence[str]]) -> list[int]:
    """List, newest first, the pieces that may have one of the spellings of each word.

    Spaces part a spelling into stretches that may lie anywhere.
    """
    needed = [[_slices_needed(spelling) for spelling in word] for word in words]
    numbers = ", ".join(map(str, {_IDS}.union(*(one for word in needed for one in word))))
    batches: dict[int, dict[int, bytes]] = defaultdict(dict)
    for batch, number, bits in store.rows(
        f"SELECT * FROM signatures WHERE batch IN (SELECT id FROM batches) AND slice IN ({numbers})"
    ):
        batches[batch][number] = bits
    found = [np.empty(0, np.int64)]
    for rows in batches.values():
        ids = np.frombuffer(rows.pop(_IDS), "<i8")
        slices = defaultdict(int, {number: int.from_bytes(bits, "little") for number, bits in rows.items()})
        by_word = (
            reduce(or_, (reduce(and_, map(slices.__getitem__, one)) for one in word)) for word in needed
        )
        packed = np.frombuffer(reduce(and_, by_word).to_bytes(-(-len(ids) // 8), "little"), np.uint8)
        found.append(ids[np.flatnonzero(np.unpackbits(packed, bitorder="little"))])
    return np.sort(np.concatenate(found))[::-1].tolist()


def _slices_needed(spelling: str) -> set[int]:
    return {number for part in spelling.split(" ") for own in _slices_of(part) for number in own.tolist()}


def _slices_of(text: str) -> tuple[np.ndarray, np.ndarray]:
    """Hash each letter, and each pair of letters, to a slice."""
    letters = np.frombuffer(text.encode("utf-32-le"), "<u4") * _GOLDEN
    pairs = (letters[:-1] ^ letters[1:] >> 13) * _GOLDEN
    return letters >> 32 - SLICE_BITS, pairs >> 32 - SLICE_BITS
