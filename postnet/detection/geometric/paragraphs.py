"""Finds the lines of the paragraphs that were not taken for the destination."""

from torch import Tensor

from postnet.detection.geometric.lines import TALL_SHARE, find_lines, text_height
from postnet.detection.geometric.merging import close_pairs
from postnet.detection.geometric.survey import Survey, in_images
from postnet.ops.components import Components, Ink, Regions, enclose, extents, select_components
from postnet.ops.groups import group_max
from postnet.ops.lines import Lines

FINAL_GAP = 4  # px
ONE_LINE = 1.2  # text heights


def other_lines(survey: Survey, below: Tensor) -> Lines:
    """Find the lines of the other paragraphs that reach under `below` `(B,)`, a y in each image's pixels."""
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
