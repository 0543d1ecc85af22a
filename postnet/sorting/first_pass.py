"""Reads mail into a store."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import torch

from postnet.images.batches import page_batches
from postnet.orientation import Reading
from postnet.pipeline import Pipeline
from postnet.read_pages import ReadPage
from postnet.results import Layout
from postnet.sorting.fingerprint import VERSION, take_fingerprint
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
        if new:
            read = pipeline.read_pages(new, layout)
            fingerprints = _fingerprints([one.reading for one in read if one.reading], layout)
            store.add(
                [
                    NewPiece(identities[one.page], one.record, fingerprint)
                    for one, fingerprint in zip(read, fingerprints, strict=True)
                ]
            )
        for page in pages:
            piece = None if page.error else store.find(identities[page])
            yield (
                ReadPage(page, replace(piece.record, source=page.source))
                if piece
                else ReadPage.unreadable(page)
            )
    if known:
        log.warning("%d were already in the store, and are reported as they were read then.", known)


@torch.inference_mode()
def _fingerprints(readings: list[Reading], layout: Layout) -> list[tuple[int, bytes, bytes] | None]:
    """Of the upright views, so that a piece is recognised however it lay."""
    scans = scan_images([reading.view.image for reading in readings], layout)
    return [
        scan and (VERSION, *take_fingerprint(scan, [line.box for line in reading.destination.lines]))
        for scan, reading in zip(scans, readings, strict=True)
    ]
