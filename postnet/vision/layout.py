"""Chains the image stages: from grey images to the lines of each destination."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.groups import group_max
from postnet.methods import DEFAULT, Methods
from postnet.results import Layout
from postnet.vision import binarizers, clutter
from postnet.vision.binarize import ink_depth, remove_faint
from postnet.vision.block import locate_block
from postnet.vision.components import Components, Ink, Regions, ink_of, label_components, select_components
from postnet.vision.lines import Lines, Parts, find_lines, find_lines_as_published, text_height
from postnet.vision.paper import block as paper_block
from postnet.vision.paper import clutter as paper_clutter
from postnet.vision.sampling import rescale

ENVELOPE_HEIGHTS = (690, 1040)  # px of a 90 to 130 mm envelope at 200 dpi
WORKING_HEIGHT = 433  # px of a 110 mm envelope at 100 dpi, for images of another resolution
WORKING_TEXT_HEIGHT = 18  # px that a block's syllables are brought to
STROKE_REACH = 7  # px at the working scale; wider ink is a picture
EDGE_RATIO = 4  # generous, so that the thin strokes of a syllable hold together
MAX_TINT = 28  # grey levels, or a dark edge would hide faint writing beside it
SURVEY_SIDE = 1000  # px; a block is shrunk to this to measure its text
MAX_WORKING_SIDE = 3000  # px, however small the text or long the image


class Survey(NamedTuple):
    """The text of a batch at the working scale."""

    text: Components
    in_block: Tensor  # (N,) whether a component is of its piece's destination
    paragraph: Tensor  # (N,) for the others, their paragraph, or -1
    grey: Tensor  # (B, 1, H, W)
    depth: Tensor  # (B, 1, H, W)
    scales: Tensor  # (B,) from each image


def survey_images(images: list[Tensor], layout: Layout, methods: Methods = DEFAULT) -> Survey:
    return (survey_envelopes if layout == "envelope" else survey_blocks)(images, methods)


def survey_envelopes(images: list[Tensor], methods: Methods = DEFAULT) -> Survey:
    """Find the destination on each `(1, H, W)` uint8 envelope."""
    scales = [_bounded(image, _envelope_scale(min(image.shape[1:]))) for image in images]
    components, grey, depth, sizes = _components(images, scales, methods.binarizer)
    if methods.block == "paper":
        text = paper_clutter.remove_barcodes(paper_clutter.remove_noise(components, sizes))
        in_block, paragraph = paper_block.locate_block(text, sizes), torch.full_like(text.area, -1)
    else:
        text = _text(clutter.remove_margins(components, sizes))
        in_block, paragraph = locate_block(text, sizes)
    return Survey(text, in_block, paragraph, grey, depth, torch.tensor(scales, device=sizes.device))


def survey_blocks(images: list[Tensor], methods: Methods = DEFAULT) -> Survey:
    """The same for images that show only text, of any size."""
    first = [min(1.0, SURVEY_SIDE / max(image.shape[1:])) for image in images]
    components = _components(images, first, DEFAULT.binarizer)[0]
    heights = text_height(clutter.remove_rules(components).regions, len(images)).tolist()
    scales = [
        _bounded(image, scale * min(2.0, WORKING_TEXT_HEIGHT / height) if height else scale)
        for image, scale, height in zip(images, first, heights, strict=True)
    ]
    components, grey, depth, sizes = _components(images, scales, methods.binarizer)
    text = _text(components)
    everything, nothing = torch.ones_like(text.area, dtype=torch.bool), torch.full_like(text.area, -1)
    return Survey(text, everything, nothing, grey, depth, torch.tensor(scales, device=sizes.device))


def block_lines(survey: Survey, methods: Methods = DEFAULT) -> Lines:
    """The destinations' lines, in the pixels of their images."""
    block = select_components(survey.text, survey.in_block)
    if methods.binarizer == "default":
        block = remove_faint(block, survey.grey, survey.depth)
    divide = find_lines_as_published if methods.lines == "paper" else find_lines
    return _in_images(divide(block, len(survey.scales)), survey.scales)


def other_lines(survey: Survey, below: Tensor) -> Lines:
    """The lines of the other paragraphs that reach under `below` `(B,)`, a height in each image."""
    piece, boxes = survey.text.regions
    others = ~survey.in_block & (survey.paragraph >= 0)
    paragraph = survey.paragraph.clamp_min(0)
    low = group_max(
        (others & (boxes[:, 3] > (below * survey.scales)[piece])).long(), paragraph, len(piece) + 1
    )
    wanted = others & (low[paragraph] > 0)
    (ink, label, (piece, boxes), area) = select_components(survey.text, wanted)
    # Each paragraph has a size and a skew of its own, so it stands in for a piece.
    paragraphs, own = paragraph[wanted].unique(return_inverse=True)
    lines = find_lines(
        Components(Ink(own[label], ink.y, ink.x), label, Regions(own, boxes), area), len(paragraphs)
    )
    return _in_images(
        lines._replace(piece=group_max(piece, own, len(paragraphs))[lines.piece]), survey.scales
    )


def _envelope_scale(short_side: int) -> float:
    if ENVELOPE_HEIGHTS[0] <= short_side <= ENVELOPE_HEIGHTS[1]:
        return 0.5
    return min(2.0, WORKING_HEIGHT / short_side)


def _bounded(image: Tensor, scale: float) -> float:
    return min(scale, MAX_WORKING_SIDE / max(image.shape[1:]))


def _components(
    images: list[Tensor], scales: list[float], binarizer: str
) -> tuple[Components, Tensor, Tensor, Tensor]:
    """The components, and the grey images, ink depths and sizes at the working scale."""
    grey, sizes = rescale(images, scales)
    if binarizer == "default":
        depth = ink_depth(grey, sizes, STROKE_REACH, EDGE_RATIO, MAX_TINT)
    else:  # the papers threshold at 200 dpi, and then halve by a 2x2 OR
        masks = binarizers.BY_NAME[binarizer](*rescale(images, [2 * scale for scale in scales]))
        depth = F.max_pool2d(masks.float(), 2, ceil_mode=True)
    return clutter.remove_specks(label_components(ink_of(depth > 0)), len(images)), grey, depth, sizes


def _text(components: Components) -> Components:
    return clutter.remove_rules(clutter.remove_barcodes(clutter.remove_frames(components)))


def _in_images(lines: Lines, scales: Tensor) -> Lines:
    scale, parts = scales[lines.piece, None], lines.parts
    parts = Parts(
        parts.line, parts.middle / scale[parts.line, 0], (parts.boxes / scale[parts.line]).round().long()
    )
    return Lines(
        lines.piece, (lines.boxes / scale).round().long(), lines.level_boxes / scale, lines.skew, parts
    )
