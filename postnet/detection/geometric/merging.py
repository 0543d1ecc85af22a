"""Joins neighbouring regions: components into lines, and lines into paragraphs."""

from typing import NamedTuple

import torch
from torch import Tensor

from postnet.ops.components import Regions, enclose, extents
from postnet.ops.groups import connect, expand_ranges, group_count, take, where_true

LINE_OVERLAP = 0.5  # of the shorter box's height (Jeong, Jang, Lim and Nam)
_PIECE_STRIDE = 1 << 24  # px; keeps the pieces of a batch apart on one axis


class Pairs(NamedTuple):
    """Regions of one piece that stand near each other. A negative gap is an overlap."""

    first: Tensor
    second: Tensor
    x_gap: Tensor
    y_gap: Tensor


def close_pairs(regions: Regions, reach: int) -> Pairs:
    """Find every pair with a vertical gap under `reach` pixels, once, by a sweep from top to bottom."""
    offset = regions.piece * _PIECE_STRIDE
    tops, order = (offset + regions.boxes[:, 1]).sort(stable=True)
    ends = torch.searchsorted(tops, (offset + regions.boxes[:, 3] + reach)[order])
    upper, lower = expand_ranges(torch.arange(len(order), device=order.device) + 1, ends)
    first, second = take(order, upper), take(order, lower)
    a, b = take(regions.boxes, first), take(regions.boxes, second)
    gaps = torch.maximum(a[:, :2], b[:, :2]) - torch.minimum(a[:, 2:], b[:, 2:])
    return Pairs(first, second, gaps[:, 0], gaps[:, 1])


def group_pairs(regions: Regions, pairs: Pairs, linked: Tensor) -> Tensor:
    """Number each region's group, where the pairs that are `linked` belong together."""
    links = where_true(linked)
    return connect(len(regions.piece), take(pairs.first, links), take(pairs.second, links))


def link_in_rows(regions: Regions, max_gap: int) -> Tensor:
    """Number each region's line, across gaps of up to `max_gap` pixels.

    Only neighbours are compared, so a skewed line does not swallow the next.
    """
    pairs = close_pairs(regions, 0)
    heights = extents(regions)[1]
    shorter = torch.minimum(take(heights, pairs.first), take(heights, pairs.second))
    return group_pairs(regions, pairs, (pairs.x_gap <= max_gap) & (-pairs.y_gap >= LINE_OVERLAP * shorter))


def merge_into_lines(regions: Regions, max_gap: int) -> Tensor:
    """Number each region's line in level text, linking the merged boxes again until nothing changes."""
    line = torch.arange(len(regions.piece), device=regions.piece.device)
    merged = link_in_rows(regions, max_gap)
    while group_count(merged) < len(merged):
        line, regions = merged[line], enclose(regions, merged)
        merged = link_in_rows(regions, max_gap)
    return line
