"""Reads mail into a store."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor

from postnet.io.images.batches import Page
from postnet.mailroom.matching.duplicates import original_of
from postnet.mailroom.matching.fingerprint import VERSION, take_fingerprint
from postnet.mailroom.matching.levelling import levelled_scan
from postnet.mailroom.matching.scans import Scan, scan_block, scan_images
from postnet.mailroom.matching.tracking import tracking_for_the_log, with_tracking_numbers
from postnet.mailroom.store.identity import Identity, digest_of
from postnet.mailroom.store.pieces import NewPiece, Store
from postnet.mailroom.store.views import take_view
from postnet.pipeline.pages import Reading, ReadPage
from postnet.pipeline.rounds import Pipeline
from postnet.pipeline.sheets import Sheet
from postnet.results import Layout, Record


class Origin(NamedTuple):
    """The file that a page came from."""

    digest: str | None  # of its file; a pipe's cannot be had
    is_file: bool = False  # rather than an upload or a pipe, whose name is no path
    inode: int | None = None
    is_watched: bool = False  # Such a file stays in its folder, and so counts once in all batches.


class Arrival(NamedTuple):
    """A page on its way into the store. It holds no pixels, so that a worker can hand it over."""

    record: Record  # as it was read, or as the store has it
    new: NewPiece | None = None  # None if it is there already, or cannot be read
    found_as: Identity | None = None  # for a known piece that is on disk
    is_watched: bool = False


def read_into(
    store: Store, pipeline: Pipeline, paths: Iterable[Path], layout: Layout, batch_size: int
) -> Iterator[Record]:
    """Read files into the store, and yield each record once it is stored. A stored piece is not reread."""
    for sheets in pipeline.sheets_of(paths, batch_size):
        prepared = prepare_sheets(store, pipeline, sheets, layout, on_disk)
        yield from keep(store, [arrival for sides in prepared for _, arrival in sides])


def on_disk(page: Page) -> Origin:
    """Describe the file of a page. A pipe, or a file that has gone, has no digest."""
    path = Path(page.source)
    with suppress(OSError):  # it may have gone since it was decoded
        if path.is_file():
            status = path.stat()
            digest = _digest(page.source, status.st_size, status.st_mtime_ns, status.st_ino)
            return Origin(digest, True, path.lstat().st_ino)
    return Origin(None)


def prepare_sheets(
    store: Store,
    pipeline: Pipeline,
    sheets: Sequence[Sheet],
    layout: Layout,
    origin: Callable[[Page], Origin],
    glances: bool | None = None,
) -> list[list[tuple[ReadPage, Arrival]]]:
    """Read those that the store lacks, and change nothing. A piece that it has gets no reading.

    A watched sheet whose piece has been purged gives nothing. Tracking numbers are sought where they are
    quickly found: by default only for the hand-over log, with `glances` for the record too, and with False
    not at all.
    """
    origins = {page: origin(page) for sheet in sheets for page in sheet if not page.error}
    identities = {page: one for sheet in sheets for page, one in _identities(sheet, origins)}
    ids = {
        page: id_ for page, one in identities.items() if (id_ := store.find(one, origins[page].is_watched))
    }
    known = {page: piece for page, id_ in ids.items() if (piece := store.get(id_))}
    new = [sheet for sheet in sheets if ids.keys().isdisjoint(sheet)]
    read, tracking = {}, {}
    for sheet, sides in zip(new, pipeline.read_sheets(new, layout), strict=True):
        for one in sides:
            searched = one if glances is False or pipeline.barcodes else with_tracking_numbers(one, sheet)
            read[one.page] = searched if glances else one
            tracking[one.page] = tracking_for_the_log(searched, sheet)

    def prepared(page: Page) -> tuple[ReadPage, Arrival]:
        if page in known:
            record = replace(known[page].record, source=page.source)
            return ReadPage(page, record), Arrival(
                record, found_as=identities[page] if origins[page].is_file else None
            )
        _, record, reading = one = read.get(page) or ReadPage.unreadable(page)
        if reading is None:
            return one, Arrival(record)
        piece = NewPiece(
            identities[page],
            record,
            _fingerprint(page.image, reading, layout),
            take_view(page.image, record, [line.box for line in reading.text.lines]),
            origins[page].is_file,
            tuple(line._replace(choices=(), words=()) for line in reading.destination.lines),
            tracking[page],
        )
        return one, Arrival(record, piece, is_watched=origins[page].is_watched)

    return [
        [prepared(page) for page in sheet if page.error or page in known or page in read] for sheet in sheets
    ]


def keep(store: Store, arrivals: Sequence[Arrival]) -> list[Record]:
    """Store the new ones in one transaction, and give each record with its id."""

    def stored(record: Record, new: NewPiece | None, found_as: Identity | None, is_watched: bool) -> Record:
        if record.id and found_as:
            store.note_file(record.id, record.source, found_as)
        if new is None:
            return record
        if id_ := store.find(new.identity, is_watched):  # another writer was first
            return replace(piece.record, source=record.source) if (piece := store.get(id_)) else record
        original = original_of(store, new)
        return replace(record, id=store.insert(new, original), duplicate_of=original)

    with store.writing():
        return [stored(*arrival) for arrival in arrivals]


@lru_cache(2)
def _digest(source: str, *_version: int) -> str:
    """Hash a file once for all its pages."""
    return digest_of(Path(source))


def _identities(sheet: Sheet, origins: dict[Page, Origin]) -> Iterator[tuple[Page, Identity]]:
    pixels = {
        page: hashlib.sha256(page.image.contiguous().numpy().data).hexdigest()[:32]
        for page in sheet
        if not page.error
    }
    for page, own in pixels.items():
        back = next((other for side, other in pixels.items() if side is not page), None)
        digest, _, inode, _ = origins[page]
        yield page, Identity(digest or own, Path(page.source).name, page.number, own, inode, back)


@torch.inference_mode()
def _fingerprint(image: Tensor, reading: Reading, layout: Layout) -> tuple[int, bytes, bytes] | None:
    """Fingerprint the destination, so that the piece can be matched later without being read."""
    lines, block = reading.destination.lines, reading.block
    scan: Scan | None
    if lines and not reading.as_it_stands:
        scan, lines = levelled_scan(image, lines), []
    else:
        scan = scan_block(image, block) if block and len(block.skew) else next(scan_images([image], layout))
    return (VERSION, *take_fingerprint(scan, [line.box for line in lines])) if scan else None
