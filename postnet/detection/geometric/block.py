"""Finds the destination block by nine-cluster k-means (after Jeong, Jang, Lim and Nam).

Lengths are pixels at the working scale of 100 dpi.
"""

import torch
from torch import Tensor

from postnet.detection.geometric.merging import Pairs, close_pairs, group_pairs, link_in_rows
from postnet.ops.components import Components, Regions, enclose, extents, select_regions
from postnet.ops.groups import group_max, group_sum
from postnet.ops.kmeans import kmeans

WORD_GAP = 32
GRID_COLUMNS = [1 / 9, 1 / 2, 5 / 6]  # the left one is moved left, so that it leaves long addresses alone
GRID_ROWS = [1 / 6, 1 / 2, 5 / 6]
MIN_TEXT_HEIGHT, MIN_LINE_AREA = 6, 30  # less is a scrap of an edge or a tint
LINE_GAP = 2.2  # between the lines of one paragraph, in their text heights
MAX_LINE_GAP = 45
SIDE_GAP = 3.0  # text heights by which a line may stand beside its neighbour
OUTDENT = 30  # by which another paragraph may start left of the elected one and still belong to it
SLOGAN_LENGTH, SLOGAN_HEIGHT = 9, 0.85  # in its own text heights, and in the address's
LONE_LINE_WEIGHT = 0.3  # an address has several lines and a slogan one
SENDER_BAND = 0.36  # share of the height; a paragraph centred above it is never elected


def cluster_lines(lines: Regions, sizes: Tensor) -> tuple[Tensor, Tensor]:
    """Cluster the lines of pieces of `(B, 2)` widths and heights, from a 3x3 grid.

    Returns:
        Each line's cluster, 0 to 8 in reading order over the envelope, and the `(B, 9, 2)` centres.
    """
    columns, rows = (
        torch.tensor(GRID_COLUMNS, device=sizes.device),
        torch.tensor(GRID_ROWS, device=sizes.device),
    )
    grid = torch.stack([columns.repeat(3), rows.repeat_interleave(3)], 1)
    weights = sizes[:, :1] / sizes  # |dx| + |dy| * width / height
    centres = (lines.boxes[:, :2] + lines.boxes[:, 2:]) / 2
    return kmeans(centres, lines.piece, grid * sizes[:, None], weights)


def is_lower_right(cluster: Tensor) -> Tensor:
    """Tell whether each cluster is one of the four that may hold the destination."""
    return (cluster >= 3) & (cluster % 3 > 0)


def locate_block(components: Components, sizes: Tensor) -> tuple[Tensor, Tensor]:
    """Choose the destination among the `N` components of pieces of `(B, 2)` widths and heights.

    The two `(N,)` results say whether each is of the destination, and its paragraph, or -1 if it is no text.

    Lines in the four lower right clusters vote for their paragraph. Taking whole paragraphs rather
    than clusters keeps a short line at the block's left and drops a slogan in the same cluster.
    """
    line = link_in_rows(components.regions, WORD_GAP)
    lines = enclose(components.regions, line)
    text_height = group_max(extents(components.regions)[1], line, len(lines.piece))
    area = group_sum(components.area, line, len(lines.piece))
    is_text = (text_height >= MIN_TEXT_HEIGHT) & (area >= MIN_LINE_AREA)
    lines, text_height = select_regions(lines, is_text), text_height[is_text]

    paragraph = _paragraphs(lines, text_height)
    chosen = _elect(lines, text_height, paragraph, is_lower_right(cluster_lines(lines, sizes)[0]), sizes)
    of_line = torch.full_like(area, -1).masked_scatter(is_text, paragraph)
    return is_text.masked_scatter(is_text, chosen[paragraph])[line], of_line[line]


def _paragraphs(lines: Regions, text_height: Tensor) -> Tensor:
    """Number each line's paragraph. Only lone lines join by the paragraph's box, or the sender would too."""
    pairs, near = _neighbours(lines, text_height)
    paragraph = group_pairs(lines, pairs, near)
    # A postcode set flush right under a short name has no line for a neighbour.
    boxes, lone = enclose(lines, paragraph), torch.bincount(paragraph) == 1
    pairs, near = _neighbours(boxes, group_max(text_height, paragraph, len(lone)))
    return group_pairs(boxes, pairs, near & (lone[pairs.first] | lone[pairs.second]))[paragraph]


def _neighbours(regions: Regions, text_height: Tensor) -> tuple[Pairs, Tensor]:
    pairs = close_pairs(regions, MAX_LINE_GAP)
    unit = torch.minimum(text_height[pairs.first], text_height[pairs.second])
    side_gap = torch.where(pairs.y_gap < 0, 2 * SIDE_GAP, SIDE_GAP)  # words of one row lie further apart
    return pairs, (pairs.y_gap <= LINE_GAP * unit) & (pairs.x_gap <= side_gap * unit)


def _elect(lines: Regions, text_height: Tensor, paragraph: Tensor, votes: Tensor, sizes: Tensor) -> Tensor:
    """Mark each piece's paragraph with the most voting text, those in its column, and any rival."""
    piece, boxes = enclose(lines, paragraph)
    count, size = len(piece), extents(lines)[0] * text_height
    several_lines = torch.bincount(paragraph) > 1
    low_enough = (boxes[:, 1] + boxes[:, 3]) / 2 > SENDER_BAND * sizes[piece, 1]
    support = group_sum(size * votes, paragraph, count)
    score = support * torch.where(several_lines, 1.0, LONE_LINE_WEIGHT) * low_enough
    top_score = group_max(score, piece, len(sizes))[piece]
    elected = score == top_score
    # A blank line may part the name, or the postcode's boxes, from the address.
    in_column = (score > 0) & (
        boxes[:, 0] >= group_max(boxes[:, 0] * elected, piece, len(sizes))[piece] - OUTDENT
    )
    height = group_max(text_height, paragraph, count)
    long = boxes[:, 2] - boxes[:, 0] > SLOGAN_LENGTH * height
    elected_height = group_max(height * elected, piece, len(sizes))[piece]
    slogan = ~several_lines & long & (height < SLOGAN_HEIGHT * elected_height)
    # More text outside the sender's corner may be the destination, and the elected one a footer: read both.
    high_on_the_right = (boxes[:, 3] > SENDER_BAND * sizes[piece, 1]) & (3 * boxes[:, 0] > sizes[piece, 0])
    larger = (top_score > 0) & (group_sum(size, paragraph, count) > top_score)
    rival = several_lines & larger & (low_enough | high_on_the_right)
    return (in_column & ~slogan) | rival
