"""Chains the image stages by the chosen methods: from grey images to the lines of each destination."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.detection import binarizers
from postnet.detection.geometric import clutter
from postnet.detection.geometric.lines import TALL_SHARE, find_lines, find_lines_as_published, text_height
from postnet.detection.geometric.merging import close_pairs
from postnet.detection.geometric.survey import (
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
from postnet.detection.methods import DEFAULT, Methods
from postnet.detection.paper import block as paper_block
from postnet.detection.paper import clutter as paper_clutter
from postnet.ops.components import Components, Ink, Regions, enclose, extents, select_components
from postnet.ops.groups import group_max
from postnet.ops.lines import Lines
from postnet.ops.sampling import rescale
from postnet.results import Layout

WORKING_TEXT_HEIGHT = 18  # px that a block's syllables are brought to
FINAL_GAP = 4  # px
ONE_LINE = 1.2  # text heights
SURVEY_SIDE = 1000  # px; a block is shrunk to this to measure its text


class Block(NamedTuple):
    """The `N` lines that the geometric finder takes for one piece's destination."""

    level_boxes: Tensor  # (N, 4)
    skew: Tensor  # (N,)
    scale: float  # at which they were found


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
    if methods.block == methods.lines == "paper":  # the paper on lines takes a region with nothing but text
        block = text_among(block)
    divide = find_lines_as_published if methods.lines == "paper" else find_lines
    return in_images(divide(block, len(survey.pages.scales)), survey.pages.scales)


def blocks_of(survey: Survey, lines: Lines) -> list[Block]:
    counts = torch.bincount(lines.piece, minlength=len(survey.pages.scales)).tolist()
    return list(
        map(Block, lines.level_boxes.split(counts), lines.skew.split(counts), survey.pages.scales.tolist())
    )


def other_lines(survey: Survey, below: Tensor) -> Lines:
    """The lines of the other paragraphs that reach under `below` `(B,)`, a height in each image."""
    piece, boxes = survey.text.regions
    paragraph = _with_finals(
        survey.text.regions, survey.paragraph.masked_fill(survey.in_block, -1), survey.paragraph < 0
    )
    others, paragraph = paragraph >= 0, paragraph.clamp_min(0)
    low = group_max(
        (others & (boxes[:, 3] > (below * survey.pages.scales)[piece])).long(), paragraph, len(piece) + 1
    )
    wanted = others & (low[paragraph] > 0)
    (ink, label, (piece, boxes), area) = select_components(survey.text, wanted)
    # Each paragraph has a size and a skew of its own, so it stands in for a piece.
    paragraphs, own = paragraph[wanted].unique(return_inverse=True)
    owner, height = group_max(piece, own, len(paragraphs)), extents(enclose(Regions(own, boxes), own))[1]
    # A word such as 받는분 has no component as tall as its syllables, so the rest of the page measures it.
    one_line = height <= ONE_LINE * text_height(survey.text.regions, len(below), TALL_SHARE)[owner]
    apart = Components(Ink(own[label], ink.y, ink.x), label, Regions(own, boxes), area)
    lines = find_lines(apart, len(paragraphs), height * one_line)
    return in_images(lines._replace(piece=owner[lines.piece]), survey.pages.scales)


def _with_finals(regions: Regions, paragraph: Tensor, scraps: Tensor) -> Tensor:
    """Give each scrap the paragraph just above it: a row of small finals is too low to count as a line."""
    pairs = close_pairs(regions, FINAL_GAP)
    under = scraps[pairs.second] & (pairs.x_gap < 0)
    return paragraph.scatter_reduce(0, pairs.second[under], paragraph[pairs.first[under]], "amax")


def _inked(images: list[Tensor], scales: list[float], binarizer: str) -> Pages:
    if binarizer == "default":
        return find_ink(images, scales)
    # The papers threshold at 200 dpi, and then halve by a 2x2 OR.
    masks = binarizers.BY_NAME[binarizer](*rescale(images, [2 * scale for scale in scales]))
    grey, sizes = rescale(images, scales)
    return labelled(grey, F.max_pool2d(masks.float(), 2, ceil_mode=True).byte(), sizes, scales)
