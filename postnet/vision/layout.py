"""Chains the image stages by the chosen methods: from grey images to the lines of each destination."""

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.groups import group_max
from postnet.methods import DEFAULT, Methods
from postnet.results import Layout
from postnet.vision import binarizers, clutter
from postnet.vision.components import Components, Ink, Regions, select_components
from postnet.vision.lines import Lines, find_lines, find_lines_as_published, text_height
from postnet.vision.paper import block as paper_block
from postnet.vision.paper import clutter as paper_clutter
from postnet.vision.sampling import rescale
from postnet.vision.survey import (
    Pages,
    Survey,
    bounded_scale,
    dark_block,
    envelope_scales,
    find_ink,
    in_images,
    labelled,
    locate_destinations,
    text_among,
)

WORKING_TEXT_HEIGHT = 18  # px that a block's syllables are brought to
SURVEY_SIDE = 1000  # px; a block is shrunk to this to measure its text


def survey_images(images: list[Tensor], layout: Layout, methods: Methods = DEFAULT) -> Survey:
    return (survey_envelopes if layout == "envelope" else survey_blocks)(images, methods)


def survey_envelopes(images: list[Tensor], methods: Methods = DEFAULT) -> Survey:
    """Find the destination on each `(1, H, W)` uint8 envelope."""
    pages = _inked(images, envelope_scales(images), methods.binarizer)
    if methods.block != "paper":
        return locate_destinations(pages)
    text = paper_clutter.remove_barcodes(paper_clutter.remove_noise(pages.components, pages.sizes))
    return Survey(pages, text, paper_block.locate_block(text, pages.sizes), torch.full_like(text.area, -1))


def survey_blocks(images: list[Tensor], methods: Methods = DEFAULT) -> Survey:
    """The same for images that show only text, of any size."""
    first = [min(1.0, SURVEY_SIDE / max(image.shape[1:])) for image in images]
    heights = text_height(
        clutter.remove_rules(find_ink(images, first).components).regions, len(images)
    ).tolist()
    scales = [
        bounded_scale(image, scale * min(2.0, WORKING_TEXT_HEIGHT / height) if height else scale)
        for image, scale, height in zip(images, first, heights, strict=True)
    ]
    pages = _inked(images, scales, methods.binarizer)
    text = text_among(pages.components)
    return Survey(pages, text, torch.ones_like(text.area, dtype=torch.bool), torch.full_like(text.area, -1))


def block_lines(survey: Survey, methods: Methods = DEFAULT) -> Lines:
    """The destinations' lines, in the pixels of their images."""
    block = (
        dark_block(survey)
        if methods.binarizer == "default"
        else select_components(survey.text, survey.in_block)
    )
    divide = find_lines_as_published if methods.lines == "paper" else find_lines
    return in_images(divide(block, len(survey.pages.scales)), survey.pages.scales)


def other_lines(survey: Survey, below: Tensor) -> Lines:
    """The lines of the other paragraphs that reach under `below` `(B,)`, a height in each image."""
    piece, boxes = survey.text.regions
    others = ~survey.in_block & (survey.paragraph >= 0)
    paragraph = survey.paragraph.clamp_min(0)
    low = group_max(
        (others & (boxes[:, 3] > (below * survey.pages.scales)[piece])).long(), paragraph, len(piece) + 1
    )
    wanted = others & (low[paragraph] > 0)
    (ink, label, (piece, boxes), area) = select_components(survey.text, wanted)
    # Each paragraph has a size and a skew of its own, so it stands in for a piece.
    paragraphs, own = paragraph[wanted].unique(return_inverse=True)
    lines = find_lines(
        Components(Ink(own[label], ink.y, ink.x), label, Regions(own, boxes), area), len(paragraphs)
    )
    return in_images(
        lines._replace(piece=group_max(piece, own, len(paragraphs))[lines.piece]), survey.pages.scales
    )


def _inked(images: list[Tensor], scales: list[float], binarizer: str) -> Pages:
    if binarizer == "default":
        return find_ink(images, scales)
    # The papers threshold at 200 dpi, and then halve by a 2x2 OR.
    masks = binarizers.BY_NAME[binarizer](*rescale(images, [2 * scale for scale in scales]))
    grey, sizes = rescale(images, scales)
    return labelled(grey, F.max_pool2d(masks.float(), 2, ceil_mode=True).byte(), sizes, scales)
