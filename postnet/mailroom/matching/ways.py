"""The two ways of finding a piece among the stored ones: by its ink, and by the paper's Virtual ID."""

from functools import cached_property
from typing import NamedTuple, Protocol

import torch
from rapidfuzz import fuzz, process
from torch import Tensor

from postnet.address.tagging.text_lines import TextLine
from postnet.detection.geometric.finder import BlockFinder
from postnet.mailroom.matching.fingerprint import VERSION, unpack_picture
from postnet.mailroom.matching.index import Index
from postnet.mailroom.matching.levelling import likeness_by_lines
from postnet.mailroom.matching.readings import are_namesakes, contradict, have_the_same_particulars
from postnet.mailroom.matching.scans import Scan, scan_images
from postnet.mailroom.matching.verification import Verifier
from postnet.mailroom.store.pieces import Piece, Store
from postnet.papers.virtual_id import NEIGHBOURS, box_similarities, kept_candidates
from postnet.pipeline.pages import ReadPage
from postnet.results import Layout, Record

MATCH = 0.76  # similarity from which two scans are of one piece
DISTINCT = 0.1  # by which the best must lead another that also reaches it
LIKE_SCORE = 1.0  # of the search, from which a piece is printed alike
MAX_COMPARED = 16
LIKE_TEXT, REACH_TEXT = 55, 15  # percent of their text that two readings share: at least, and below the best
LIKE_INK = 0.7  # share of a picture's ink, from which a piece is printed alike
RIVAL_SCORE, REACH_SCORE = 0.7, 2.2  # below the best search score: to look for twins, and for a match at all


class Found(NamedTuple):
    """The stored pieces that a page may show."""

    pieces: list[Piece]  # best first; several cannot be told apart
    similarity: float | None  # of the best candidate, matched or not
    resembled: tuple[int, ...] = ()  # the pieces that have a line like one of its own
    names_best: bool = False  # whether the first of several is given as the match


class Way(Protocol):
    """Finds the stored pieces that pages show."""

    def find(self, images: list[Tensor], places: list[int], layout: Layout) -> list[Found]:
        """Search for one or more `(1, H, W)` uint8 images, fed at those `places`, without reading them."""

    def find_again(self, page: ReadPage, before: Found) -> Found:
        """Search for a page that was not found, now that it has been read."""


class ByBoxes:
    """Compares the boxes of a block's lines with those of its neighbours in the feed."""

    def __init__(self, store: Store, finder: BlockFinder) -> None:
        self._finder, self._in_feed_order = finder, store.pieces()

    @torch.inference_mode()
    def find(self, images: list[Tensor], places: list[int], layout: Layout) -> list[Found]:
        """Look each `(1, H, W)` image up by its lines' boxes, among the pieces that were fed near it."""
        lines = self._finder.find(images, layout)[1]
        return [
            self._by_boxes(lines.boxes[lines.piece == piece], place) for piece, place in enumerate(places)
        ]

    def find_again(self, page: ReadPage, before: Found) -> Found:
        """Keep the first result, since the paper's method makes no use of a reading."""
        return before

    def _by_boxes(self, boxes: Tensor, place: int) -> Found:
        near = self._in_feed_order[max(0, place - NEIGHBOURS) : place + NEIGHBOURS + 1]
        stored = [
            torch.tensor([line.box for line in piece.record.lines], dtype=torch.long).view(-1, 4)
            for piece in near
        ]
        scores = box_similarities(boxes, stored)
        return Found(
            [near[index] for index in kept_candidates(scores)],
            round(float(scores.max()) / 100, 4) if near else None,
            names_best=True,
        )


class ByInk:
    """Compares fingerprints, and where that fails, the ink under the lines that were read."""

    def __init__(self, store: Store) -> None:
        self._store, self._index = store, Index(*store.keys(VERSION))

    @torch.inference_mode()
    def find(self, images: list[Tensor], places: list[int], layout: Layout) -> list[Found]:
        """Look each `(1, H, W)` image up by the ink of its block, without reading it."""
        return [self._by_ink(scan) if scan else Found([], None) for scan in scan_images(images, layout)]

    def find_again(self, page: ReadPage, before: Found) -> Found:
        """Look a page up again once it is read: by the ink of its lines, and then by their text."""
        if page.reading and (lines := page.reading.destination.lines):
            before = self._by_lines(page.page.image, lines, page.record, before)
        return self._by_reading(before, page.record)

    def _by_ink(self, scan: Scan) -> Found:
        candidates = self._index.candidates(scan.keys, MAX_COMPARED)
        verifier = Verifier(scan)
        scored: list[tuple[float, int]] = []
        least = candidates[0].score - REACH_SCORE if candidates else 0.0
        for candidate in candidates:
            if candidate.score < least:
                break
            score = verifier.likeness(
                unpack_picture(self._store.picture(candidate.piece)), candidate, patient=not scored
            ).similarity
            scored.append((score, candidate.piece))
            if score >= MATCH:
                least = max(least, candidate.score - RIVAL_SCORE)
        return self._among(scored, tuple(one.piece for one in candidates if one.score >= LIKE_SCORE))

    @torch.inference_mode()
    def _by_lines(self, image: Tensor, lines: list[TextLine], record: Record, before: Found) -> Found:
        """Lay the pieces that read alike over a label, a photo or a turned piece, by their lines."""
        text = " ".join(line.text for line in lines)
        proposed = process.extract(
            text, self._texts, scorer=fuzz.token_sort_ratio, score_cutoff=LIKE_TEXT, limit=MAX_COMPARED
        )
        scored, resembled = [], list(before.resembled)
        for _, agreement, number in proposed:
            if agreement < proposed[0][1] - REACH_TEXT:
                break
            # Laying line over line also stretches an 11 over a 110, so the readings have a veto.
            if contradict(record, self._store.piece(number, corrected=False).record):
                continue
            picture, texts = unpack_picture(self._store.picture(number)), self._texts[number].split("\n")
            if likeness := likeness_by_lines(image, lines, picture, texts):
                scored.append((likeness.similarity, number))
                resembled += [number] * (likeness.explained >= LIKE_INK)
        found = self._among(scored, tuple(dict.fromkeys(resembled)))
        return found._replace(
            similarity=max(filter(None, (found.similarity, before.similarity)), default=before.similarity)
        )

    @cached_property
    def _texts(self) -> dict[int, str]:
        return self._store.texts()

    def _among(self, scored: list[tuple[float, int]], resembled: tuple[int, ...]) -> Found:
        scored.sort(key=lambda pair: -pair[0])
        alike = [number for score, number in scored if score >= max(MATCH, scored[0][0] - DISTINCT)]
        return Found(
            list(map(self._store.piece, alike)), round(scored[0][0], 4) if scored else None, resembled
        )

    def _by_reading(self, found: Found, record: Record) -> Found:
        """Take the one like piece that reads alike, where small print or an edge spoiled the comparison.

        In a mailing, one misread digit could make two pieces alike, so no other may have the same name.
        """
        if found.pieces:
            return found
        pieces = [self._store.piece(number, corrected=False) for number in found.resembled]
        namesakes = [one for one in pieces if are_namesakes(one.record, record)]
        if len(namesakes) != 1 or not have_the_same_particulars(namesakes[0].record, record):
            return found
        return found._replace(pieces=[self._store.piece(namesakes[0].id)])
