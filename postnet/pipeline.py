"""Takes a batch of images through every stage, to their records."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from operator import add
from pathlib import Path

import torch
from torch import Tensor

from postnet.address.destination import Destination, choose_destination
from postnet.address.interpreter import Judge
from postnet.address.paragraphs import SENDER_BAND
from postnet.address.read_lines import ReadLine
from postnet.devices import device_named
from postnet.errors import SettingError
from postnet.groups import group_max, where_true
from postnet.images.batches import Page, Source, page_batches
from postnet.methods import PRESETS, Methods
from postnet.model import Model, load_model
from postnet.orientation import Reading, search
from postnet.prose import as_prose
from postnet.read_pages import ReadPage
from postnet.recognition.cascade import Cascade
from postnet.results import AddressRecord, Layout, Record
from postnet.stopwatch import Stopwatch
from postnet.transcription import transcribe
from postnet.vision.framing import are_filled, are_shadowed, show_no_background
from postnet.vision.layout import Survey, block_lines, other_lines, survey_images
from postnet.vision.lines import Lines, select_lines
from postnet.vision.parcels import lifted_line
from postnet.vision.views import View

MAX_OTHER_LINES = 60  # a page with more is no envelope


@dataclass(frozen=True)
class Pipeline:
    methods: Methods
    model: Model
    judge: Judge
    device: torch.device
    watch: Stopwatch = field(default_factory=Stopwatch)

    def read_files(self, sources: Iterable[Source], layout: Layout, batch_size: int) -> Iterator[Record]:
        return (one.record for one in self.read_sources(sources, layout, batch_size))

    def read_sources(self, sources: Iterable[Source], layout: Layout, batch_size: int) -> Iterator[ReadPage]:
        for pages in self.watch.timed("decode", page_batches(sources, batch_size, self.device)):
            yield from self.read_pages(pages, layout)

    def read_pages(self, pages: list[Page], layout: Layout) -> list[ReadPage]:
        readable = [page for page in pages if page.error is None]
        readings = iter(self.readings([page.image for page in readable], layout))
        return [
            ReadPage.unreadable(page) if page.error else ReadPage.of(page, next(readings)) for page in pages
        ]

    @torch.inference_mode()
    def readings(self, images: list[Tensor], layout: Layout) -> list[Reading]:
        """Of `(1, H, W)` uint8 images. Those that look like plain scans are first read as they stand."""
        if not images or self.methods.block == "paper":
            return self._read_views(list(map(View, images)), layout)
        with self.watch("layout"):
            bare = show_no_background(images) if layout == "envelope" else [True] * len(images)
        lying = [layout == "block" or image.shape[2] >= image.shape[1] for image in images]
        plain = {index: View(image) for index, image in enumerate(images) if bare[index] and lying[index]}
        first = dict(zip(plain, self._read_views(list(plain.values()), layout), strict=True))

        def read(view: View) -> Reading:
            return self._read_views([view], layout)[0]

        def settled(index: int) -> Reading:
            if (reading := first.get(index)) and reading.needs_no_search(layout):
                return reading
            with self.watch("orientation"):
                return search(read, images[index], layout, bare[index], reading)

        return list(map(settled, range(len(images))))

    def _read_views(self, views: list[View], layout: Layout) -> list[Reading]:
        if not views:
            return []
        images = [view.image for view in views]
        with self.watch("layout"):
            survey = survey_images(images, layout, self.methods)
            lines = block_lines(survey, self.methods)
            skews = group_max(lines.skew, lines.piece, len(views)).tolist()
            filled, shadowed = are_filled(images, survey), are_shadowed(survey, lines)
        blocks = self._transcribe(images, lines)
        for block, view in zip(blocks, views, strict=True):
            for box, line in view.lifted:
                (read,) = self._transcribe([line], lifted_line(line))
                block += [one._replace(text=one.text.replace(" ", ""), box=box, words=()) for one in read]
        with self.watch("interpretation"):
            if layout == "envelope" and self.methods.block == "default":
                found, texts = self._chosen(images, survey, blocks)
            else:
                found, texts = list(map(self._as_found, blocks)), blocks
        return list(map(Reading, found, views, skews, filled, shadowed, texts))

    def _transcribe(self, images: list[Tensor], lines: Lines) -> list[list[ReadLine]]:
        with self.watch("recognition"):
            return transcribe(images, lines, self.model, self.methods)

    def _as_found(self, lines: list[ReadLine]) -> Destination:
        if not lines:
            reason = "no address block was found"
            return Destination(
                AddressRecord(source="", status="review", reason=reason, reason_code="no_block"), []
            )
        record, _, evidence = self.judge.interpret([line.choices for line in lines], "")
        if record.reason_code == "no_address" and isinstance(self.model.reader, Cascade):
            lines = list(map(as_prose, lines))
        return Destination(record, lines, evidence)

    def _chosen(
        self, images: list[Tensor], survey: Survey, blocks: list[list[ReadLine]]
    ) -> tuple[list[Destination], list[list[ReadLine]]]:
        """Choose among the lines read. Where a part is missing, read the rest and choose again.

        Also returns all the lines that were read of each piece.
        """

        def choose(piece: int, lines: list[ReadLine]) -> Destination:
            if not lines:
                return self._as_found(lines)
            height, width = images[piece].shape[1:]
            return choose_destination(self.judge, lines, (width, height))

        found = [choose(piece, lines) for piece, lines in enumerate(blocks)]
        if all(one.is_complete for one in found):
            return found, blocks
        below = [image.shape[1] * _share_to_skip(one) for image, one in zip(images, found, strict=True)]
        with self.watch("layout"):
            more = other_lines(survey, survey.pages.scales.new_tensor(below))
            few = torch.bincount(more.piece, minlength=len(images)) <= MAX_OTHER_LINES
            more = select_lines(more, where_true(few[more.piece]))
        texts = list(map(add, blocks, self._transcribe(images, more)))
        for piece, lines in enumerate(texts):
            if len(lines) > len(blocks[piece]) and _improves(again := choose(piece, lines), found[piece]):
                found[piece] = again
        return found, texts


def build_pipeline(
    preset: str | Methods,
    max_error: float | None,
    model: str | Path | None,
    directory: str | Path | None,
    device: str,
) -> Pipeline:
    if not isinstance(preset, Methods) and preset not in PRESETS:
        raise SettingError(f"the preset must be {' or '.join(PRESETS)}, not {preset!r}")
    methods, place = preset if isinstance(preset, Methods) else PRESETS[preset], device_named(device)
    loaded = load_model(model, methods.recognizer, place)
    return Pipeline(methods, loaded, Judge(directory, loaded.confidence, max_error), place)


def _share_to_skip(destination: Destination) -> float:
    """How much of the image, from the top, cannot hold anything that the destination lacks."""
    if destination.is_complete:
        return 2.0
    return SENDER_BAND if destination.record.status == "accepted" and destination.is_addressed else 0.0


def _improves(again: Destination, first: Destination) -> bool:
    """More text may complete an answer or cast doubt on it, but the sender's alone is no news."""
    return first.record.status == "accepted" or again.record.reason_code not in (
        "no_address",
        "sender_address",
    )
