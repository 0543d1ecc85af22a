"""Takes a batch through a pipeline's rounds. Each round reads what those before it left unsure."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, compress
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from postnet.address.model_files import warn_if_stale
from postnet.address.recipient.choice import TOO_MUCH_TEXT, Chooser, without_answer
from postnet.address.search.confidence import load_confidence
from postnet.address.search.decision import UNSURE
from postnet.address.search.judge import Judge
from postnet.address.site.site import Site
from postnet.address.tagging.text_lines import PieceText
from postnet.detection.barcodes import tracking_numbers
from postnet.errors import SettingError
from postnet.io.images.batches import Page, Source, page_batches
from postnet.pipeline.composition import Recipe, compose
from postnet.pipeline.depths import at_least
from postnet.pipeline.methods import PRESETS, Methods
from postnet.pipeline.pages import Reading, ReadPage, Sighting
from postnet.pipeline.settling import better
from postnet.pipeline.sheets import Sheet, as_one_piece, by_sheet, sheet_batches
from postnet.pipeline.stages import Round, Stages
from postnet.results import Depth, Layout, Record
from postnet.runtime.devices import device_named, is_accelerator, on_device
from postnet.runtime.stopwatch import Stopwatch


@dataclass(frozen=True)
class Pipeline:
    """Reads mail by its stages, chooses the recipient, and has the judge verify the address."""

    stages: Stages
    chooser: Chooser
    judge: Judge
    device: torch.device
    recipe: Recipe  # of the stages
    max_error: float | None = None  # that the judge was made for
    duplex: bool = False  # whether two pages are one piece
    barcodes: bool = False  # whether tracking numbers are searched for
    min_depth: Depth | None = None
    site: Site | None = None
    watch: Stopwatch = field(default_factory=Stopwatch)

    def __reduce__(self) -> tuple[Callable[..., "Pipeline"], tuple[object, ...]]:
        """A spawned worker builds its own: packed kernels cannot be pickled."""
        recipe, directory = self.recipe, self.judge.gazetteer.directory.path
        built = recipe.methods, self.max_error, recipe.model, directory, str(self.device)
        return build_pipeline, (*built, self.duplex, self.barcodes, self.min_depth, self.site, recipe.without)

    def checked(self) -> "Pipeline":
        """Warn if the model's calibration is stale, and return the pipeline. Workers need not repeat that."""
        warn_if_stale(self.recipe.model, self.recipe.methods.recognizer)
        return self

    def records_of(self, sources: Iterable[Source], layout: Layout, batch_size: int) -> Iterator[Record]:
        """Read files, folders and images, and give each piece's record in order, as its batch finishes."""
        for sheets in self.sheets_of(sources, batch_size):
            yield from (one.record for one in chain.from_iterable(self.read_sheets(sheets, layout)))

    def sheets_of(self, sources: Iterable[Source], batch_size: int) -> Iterator[list[Sheet]]:
        """Decode the sources into batches of about `batch_size` pages, grouped by piece."""
        ahead = is_accelerator(self.device) or torch.get_num_threads() > 1
        batches = sheet_batches(page_batches(sources, batch_size, ahead), self.duplex, batch_size)
        return self.watch.timed("decode", batches)

    def read_sheets(self, sheets: Sequence[Sheet], layout: Layout) -> list[list[ReadPage]]:
        """Read a batch. Each sheet gives the side that shows the destination, and any that cannot be read."""
        return [
            [
                sides[place]._replace(record=at_least(self.min_depth, record))
                for place, record in as_one_piece([side.record for side in sides]).items()
            ]
            for sides in by_sheet(sheets, partial(self.read_pages, layout=layout))
        ]

    def read_pages(self, pages: list[Page], layout: Layout) -> list[ReadPage]:
        """Give each page its record. A page that could not be decoded gets an `error` record."""
        images = [page.image for page in pages if page.error is None]
        readings = self.read_images(images, layout)
        for reread in self.stages.rereads:
            readings = reread(partial(self.read_images, layout=layout), images, readings)
        remaining = iter(readings)
        return [
            ReadPage.unreadable(page)
            if page.error
            else ReadPage.of(page, next(remaining), tracking_numbers(page.image) if self.barcodes else ())
            for page in pages
        ]

    def read_images(self, images: list[Tensor], layout: Layout) -> list[Reading]:
        """Take `(1, H, W)` uint8 images on the host through the rounds, each until its answer stands."""
        readings: dict[int, Reading] = {}
        unsettled = dict(enumerate(images))
        for round_ in self.stages.rounds:
            for index, sighting in self._run(round_, unsettled, layout).items():
                reading = self._reading_of(sighting, layout, partial(round_.postcodes, images[index]))
                readings[index] = better(readings[index], reading, layout) if index in readings else reading
                if round_.settles(reading, sighting):
                    del unsettled[index]
        return [readings[index] for index in range(len(images))]

    def sightings(self, image: Tensor, layout: Layout) -> list[Sighting]:
        """Read a `(1, H, W)` uint8 image in every round that takes it, however sure the first is."""
        return [
            one for round_ in self.stages.rounds for one in self._run(round_, {0: image}, layout).values()
        ]

    def answered(self, text: PieceText, layout: Layout) -> Reading:
        """Choose the destination in a piece's text, and verify it. A site answers where there is one."""
        with self.watch("interpretation"):
            answer = self.stages.answers[layout]
            answer = partial(self.site.answer, answer) if self.site else answer
            return Reading(answer(self.judge, self.chooser, text), text, not text.whole)

    @torch.inference_mode()
    def _run(self, round_: Round[Any], images: dict[int, Tensor], layout: Layout) -> dict[int, Sighting]:
        """Run both halves of a round on those of the numbered images that it takes."""
        with self.watch("layout"):
            taken = list(compress(images, round_.takes(list(images.values()), layout))) if images else []
        if not taken:
            return {}
        seen = round_.look(on_device([images[index] for index in taken], self.device), layout, self.watch)
        with self.watch("recognition"):
            return dict(zip(taken, round_.transcribe(seen), strict=True))

    def _reading_of(
        self, sighting: Sighting, layout: Layout, postcodes: Callable[[], tuple[str, ...]]
    ) -> Reading:
        """Korea Post's labels carry the postcode as a barcode, which is worth decoding only in doubt."""
        if sighting.text is None:
            return Reading(without_answer(TOO_MUCH_TEXT), PieceText([], (0, 0), True))
        reading = self.answered(sighting.text, layout)
        if layout == "envelope" and reading.destination.record.reason_code == UNSURE.code:
            with self.watch("interpretation"):
                codes = postcodes()
            again = self.answered(sighting.text._replace(barcodes=codes), layout) if codes else reading
            reading = again if again.destination.evidence else reading  # five other digits are no conflict
        return reading._replace(block=sighting.block)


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
    without: Collection[str] = (),
) -> Pipeline:
    """Load a model and a directory, and compose the pipeline that reads with them.

    Args:
        preset: `default`, `paper`, or a variant for each stage.
        max_error: the share of the accepted pieces that may be wrong, or None for the default.
        model: a model's folder, or None for the bundled one.
        directory: a directory's file, or None for the bundled one.
        device: `auto`, `cpu`, `cuda`, `cuda:N` or `mps`, for the work on pixels and the networks.
        duplex: whether two pages are the sides of one piece.
        barcodes: whether to search each page for tracking numbers.
        min_depth: an answer that is verified less deeply goes to review.
        site: answers in each round, with what it knows of its own mail.
        without: the `MECHANISMS` to leave out, for an evaluation.
    """
    if not isinstance(preset, Methods) and preset not in PRESETS:
        raise SettingError(f"the preset must be {' or '.join(PRESETS)}, not {preset!r}")
    recipe = Recipe(preset if isinstance(preset, Methods) else PRESETS[preset], model, frozenset(without))
    place, confidence = device_named(device), load_confidence(model, recipe.methods.recognizer)
    chooser, stages = Chooser.load(model), compose(recipe, place)
    judge = Judge(directory, confidence, max_error)
    return Pipeline(stages, chooser, judge, place, recipe, max_error, duplex, barcodes, min_depth, site)
