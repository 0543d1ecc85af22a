"""Reads mail into a store."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import torch
from torch import Tensor

from postnet.images.batches import page_batches
from postnet.pipeline import Pipeline
from postnet.pipeline.pages import Reading, ReadPage
from postnet.results import Layout
from postnet.sorting.fingerprint import VERSION, take_fingerprint
from postnet.sorting.reframing import levelled_scan
from postnet.sorting.scans import scan_images
from postnet.sorting.store import Identity, NewPiece, Store, digest_of

log = logging.getLogger(__name__)


def read_into(
    store: Store, pipeline: Pipeline, paths: Iterable[Path], layout: Layout, batch_size: int
) -> Iterator[ReadPage]:
    """Each page, yielded once it is stored. A page that already is, is not read again."""
    digest, known = lru_cache(1)(digest_of), 0
    for pages in page_batches(paths, batch_size, pipeline.device):
        identities = {
            page: Identity(digest(page.source), Path(page.source).name, page.number)
            for page in pages
            if page.error is None
        }
        stored = {page: piece for page, identity in identities.items() if (piece := store.find(identity))}
        new = [page for page in identities if page not in stored]
        known += len(stored)
        if moved := {
            piece.number: page.source for page, piece in stored.items() if piece.record.source != page.source
        }:
            store.rename(moved)
        readings = {}
        if new:
            read = pipeline.read_pages(new, layout)
            readings = {one.page: one.reading for one in read}
            fingerprints = _fingerprints(
                [(one.page.image, one.reading) for one in read if one.reading], layout
            )
            store.add(
                [
                    NewPiece(identities[one.page], one.record, fingerprint)
                    for one, fingerprint in zip(read, fingerprints, strict=True)
                ]
            )
        for page in pages:
            piece = None if page.error else store.find(identities[page])
            yield (
                ReadPage(page, replace(piece.record, source=page.source), readings.get(page))
                if piece
                else ReadPage.unreadable(page)
            )
    if known:
        log.warning("%d were already in the store, and are reported as they were read then.", known)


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
