"""Reads mail into a store."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from postnet.batches import error_record, page_batches
from postnet.pipeline import Pipeline
from postnet.results import Layout, Record
from postnet.sorting.fingerprint import VERSION, take_fingerprint
from postnet.sorting.scans import Scan, scan_images
from postnet.sorting.store import Identity, NewPiece, Store, digest_of

log = logging.getLogger(__name__)


def read_into(
    store: Store, pipeline: Pipeline, paths: Iterable[Path], layout: Layout, batch_size: int
) -> Iterator[Record]:
    """A record for each page, yielded once it is stored. A page that already is, is not read again."""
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
            scans = scan_images([page.image for page in new], layout)
            read = zip(new, pipeline.read_pages(new, layout), scans, strict=True)
            store.add(
                [
                    NewPiece(identities[page], record, _fingerprint(scan, record))
                    for page, record, scan in read
                ]
            )
        for page in pages:
            piece = None if page.error else store.find(identities[page])
            yield replace(piece.record, source=page.source) if piece else error_record(page)
    if known:
        log.warning("%d were already in the store, and are reported as they were read then.", known)


def _fingerprint(scan: Scan | None, record: Record) -> tuple[int, bytes, bytes] | None:
    return scan and (VERSION, *take_fingerprint(scan, [line.box for line in record.lines]))
