"""Reads mail into a store."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor

from postnet.io.images.batches import Page
from postnet.pipeline.pages import Reading, ReadPage
from postnet.pipeline.rounds import Pipeline
from postnet.pipeline.sheets import Sheet
from postnet.results import Layout, Record
from postnet.sorting.fingerprint import VERSION, take_fingerprint
from postnet.sorting.levelling import levelled_scan
from postnet.sorting.scans import Scan, scan_block, scan_images
from postnet.sorting.store import Identity, NewPiece, Store, digest_of
from postnet.sorting.views import take_view


class Origin(NamedTuple):
    """Of a page."""

    digest: str  # of its file
    is_file: bool = True  # rather than an upload, whose name is no path


class Arrival(NamedTuple):
    """A page on its way into the store. It holds no pixels, so that a worker can hand it over."""

    record: Record  # as it was read, or as the store has it
    new: NewPiece | None = None  # None if it is there already, or cannot be read
    digest: str | None = None  # of the file, for a known piece that is on disk


def read_into(
    store: Store, pipeline: Pipeline, paths: Iterable[Path], layout: Layout, batch_size: int
) -> Iterator[Record]:
    """Each piece, yielded once it is stored. One that already is, is not read again."""
    for sheets in pipeline.sheets_of(paths, batch_size):
        prepared = prepare_sheets(store, pipeline, sheets, layout, on_disk)
        yield from keep(store, [arrival for sides in prepared for _, arrival in sides])


def on_disk(page: Page) -> Origin:
    status = Path(page.source).stat()
    return Origin(_digest(page.source, status.st_size, status.st_mtime_ns, status.st_ino))


def prepare_sheets(
    store: Store,
    pipeline: Pipeline,
    sheets: Sequence[Sheet],
    layout: Layout,
    origin: Callable[[Page], Origin],
) -> list[list[tuple[ReadPage, Arrival]]]:
    """Read those that the store lacks, and change nothing. A piece that it has gets no reading."""
    origins = {page: origin(page) for sheet in sheets for page in sheet if not page.error}
    identities = {page: _identity(page, own.digest) for page, own in origins.items()}
    known = {page: piece for page, identity in identities.items() if (piece := store.find(identity))}
    new = [sheet for sheet in sheets if known.keys().isdisjoint(sheet)]
    read = {one.page: one for sides in pipeline.read_sheets(new, layout) for one in sides}

    def prepared(page: Page) -> tuple[ReadPage, Arrival]:
        if page in known:
            record, (digest, is_file) = replace(known[page].record, source=page.source), origins[page]
            return ReadPage(page, record), Arrival(record, digest=digest if is_file else None)
        _, record, reading = one = read.get(page) or ReadPage.unreadable(page)
        if reading is None:
            return one, Arrival(record)
        view = take_view(page.image, record) if record.status == "review" else None
        fingerprint = _fingerprint(page.image, reading, layout)
        return one, Arrival(
            record, NewPiece(identities[page], record, fingerprint, view, origins[page].is_file)
        )

    return [
        [prepared(page) for page in sheet if page.error or page in known or page in read] for sheet in sheets
    ]


def keep(store: Store, arrivals: Sequence[Arrival]) -> list[Record]:
    """Store the new ones in one transaction, and give each record with its id."""

    def stored(record: Record, new: NewPiece | None, digest: str | None) -> Record:
        if record.id and digest:
            store.note_file(record.id, record.source, digest)
        piece = new and store.find(new.identity)
        return replace(piece.record, source=record.source) if piece else record

    with store.writing():
        store.add(arrival.new for arrival in arrivals if arrival.new)
        return [stored(*arrival) for arrival in arrivals]


@lru_cache(2)
def _digest(source: str, *_version: int) -> str:
    """Once for all the pages of a file."""
    return digest_of(Path(source))


def _identity(page: Page, digest: str) -> Identity:
    pixels = hashlib.sha256(page.image.contiguous().numpy().data).hexdigest()[:32]
    return Identity(digest, Path(page.source).name, page.number, pixels)


@torch.inference_mode()
def _fingerprint(image: Tensor, reading: Reading, layout: Layout) -> tuple[int, bytes, bytes] | None:
    """Where the geometric finder sees the destination, the piece can be matched later without reading it."""
    lines, block = reading.destination.lines, reading.block
    scan: Scan | None
    if lines and not reading.as_it_stands:
        scan, lines = levelled_scan(image, lines), []
    else:
        scan = scan_block(image, block) if block and len(block.skew) else next(scan_images([image], layout))
    return (VERSION, *take_fingerprint(scan, [line.box for line in lines])) if scan else None
