"""Recognises pieces again, and gives each the answer that it got the first time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from postnet.errors import SettingError
from postnet.io.images.batches import Page
from postnet.mailroom.matching.readings import destination_of
from postnet.mailroom.matching.ways import ByBoxes, ByInk, Found, Way
from postnet.mailroom.store.pieces import Store
from postnet.pipeline.composition import block_finder
from postnet.pipeline.rounds import Pipeline
from postnet.pipeline.sheets import Sheet, as_one_piece, by_sheet
from postnet.results import REJECT_BIN, Layout, MatchRecord, Record


class Matcher:
    """Searches the pieces that a store holds when this is made. The paper's blocks go with its Virtual ID."""

    def __init__(self, store: Store, pipeline: Pipeline) -> None:
        methods = pipeline.recipe.methods
        self._way: Way = ByBoxes(store, block_finder(methods)) if methods.block == "paper" else ByInk(store)
        self._pipeline, self._fed = pipeline, 0

    def match(self, paths: Iterable[Path], layout: Layout, batch_size: int) -> Iterator[MatchRecord]:
        """Give a record for each piece in the files. One that is not recognised is read afresh."""
        for sheets in self._pipeline.sheets_of(paths, batch_size):
            yield from chain.from_iterable(self.match_sheets(sheets, layout))

    def match_sheets(self, sheets: Sequence[Sheet], layout: Layout) -> list[list[MatchRecord]]:
        """Do the same for one batch, which follows the earlier ones in the feed. Each sheet gives a list."""
        places = {page: place for place, sheet in enumerate(sheets, self._fed) for page in sheet}
        self._fed += len(sheets)
        sides = by_sheet(sheets, lambda pages: self._match_pages(pages, places, layout))
        return [list(as_one_piece(own).values()) for own in sides]

    def _match_pages(self, pages: list[Page], places: dict[Page, int], layout: Layout) -> list[MatchRecord]:
        found = dict.fromkeys(pages, Found([], None))
        if readable := [page for page in pages if page.error is None]:
            images, fed = [page.image for page in readable], [places[page] for page in readable]
            found.update(zip(readable, self._way.find(images, fed, layout), strict=True))
        unknown = [page for page in pages if not found[page].pieces]
        afresh = dict(zip(unknown, self._pipeline.read_pages(unknown, layout), strict=True))
        for page, read in afresh.items():
            found[page] = self._way.find_again(read, found[page])
        return [
            _recognised(page, one)
            if one.pieces
            else MatchRecord(**vars(afresh[page].record), similarity=one.similarity)
            for page, one in found.items()
        ]


def _recognised(page: Page, found: Found) -> MatchRecord:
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
    named = not twins or found.names_best
    return MatchRecord(
        **vars(record if named else replace(record, id=None)),
        **(vars(first.placement) if first.placement and agreed else {}),
        match=first.record.source if named else None,
        match_page=first.record.page if named else None,
        similarity=found.similarity,
        twins=tuple(piece.record.source for piece in found.pieces) if twins else (),
    )


def with_bin(record: MatchRecord, pass_number: int, is_sorted: bool) -> MatchRecord:
    """Give a record its bin for a pass, counted from 1. A sorted store rejects a piece without bins."""
    if pass_number > len(record.bins) > 0:
        raise SettingError(
            f"the store's sort ends with pass {len(record.bins)}, so there is no pass {pass_number}"
        )
    return replace(
        record, bin=record.bins[pass_number - 1] if record.bins else REJECT_BIN if is_sorted else None
    )
