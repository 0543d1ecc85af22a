"""The default stages from a grey envelope to its destination block, in the Python that TorchScript takes."""

from typing import NamedTuple

import torch
from torch import Tensor

from postnet.detection.geometric.binarize import ink_depth, remove_faint
from postnet.detection.geometric.block import locate_block
from postnet.detection.geometric.clutter import (
    remove_barcodes,
    remove_borders,
    remove_margins,
    remove_rules,
    remove_specks,
)
from postnet.ops.components import (
    Components,
    Regions,
    enclose,
    label_mask,
    select_components,
    select_regions,
)
from postnet.ops.lines import Lines, Parts
from postnet.ops.sampling import rescale
from postnet.runtime.devices import is_accelerator

ENVELOPE_HEIGHTS = (690, 1040)  # px of a 90 to 130 mm envelope at 200 dpi
WORKING_HEIGHT = 433  # px of a 110 mm envelope at 100 dpi, for images of another resolution
STROKE_REACH = 7  # px at the working scale; wider ink is a picture
EDGE_HALVINGS = 2  # generous, so that the thin strokes of a syllable hold together
MAX_TINT = 28  # grey levels, or a dark edge would hide faint writing beside it
SCRAP_GAP = 3  # px at the working scale, between the parts of a syllable
MAX_WORKING_SIDE = 3000  # px, however small the text or long the image


class Pages(NamedTuple):
    """A batch at the working scale, and its ink."""

    grey: Tensor  # (B, 1, H, W)
    depth: Tensor  # (B, 1, H, W)
    sizes: Tensor  # (B, 2) without padding
    scales: Tensor  # (B,) from each image
    components: Components


class Survey(NamedTuple):
    """The `N` components of a batch that are text, and which of them are its destinations."""

    pages: Pages
    text: Components
    in_block: Tensor  # (N,) whether a component of the text is of its piece's destination
    paragraph: Tensor  # (N,) for the others, their paragraph, or -1


def envelope_scales(images: list[Tensor]) -> list[float]:
    """Choose the scale that brings each envelope to about 100 dpi.

    It goes by the size alone, since resolution tags are so often missing or false.
    """
    scales: list[float] = []
    for image in images:
        side = min(image.shape[1:])
        usual = ENVELOPE_HEIGHTS[0] <= side <= ENVELOPE_HEIGHTS[1]
        scales.append(bounded_scale(image, 0.5 if usual else min(2.0, WORKING_HEIGHT / side)))
    return scales


def bounded_scale(image: Tensor, scale: float) -> float:
    """Lower a scale at which the image's longer side would pass `MAX_WORKING_SIDE`."""
    return min(scale, MAX_WORKING_SIDE / max(image.shape[1:]))


def find_ink(images: list[Tensor], scales: list[float]) -> Pages:
    """Scale `(1, H, W)` uint8 images, measure their ink's depth, and label it, all on their device."""
    grey, sizes = rescale(images, scales)
    step = len(images) if is_accelerator(grey.device) else 1  # one page stays in a processor's cache
    depths = [
        ink_depth(
            grey[first : first + step], sizes[first : first + step], STROKE_REACH, EDGE_HALVINGS, MAX_TINT
        )
        for first in range(0, len(images), step)
    ]
    return labelled(grey, torch.cat(depths), sizes, scales)


def labelled(grey: Tensor, depth: Tensor, sizes: Tensor, scales: list[float]) -> Pages:
    """Label the ink in `(B, 1, H, W)` uint8 grey and depth, less its specks."""
    components = remove_specks(label_mask(depth), len(scales))
    return Pages(grey, depth, sizes, torch.tensor(scales, device=grey.device), components)


def text_among(components: Components) -> Components:
    """Drop borders, barcodes and ruled lines."""
    return remove_rules(remove_barcodes(remove_borders(components)))


def locate_destinations(pages: Pages) -> Survey:
    """Tell each page's text from its clutter, and choose the destination in it."""
    text = text_among(remove_margins(pages.components, pages.sizes))
    in_block, paragraph = locate_block(text, pages.sizes)
    return Survey(pages, text, in_block, paragraph)


def whole_block(survey: Survey) -> Components:
    """Select the destinations' components."""
    return select_components(survey.text, survey.in_block)


def dark_block(survey: Survey) -> Components:
    """Select the destinations' components, less show-through and tints. This needs the depth of the ink."""
    return remove_faint(whole_block(survey), survey.pages.grey, survey.pages.depth)


def in_images(lines: Lines, scales: Tensor) -> Lines:
    """Bring lines from their pieces' `(B,)` working scales to each image's pixels."""
    scale, parts = scales[lines.piece][:, None], lines.parts
    parts = Parts(
        parts.line, parts.middle / scale[parts.line, 0], (parts.boxes / scale[parts.line]).round().long()
    )
    return Lines(
        lines.piece, (lines.boxes / scale).round().long(), lines.level_boxes / scale, lines.skew, parts
    )


def other_paragraphs(survey: Survey) -> Regions:
    """Box the writing outside each destination, in the pixels of its image."""
    others = (survey.paragraph >= 0) & ~survey.in_block
    paragraph = torch.unique(survey.paragraph[others], return_inverse=True)[1]
    paragraphs = enclose(select_regions(survey.text.regions, others), paragraph)
    piece, boxes = _with_scraps(paragraphs, select_regions(survey.text.regions, survey.paragraph < 0))
    return Regions(piece, (boxes / survey.pages.scales[piece][:, None]).round().long())


def _with_scraps(paragraphs: Regions, scraps: Regions) -> Regions:
    """Grow each paragraph by what touches it. A row of finals, as in 반송, is too low to be a line."""
    own, theirs = paragraphs.boxes[:, None], scraps.boxes
    gaps = torch.maximum(own[..., :2], theirs[:, :2]) - torch.minimum(own[..., 2:], theirs[:, 2:])
    touching = (paragraphs.piece[:, None] == scraps.piece) & (gaps[..., 0] < 0) & (gaps[..., 1] <= SCRAP_GAP)
    boxes = torch.cat([own, torch.where(touching[..., None], theirs, own)], 1)
    return Regions(paragraphs.piece, torch.cat([boxes[..., :2].amin(1), boxes[..., 2:].amax(1)], 1))
