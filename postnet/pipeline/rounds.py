"""Runs a batch through the geometric finder, and what that leaves unsure through the learned one."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Protocol

import torch
from torch import Tensor

from postnet.address.model_files import warn_if_stale
from postnet.address.recipient.block import answer_block, legibility
from postnet.address.recipient.choice import (
    TOO_MUCH_TEXT,
    Chooser,
    Destination,
    choose_recipient,
    without_answer,
)
from postnet.address.search.decision import UNSURE
from postnet.address.search.judge import Judge
from postnet.address.tagging.text_lines import PieceText
from postnet.detection.barcodes import postcodes_in_barcodes, tracking_numbers
from postnet.detection.geometric.plainness import are_plain_scans
from postnet.detection.methods import DEFAULT, PRESETS, Methods
from postnet.errors import SettingError
from postnet.io.images.batches import Page, Source, page_batches
from postnet.pipeline.depths import at_least
from postnet.pipeline.mirrors import also_mirrored
from postnet.pipeline.model import Model, load_model
from postnet.pipeline.pages import Reading, ReadPage
from postnet.pipeline.settling import is_settled
from postnet.pipeline.sheets import Sheet, as_one_piece, by_sheet, sheet_batches
from postnet.pipeline.text import BlockText, read_blocks, read_everything
from postnet.results import Depth, Layout, Record
from postnet.runtime.devices import device_named, is_accelerator, on_device
from postnet.runtime.stopwatch import Stopwatch

CLEARER = 1.15  # times as legible that the second round must be, since it also reads show-through


class Site(Protocol):
    """Answers for a piece with what one site knows of its own mail."""

    def answer(self, judge: Judge, chooser: Chooser, text: PieceText, layout: Layout) -> Destination: ...


@dataclass(frozen=True)
class Pipeline:
    methods: Methods
    model: Model
    judge: Judge
    device: torch.device
    origin: tuple[float | None, str | Path | None]  # the `max_error` and the model that it was built with
    watch: Stopwatch = field(default_factory=Stopwatch)
    duplex: bool = False  # whether two pages are one piece
    barcodes: bool = False
    min_depth: Depth | None = None
    site: Site | None = None

    def __reduce__(self) -> tuple[Callable[..., "Pipeline"], tuple[object, ...]]:
        """A spawned worker builds its own: packed kernels cannot be pickled."""
        built = self.methods, *self.origin, self.judge.gazetteer.directory.path, str(self.device)
        return build_pipeline, (*built, self.duplex, self.barcodes, self.min_depth, self.site)

    def checked(self) -> "Pipeline":
        """Itself, after a warning if its model's calibration is stale. Its workers need not repeat that."""
        warn_if_stale(self.origin[1], self.methods.recognizer)
        return self

    def records_of(self, sources: Iterable[Source], layout: Layout, batch_size: int) -> Iterator[Record]:
        return (one.record for one in self.read_sources(sources, layout, batch_size))

    def read_sources(self, sources: Iterable[Source], layout: Layout, batch_size: int) -> Iterator[ReadPage]:
        for sheets in self.watch.timed("decode", self.sheets_of(sources, batch_size)):
            yield from chain.from_iterable(self.read_sheets(sheets, layout))

    def sheets_of(self, sources: Iterable[Source], batch_size: int) -> Iterator[list[Sheet]]:
        ahead = is_accelerator(self.device) or torch.get_num_threads() > 1
        return sheet_batches(page_batches(sources, batch_size, ahead), self.duplex, batch_size)

    def read_sheets(self, sheets: Sequence[Sheet], layout: Layout) -> list[list[ReadPage]]:
        """For each, the side that shows the destination, and any that could not be decoded."""
        return [
            [
                sides[place]._replace(record=at_least(self.min_depth, record))
                for place, record in as_one_piece([side.record for side in sides]).items()
            ]
            for sides in by_sheet(sheets, partial(self.read_pages, layout=layout))
        ]

    def read_pages(self, pages: list[Page], layout: Layout) -> list[ReadPage]:
        readable = [page for page in pages if page.error is None]
        read, images = partial(self.read_images, layout=layout), [page.image for page in readable]
        readings = iter(also_mirrored(read, images) if self.methods.has_second_round else read(images))
        return [
            ReadPage.unreadable(page)
            if page.error
            else ReadPage.of(page, next(readings), tracking_numbers(page.image) if self.barcodes else ())
            for page in pages
        ]

    @torch.inference_mode()
    def read_images(self, images: list[Tensor], layout: Layout) -> list[Reading]:
        """Of `(1, H, W)` uint8 images on the host."""
        blocks = self.first_round(images, layout)
        readings = {index: self.answered(block.text, layout) for index, block in blocks.items()}
        unsure = [
            index
            for index in range(len(images))
            if self.methods.has_second_round
            and not (index in blocks and is_settled(readings[index], blocks[index]))
        ]
        for index, text in zip(unsure, self.second_round([images[index] for index in unsure]), strict=True):
            again = (
                self.answered(text, layout)
                if text
                else Reading(without_answer(TOO_MUCH_TEXT), PieceText([], (0, 0), True))
            )
            if layout == "envelope" and again.destination.record.reason_code == UNSURE.code:
                again = self._with_barcodes(again, images[index])
            readings[index] = _better(readings[index], again, layout) if index in blocks else again
        for index, found in blocks.items() if self.methods == DEFAULT else ():
            readings[index] = readings[index]._replace(block=found.block)
        return [readings[index] for index in range(len(images))]

    @torch.inference_mode()
    def first_round(self, images: list[Tensor], layout: Layout) -> dict[int, BlockText]:
        """By index, for the images that the geometric finder may manage."""
        with self.watch("layout"):
            choosy = images and layout == "envelope" and self.methods.has_second_round
            plain = are_plain_scans(images) if choosy else [True] * len(images)
        chosen = {index: image for index, image in enumerate(images) if plain[index]}
        blocks = read_blocks(
            on_device(list(chosen.values()), self.device), layout, self.methods, self.model, self.watch
        )
        return dict(zip(chosen, blocks, strict=True))

    @torch.inference_mode()
    def second_round(self, images: list[Tensor]) -> list[PieceText | None]:
        return read_everything(on_device(images, self.device), self.methods, self.model, self.watch)

    def answered(self, text: PieceText, layout: Layout) -> Reading:
        with self.watch("interpretation"):
            if self.site:
                answer = self.site.answer(self.judge, self.model.chooser, text, layout)
                return Reading(answer, text, not text.whole)
            if layout == "envelope" and self.methods.block == "default":
                return Reading(choose_recipient(self.judge, self.model.chooser, text), text, not text.whole)
            return Reading(answer_block(self.judge, self.model.chooser.tagger, text), text, not text.whole)

    def _with_barcodes(self, reading: Reading, image: Tensor) -> Reading:
        """Korea Post's labels carry the postcode as a barcode, which is worth decoding only in doubt."""
        with self.watch("interpretation"):
            codes = postcodes_in_barcodes(image)
        again = self.answered(reading.text._replace(barcodes=codes), "envelope") if codes else reading
        return again if again.destination.evidence else reading  # five other digits are no conflict


