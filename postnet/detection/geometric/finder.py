"""Chains the geometric stages: from grey images to the lines of each destination."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor, nn

from postnet.detection.geometric.clutter import remove_rules
from postnet.detection.geometric.lines import find_lines, text_height
from postnet.detection.geometric.survey import (
    Pages,
    Survey,
    bounded_scale,
    dark_block,
    envelope_scales,
    find_ink,
    in_images,
    locate_destinations,
    text_among,
)
from postnet.ops.components import Components
from postnet.ops.lines import Lines
from postnet.results import Layout

WORKING_TEXT_HEIGHT = 18  # px that a crop's syllables are brought to
SURVEY_SIDE = 1000  # px; a crop is shrunk to this to measure its text


class BlockFinder(nn.Module):
    """Finds each image's destination block and its lines, by the stages that it is given.

    Args:
        ink: brings images to the given scales, and labels their ink.
        locate: tells the text from the clutter, and chooses the destination in it.
        block: takes the destination's components out of that survey.
        divide: divides the blocks of so many pieces into lines.
    """

    def __init__(
        self,
        ink: Callable[[list[Tensor], list[float]], Pages] = find_ink,
        locate: Callable[[Pages], Survey] = locate_destinations,
        block: Callable[[Survey], Components] = dark_block,
        divide: Callable[[Components, int], Lines] = find_lines,
    ) -> None:
        super().__init__()
        self.ink, self.locate, self.block, self.divide = ink, locate, block, divide

    def find(self, images: list[Tensor], layout: Layout) -> tuple[Survey, Lines]:
        """Survey one or more `(1, H, W)` uint8 images. The lines are in their pixels, and on their device."""
        return self(images) if layout == "envelope" else self._with_lines(self._survey_crops(images))

    def forward(self, images: list[Tensor]) -> tuple[Survey, Lines]:
        """Do the same for envelopes alone, in the Python that TorchScript takes."""
        return self._with_lines(self.locate(self.ink(images, envelope_scales(images))))

    def _survey_crops(self, images: list[Tensor]) -> Survey:
        """A crop shows only the destination, at any size."""
        first = [min(1.0, SURVEY_SIDE / max(image.shape[1:])) for image in images]
        heights = text_height(remove_rules(find_ink(images, first).components).regions, len(images)).tolist()
        scales = [
            bounded_scale(image, scale * min(2.0, WORKING_TEXT_HEIGHT / height) if height else scale)
            for image, scale, height in zip(images, first, heights, strict=True)
        ]
        pages = self.ink(images, scales)
        text = text_among(pages.components)
        return Survey(
            pages, text, torch.ones_like(text.area, dtype=torch.bool), torch.full_like(text.area, -1)
        )

    def _with_lines(self, survey: Survey) -> tuple[Survey, Lines]:
        scales = survey.pages.scales
        return survey, in_images(self.divide(self.block(survey), len(scales)), scales)


class BlockLines(NamedTuple):
    """The `N` lines that were taken for one piece's destination."""

    boxes: Tensor  # (N, 4)
    level_boxes: Tensor  # (N, 4)
    skew: Tensor  # (N,) radians
    scale: float  # at which they were found


def by_piece(survey: Survey, lines: Lines) -> list[BlockLines]:
    """Share a batch's lines out among its pieces."""
    scales = survey.pages.scales.tolist()
    counts = torch.bincount(lines.piece, minlength=len(scales)).tolist()
    fields = (field.split(counts) for field in (lines.boxes, lines.level_boxes, lines.skew))
    return list(map(BlockLines, *fields, scales))
