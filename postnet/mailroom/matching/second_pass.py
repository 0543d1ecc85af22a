"""Recognises pieces again, and gives each the answer that it got the first time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import torch
from rapidfuzz import fuzz, process

from postnet.address.tagging.text_lines import TextLine
from postnet.detection.layout import block_lines, survey_images
from postnet.errors import SettingError
from postnet.io.images.batches import Page
from postnet.mailroom.matching.fingerprint import VERSION, unpack_picture
from postnet.mailroom.matching.index import Index
from postnet.mailroom.matching.levelling import likeness_by_lines
from postnet.mailroom.matching.readings import (
    are_namesakes,
    contradict,
    destination_of,
    have_the_same_particulars,
)
from postnet.mailroom.matching.scans import Scan, scan_images
from postnet.mailroom.matching.verification import Verifier
from postnet.mailroom.matching.virtual_id import NEIGHBOURS, box_similarities, kept_candidates
from postnet.mailroom.store.pieces import Piece, Store
from postnet.pipeline.rounds import Pipeline
from postnet.pipeline.sheets import Sheet, as_one_piece, by_sheet
from postnet.results import REJECT_BIN, Layout, MatchRecord, Record

MATCH = 0.76  # similarity from which two scans are of one piece
DISTINCT = 0.1  # by which the best must lead another that also reaches it
LIKE_SCORE = 1.0  # of the search, from which a piece is printed alike
MAX_COMPARED = 16
LIKE_TEXT, REACH_TEXT = 55, 15  # percent of their text that two readings share: at least, and below the best
LIKE_INK = 0.7  # share of a picture's ink, from which a piece is printed alike
RIVAL_SCORE, REACH_SCORE = 0.7, 2.2  # below the best search score: to look for twins, and for a match at all


class Found(NamedTuple):
    pieces: list[Piece]  # best first; several cannot be told apart
    similarity: float | None  # of the best candidate, matched or not
    resembled: tuple[int, ...] = ()  # the pieces that have a line like one of its own


class Matcher:
    def __init__(self, store: Store, pipeline: Pipeline) -> None:
        self._store, self._pipeline, self._as_published = store, pipeline, pipeline.methods.block == "paper"
        self._index = Index(*store.keys(VERSION))
        self._in_feed_order = store.pieces() if self._as_published else []
        self._fed = 0

    def match(self, paths: Iterable[Path], layout: Layout, batch_size: int) -> Iterator[MatchRecord]:
        """A record for each piece. One that is not recognised is read afresh."""
        for sheets in self._pipeline.sheets_of(paths, batch_size):
            yield from chain.from_iterable(self.match_sheets(sheets, layout))

    def match_sheets(self, sheets: Sequence[Sheet], layout: Layout) -> list[list[MatchRecord]]:
        places = {page: place for place, sheet in enumerate(sheets, self._fed) for page in sheet}
        self._fed += len(sheets)
        sides = by_sheet(sheets, lambda pages: self._match_pages(pages, places, layout))
        return [list(as_one_piece(own).values()) for own in sides]

    def _match_pages(self, pages: list[Page], places: dict[Page, int], layout: Layout) -> list[MatchRecord]:
        """`places` are those in the feed."""
        readable = [page for page in pages if page.error is None]
        by_picture = self._find(
            [page.image for page in readable], list(map(places.__getitem__, readable)), layout
        )
        found = dict.fromkeys(pages, Found([], None)) | dict(zip(readable, by_picture, strict=True))
        unknown = [page for page in pages if not found[page].pieces]
        afresh = dict(zip(unknown, self._pipeline.read_pages(unknown, layout), strict=True))
        for page, (_, record, reading) in afresh.items():
            if reading and reading.destination.lines and not self._as_published:
                found[page] = self._by_lines(page.image, reading.destination.lines, record, found[page])
            found[page] = self._by_reading(found[page], record)
        return [
            self._recognised(page, one)
            if one.pieces
            else MatchRecord(**vars(afresh[page].record), similarity=one.similarity)
            for page, one in found.items()
        ]

    @torch.inference_mode()
    def _find(self, images: list[torch.Tensor], places: list[int], layout: Layout) -> list[Found]:
        if not images:
            return []
        if not self._as_published:
            return [self._by_ink(scan) if scan else Found([], None) for scan in scan_images(images, layout)]
        methods = self._pipeline.methods
        lines = block_lines(survey_images(images, layout, methods), methods)
        return [
            self._by_boxes(lines.boxes[lines.piece == piece].cpu(), place)
            for piece, place in enumerate(places)
        ]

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
    def _by_lines(self, image: torch.Tensor, lines: list[TextLine], record: Record, before: Found) -> Found:
        """For a label, a photo or a turned piece: those that read alike are laid over it by their lines."""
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
        """Where small print or a window's edge spoiled the comparison: the one like piece that reads alike.

        In a mailing, one misread digit could make two pieces alike, so no other may have the same name.
        """
        if found.pieces:
            return found
        pieces = [self._store.piece(number, corrected=False) for number in found.resembled]
        namesakes = [one for one in pieces if are_namesakes(one.record, record)]
        if len(namesakes) != 1 or not have_the_same_particulars(namesakes[0].record, record):
            return found
        return found._replace(pieces=[self._store.piece(namesakes[0].id)])

    def _by_boxes(self, boxes: torch.Tensor, place: int) -> Found:
        near = self._in_feed_order[max(0, place - NEIGHBOURS) : place + NEIGHBOURS + 1]
        stored = [
            torch.tensor([line.box for line in piece.record.lines], dtype=torch.long).view(-1, 4)
            for piece in near
        ]
        scores = box_similarities(boxes, stored)
        return Found(
            [near[index] for index in kept_candidates(scores)],
            round(float(scores.max()) / 100, 4) if near else None,
        )

    def _recognised(self, page: Page, found: Found) -> MatchRecord:
        first, *twins = found.pieces
        record = replace(first.record, source=page.source, page=page.number, block=None, lines=(), rotation=0)
        agreed = all(destination_of(twin.record) == destination_of(first.record) for twin in twins)
        if not agreed:
            reason = f"it cannot be told apart from {len(found.pieces)} pieces that have different answers"
            record = Record(
                source=page.source,
                page=page.number,
                status="review",
                reason=reason,
                reason_code="ambiguous_match",
            )
        named = not twins or self._as_published
        return MatchRecord(
            **vars(record if named else replace(record, id=None)),
            **(vars(first.placement) if first.placement and agreed else {}),
            match=first.record.source if named else None,
            match_page=first.record.page if named else None,
            similarity=found.similarity,
            twins=tuple(piece.record.source for piece in found.pieces) if twins else (),
        )


def with_bin(record: MatchRecord, pass_number: int, is_sorted: bool) -> MatchRecord:
    if pass_number > len(record.bins) > 0:
        raise SettingError(
            f"the store was sorted in {len(record.bins)} passes, so there is no pass {pass_number}"
        )
    return replace(
        record, bin=record.bins[pass_number - 1] if record.bins else REJECT_BIN if is_sorted else None
    )
