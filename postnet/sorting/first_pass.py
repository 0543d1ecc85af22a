"""Reads mail into a store."""

import hashlib
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor

from postnet.images.batches import Page
from postnet.pipeline import Pipeline
from postnet.pipeline.pages import Reading, ReadPage
from postnet.pipeline.sheets import Sheet
from postnet.results import Layout
from postnet.sorting.fingerprint import VERSION, take_fingerprint
from postnet.sorting.reframing import levelled_scan
from postnet.sorting.scans import scan_images
from postnet.sorting.store import Identity, NewPiece, Store, digest_of
from postnet.sorting.views import take_view

log = logging.getLogger(__name__)


class Origin(NamedTuple):
    """Of a page."""

    digest: str  # of its file
    is_file: bool = True  # rather than an upload, whose name is no path


def read_into(
    store: Store, pipeline: Pipeline, paths: Iterable[Path], layout: Layout, batch_size: int
) -> Iterator[ReadPage]:
    """Each piece, yielded once it is stored. One that already is, is not read again."""
    digest, known = lru_cache(2)(digest_of), 0
    for sheets in pipeline.sheets_of(paths, batch_size):
        stored = store_sheets(store, pipeline, sheets, layout, lambda page: Origin(digest(Path(page.source))))
        for one in chain.from_iterable(stored):
            known += not (one.reading or one.page.error)
            yield one
    if known:
        log.warning("%d were already in the store, and are reported as they were read then.", known)


def store_sheets(
    store: Store,
    pipeline: Pipeline,
    sheets: Sequence[Sheet],
    layout: Layout,
    origin: Callable[[Page], Origin],
) -> list[list[ReadPage]]:
    """Read those that are new, and store them in one transaction. A piece that was known has no reading."""
    origins = {page: origin(page) for sheet in sheets for page in sheet if not page.error}
    identities = {page: _identity(page, own.digest) for page, own in origins.items()}
    known = {page: piece for page, identity in identities.items() if (piece := store.find(identity))}
    new = [sheet for sheet in sheets if known.keys().isdisjoint(sheet)]
    read = {one.page: one for sides in pipeline.read_sheets(new, layout) for one in sides if one.reading}
    fingerprints = _fingerprints(
        [(page.image, one.reading) for page, one in read.items() if one.reading], layout
    )
    pieces = [
        NewPiece(
            identities[page],
            record,
            fingerprint,
            take_view(page.image, record) if record.status == "review" else None,
            origins[page].is_file,
        )
        for (page, record, _), fingerprint in zip(read.values(), fingerprints, strict=True)
    ]
    with store.writing():
        store.add(pieces)
        for page, piece in known.items():
            if origins[page].is_file:
                store.note_file(piece.id, page.source, origins[page].digest)
        known |= {page: added for page in read if (added := store.find(identities[page]))}

    def reported(page: Page) -> ReadPage:
        if page.error:
            return ReadPage.unreadable(page)
        record = replace(known[page].record, source=page.source)
        return ReadPage(page, record, read[page].reading if page in read else None)

    return [[reported(page) for page in sheet if page.error or page in known] for sheet in sheets]


def _identity(page: Page, digest: str) -> Identity:
    pixels = hashlib.sha256(page.image.cpu().contiguous().numpy().data).hexdigest()[:32]
    return Identity(digest, Path(page.source).name, page.number, pixels)


@torch.inference_mode()
def _fingerprints(
    read: list[tuple[Tensor, Reading]], layout: Layout
) -> Iterator[tuple[int, bytes, bytes] | None]:
    """Where the geometric finder sees the destination, the piece can be matched later without reading it."""
    plain = [reading.as_it_stands or not reading.destination.lines for _, reading in read]
    images = [image for (image, _), own in zip(read, plain, strict=True) if own]
    scans = scan_images(images, layout) if images else iter(())
    for (image, reading), own in zip(read, plain, strict=True):
        lines = reading.destination.lines
        scan, boxes = (
            (next(scans), [line.box for line in lines]) if own else (levelled_scan(image, lines), [])
        )
        yield scan and (VERSION, *take_fingerprint(scan, boxes))
