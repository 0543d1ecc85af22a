"""Divides a block into its text lines. Lengths are in text heights, so any scale will do."""

import torch
from torch import Tensor

from postnet.detection.geometric.cuts import cut_touching
from postnet.detection.geometric.merging import close_pairs, group_pairs, merge_into_lines
from postnet.ops.components import Components, Ink, Regions, bound, enclose, extents, take_ink
from postnet.ops.groups import (
    coordinate_quantiles,
    group_count,
    group_max,
    group_quantile,
    take,
    where_true,
)
from postnet.ops.lines import Lines, Parts
from postnet.ops.skew import estimate_skew, level

TEXT_HEIGHT_SHARE = 0.7  # most components are single jamo; only the tall ones span a syllable
BODY_HEIGHT = 0.4  # lower components (dots, dashes, flat vowels) join lines but do not form them
EDGE_SLENDERNESS = 2  # height over width from which an over-tall component is the side of a window
JOINED_HEIGHT = 1.45  # rows that together are no taller are the halves of one line
SPLIT_HEIGHT = 2.1  # a taller line is several that touch
SPLIT_TALL_HEIGHT, TALL_SHARE = 1.8, 0.9  # the same in heights of the tall components, for tight print
RIM = 0.1  # a cut this near the top or bottom of a component does it no harm, whatever ink lies there
REACH = 0.3  # from a low component's centre to the line that it joins
SIDE_REACH, EDGE_REACH = 1.5, 0.6  # beyond its ends; what looks like an edge may be a tall 1
OUTLIER_SHARE, OUTLIER_REACH = 0.04, 0.22  # ink above and below the bulk; reach in bulk heights
_ANY_GAP = 1 << 20


def text_height(regions: Regions, pieces: int, share: float = TEXT_HEIGHT_SHARE) -> Tensor:
    """Estimate the `(B,)` height of a syllable in pixels. A piece without components gets 0."""
    widths, heights = extents(regions)
    # Weighing by the shorter side keeps bars and dashes from setting it; the cap, one large name.
    sides = torch.minimum(widths, heights)
    usual = group_quantile(sides, torch.ones_like(sides), regions.piece, pieces, TEXT_HEIGHT_SHARE)
    weights = torch.minimum(sides, 2 * usual[regions.piece])
    return group_quantile(heights, weights, regions.piece, pieces, share)


def find_lines(block: Components, pieces: int, least_height: Tensor | None = None) -> Lines:
    """Divide blocks of text into lines, by merging their components and cutting lines that touch.

    Args:
        block: the components of every piece's block.
        pieces: how many pieces there are, `B`.
        least_height: `(B,)` pixels of a syllable, where more is known than the components show.
    """
    skew = estimate_skew(block.ink, pieces)
    ink = level(block.ink, skew)
    parts = bound(ink, block.label)
    unit, tall_part = text_height(parts, pieces), text_height(parts, pieces, TALL_SHARE)
    if least_height is not None:
        unit, tall_part = torch.maximum(unit, least_height), torch.maximum(tall_part, least_height)

    line = _gather(ink, block.label, parts, unit)
    placed = where_true(line >= 0)
    own, own_line = take_ink(ink, placed), take(line, placed)
    tallest_line = torch.minimum(SPLIT_HEIGHT * unit, SPLIT_TALL_HEIGHT * tall_part)
    top, bottom = take(parts.boxes, take(block.label, placed))[:, 1::2].unbind(1)
    inner = torch.minimum(own.y - top, bottom - 1 - own.y) >= take(RIM * unit, own.piece)
    own_line = cut_touching(own, own_line, inner, tallest_line)
    own_line = own_line.masked_fill(~_without_outliers(own, own_line), -1)
    return boxed_lines(block, ink, line.scatter(0, placed, own_line), skew)


def boxed_lines(block: Components, level_ink: Ink, line: Tensor, skew: Tensor) -> Lines:
    """Box and order a block's lines. `line` `(P,)` is each pixel's, or -1 for one that is in none."""
    placed = where_true(line >= 0)
    line = take(line, placed)
    pair = line * len(block.area) + take(block.label, placed)
    part = torch.unique(pair, return_inverse=True)[1]
    parts, level_parts = bound(take_ink(block.ink, placed), part), bound(take_ink(level_ink, placed), part)
    line = group_max(line, part, len(parts.piece))
    piece, level_boxes = enclose(level_parts, line)
    order = (piece * _ANY_GAP + level_boxes[:, 1] + level_boxes[:, 3]).argsort(stable=True)
    members = Parts(order.argsort()[line], level_parts.boxes[:, 0::2].sum(1) / 2, parts.boxes)
    return Lines(
        piece[order], enclose(parts, line).boxes[order], level_boxes[order], skew[piece[order]], members
    )


def _gather(ink: Ink, label: Tensor, parts: Regions, unit: Tensor) -> Tensor:
    """Give each pixel its line, or -1 for a stray."""
    widths, heights = extents(parts)
    upright_edge = (heights > SPLIT_HEIGHT * unit[parts.piece]) & (heights > EDGE_SLENDERNESS * widths)
    body = (heights >= BODY_HEIGHT * unit[parts.piece]) & ~upright_edge
    bodies = Regions(parts.piece[body], parts.boxes[body])
    row = merge_into_lines(bodies, _ANY_GAP)
    line = _join_halves(enclose(bodies, row), unit)[row]
    lines = enclose(bodies, line)
    if len(lines.piece) == 0:
        return torch.full_like(label, -1)
    side_reach = torch.where(upright_edge, EDGE_REACH, SIDE_REACH)
    line = take(_nearest_line(parts, lines, unit, side_reach).masked_scatter(body, line), label)
    box = take(lines.boxes, line.clamp_min(0))
    return line.masked_fill(take(upright_edge, label) & ((ink.y < box[:, 1]) | (ink.y >= box[:, 3])), -1)


def _join_halves(rows: Regions, unit: Tensor) -> Tensor:
    """A line of syllables like 노 and 무 has no component that spans its height."""
    pairs = close_pairs(rows, _ANY_GAP)
    widths, heights = extents(rows)
    usual_row = group_quantile(heights, widths, rows.piece, len(unit), 0.5)
    one_line = usual_row.float().clamp(JOINED_HEIGHT * unit, SPLIT_HEIGHT * unit)
    together = heights[pairs.first] + heights[pairs.second] + pairs.y_gap
    return group_pairs(rows, pairs, together <= one_line[rows.piece[pairs.first]])


def _nearest_line(parts: Regions, lines: Regions, unit: Tensor, side_reach: Tensor) -> Tensor:
    centres = (parts.boxes[:, None, :2] + parts.boxes[:, None, 2:]) / 2
    outside = torch.maximum(lines.boxes[:, :2] - centres, centres - lines.boxes[:, 2:])
    outside = outside / unit[parts.piece, None, None]
    near = (
        (parts.piece[:, None] == lines.piece)
        & (outside[..., 0] <= side_reach[:, None])
        & (outside[..., 1] <= REACH)
    )
    nearest = outside[..., 1].masked_fill(~near, float("inf")).argmin(1)
    return nearest.masked_fill(~near.any(1), -1)


def _without_outliers(ink: Ink, line: Tensor) -> Tensor:
    """Mark the pixels near their line's bulk, so that one scrap does not shrink the text in its crop."""
    top, bottom = coordinate_quantiles(ink.y, line, group_count(line), OUTLIER_SHARE)
    slack = OUTLIER_REACH * (bottom + 1 - top)
    return (ink.y >= take(top - slack, line)) & (ink.y <= take(bottom + slack, line))
