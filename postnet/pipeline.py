"""Takes a batch of images through every stage, to their records."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median

import torch
from torch import Tensor

from postnet.address.destination import Destination, choose_destination
from postnet.address.interpreter import Judge
from postnet.address.paragraphs import SENDER_BAND
from postnet.address.read_lines import ReadLine
from postnet.batches import Page, error_record, page_batches
from postnet.devices import device_named
from postnet.errors import SettingError
from postnet.methods import PRESETS, Methods
from postnet.model import Model, load_model
from postnet.results import AddressRecord, Layout, Line, Record, around
from postnet.transcription import transcribe
from postnet.vision.layout import Survey, block_lines, other_lines, survey_images

BLOCK_MARGIN = 0.25  # line heights around the ink, so that a crop of the block loses no pale stroke
MAX_OTHER_LINES = 40  # a page with more is no envelope


@dataclass(frozen=True)
class Pipeline:
    methods: Methods
    model: Model
    judge: Judge
    device: torch.device

    def read_files(self, paths: Iterable[str | Path], layout: Layout, batch_size: int) -> Iterator[Record]:
        for pages in page_batches(paths, batch_size, self.device):
            yield from self.read_pages(pages, layout)

    def read_pages(self, pages: list[Page], layout: Layout) -> list[Record]:
        readable = [page for page in pages if page.error is None]
        records = iter(
            self.read([page.image for page in readable], [page.source for page in readable], layout)
        )
        return [
            error_record(page) if page.error else replace(next(records), page=page.number) for page in pages
        ]

    def read(self, images: list[Tensor], sources: list[str], layout: Layout) -> list[Record]:
        """A record for each `(1, H, W)` uint8 image."""
        return list(map(_record, self.destinations(images, sources, layout), images))

    @torch.inference_mode()
    def destinations(self, images: list[Tensor], sources: list[str], layout: Layout) -> list[Destination]:
        if not images:
            return []
        survey = survey_images(images, layout, self.methods)
        blocks = transcribe(images, block_lines(survey, self.methods), self.model, self.methods)
        if layout == "envelope" and self.methods.block == "default":
            return self._chosen(images, sources, survey, blocks)
        return list(map(self._as_found, blocks, sources))

    def _as_found(self, lines: list[ReadLine], source: str) -> Destination:
        if not lines:
            reason = "no address block was found"
            return Destination(
                AddressRecord(source=source, status="review", reason=reason, reason_code="no_block"), []
            )
        record, _, evidence = self.judge.interpret([line.choices for line in lines], source)
        return Destination(record, lines, evidence)

    def _chosen(
        self, images: list[Tensor], sources: list[str], survey: Survey, blocks: list[list[ReadLine]]
    ) -> list[Destination]:
        """Choose among the lines read. Where a part is missing, read the rest and choose again."""

        def choose(piece: int, lines: list[ReadLine]) -> Destination:
            if not lines:
                return self._as_found(lines, sources[piece])
            height, width = images[piece].shape[1:]
            return choose_destination(self.judge, lines, (width, height), sources[piece])

        found = [choose(piece, lines) for piece, lines in enumerate(blocks)]
        if all(one.is_complete for one in found):
            return found
        below = [image.shape[1] * _share_to_skip(one) for image, one in zip(images, found, strict=True)]
        more = other_lines(survey, survey.scales.new_tensor(below))
        for piece, lines in enumerate(transcribe(images, more, self.model, self.methods)):
            if 0 < len(lines) <= MAX_OTHER_LINES:
                again = choose(piece, blocks[piece] + lines)
                if _improves(again, found[piece]):
                    found[piece] = again
        return found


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
    return SENDER_BAND if destination.record.status == "accepted" else 0.0


def _improves(again: Destination, first: Destination) -> bool:
    """More text may complete an answer or cast doubt on it, but the sender's alone is no news."""
    return first.record.status == "accepted" or again.record.reason_code not in (
        "no_address",
        "sender_address",
    )


def _record(destination: Destination, image: Tensor) -> Record:
    lines = tuple(Line(text=line.text, box=line.box, words=line.words) for line in destination.lines)
    if not lines:
        return Record(**vars(destination.record))
    x0, y0, x1, y1 = around(line.box for line in lines)
    margin, (height, width) = (
        round(BLOCK_MARGIN * median(line.box[3] - line.box[1] for line in lines)),
        image.shape[1:],
    )
    block = max(0, x0 - margin), max(0, y0 - margin), min(width, x1 + margin), min(height, y1 + margin)
    return Record(**vars(destination.record), block=block, lines=lines)