def build_pipeline(
    preset: str | Methods,
    max_error: float | None,
    model: str | Path | None,
    directory: str | Path | None,
    device: str,
    duplex: bool = False,
    barcodes: bool = False,
    min_depth: Depth | None = None,
    site: Site | None = None,
) -> Pipeline:
    if not isinstance(preset, Methods) and preset not in PRESETS:
        raise SettingError(f"the preset must be {' or '.join(PRESETS)}, not {preset!r}")
    methods, place = preset if isinstance(preset, Methods) else PRESETS[preset], device_named(device)
    place = place if methods == DEFAULT else torch.device("cpu")  # the papers' stages work on lists of pixels
    loaded = load_model(model, methods, place)
    judge = Judge(directory, loaded.confidence, max_error)
    asked = max_error, model
    return Pipeline(
        methods, loaded, judge, place, asked, duplex=duplex, barcodes=barcodes, min_depth=min_depth, site=site
    )


def _better(first: Reading, second: Reading, layout: Layout) -> Reading:
    """The second round has seen more, and decides. Where neither has an answer, the more legible is shown."""
    lost = second.destination.record.reason_code in ("no_block", "no_address")
    if not (first.is_accepted or second.is_accepted) and (lost or (layout == "block" and second.text.lines)):
        clearer = CLEARER * legibility(first.destination.lines) > legibility(second.destination.lines)
        # A guess that nothing but its confidence holds back must not outlive the second round's verdict.
        if clearer and (layout == "block" or first.destination.evidence is None):
            return first
    return second._replace(as_it_stands=first.shows(second.destination.lines))
