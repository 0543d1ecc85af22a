"""Divides level lines into words, at their wide gaps and at dashes and brackets (after Jeong and Kim)."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.detection.geometric import symbols
from postnet.detection.geometric.gaps import classify_gaps
from postnet.detection.geometric.spacing import measure_gaps
from postnet.ops.components import (
    Components,
    Regions,
    enclose,
    extents,
    ink_of,
    label_components,
    select_components,
    select_regions,
    take_regions,
)
from postnet.ops.groups import group_max, group_quantile, group_sum

MARK_SIZE = 0.4  # of the line's height: a stop, comma or quote is no larger
DUST_SIDE = 0.06  # of the line's height; a part with less ink than that square is dropped
CORE = (0.01, 0.99)  # quantiles of the ink's rows; a part wholly outside them is of another line
SPACE_BOUNDS = (0.3, 0.66)  # bounds on a line's usual space, in line heights
PLAIN_SPACE = 0.42
_STRIDE = 1 << 20


class Words(NamedTuple):
    """What was found in some lines, in reading order.

    The `piece` of each region is its line, and boxes are in that line's pixels.
    """

    words: Regions
    spaces: Regions  # the first thing after each wide gap
    symbols: Regions


def find_words(masks: Tensor, block: Tensor) -> Words:
    """Find words by measuring gaps along the slant, and comparing them with the line's usual space.

    Args:
        masks: `(N, 1, H, W)` bool lines, in reading order.
        block: `(N,)` the text block that each is of.
    """
    parts, lines = parts_of(masks)
    unit = group_quantile(extents(lines)[1], extents(lines)[0], block, len(masks), 0.5)[block].float()
    parts, bracket = symbols.with_partners(parts, symbols.is_bracket(parts, unit), masks)
    symbol = bracket | symbols.is_dash(parts, lines.boxes, unit)
    order = (parts.regions.piece * _STRIDE + parts.regions.boxes[:, 0::2].sum(1)).argsort(stable=True)
    items, middle = take_regions(parts.regions, order), lines.boxes[:, 1::2].sum(1) / 2
    line = items.piece

    gap, share = measure_gaps(parts, order, lines.boxes, unit)
    wide = continues(line) & (gap > share * _usual_space(gap, items, unit, block)[line])

    ends_word = (wide | ~continues(line)).roll(-1)
    stop = is_mark(items, unit) & (items.boxes[:, 1] > middle[line]) & ends_word & (gap >= -2)
    return assembled(items, wide, symbol[order], stop)


def _usual_space(gap: Tensor, items: Regions, unit: Tensor, block: Tensor) -> Tensor:
    """Give each line the middle of the gaps that the paper's steps take for spaces, within bounds."""
    line = items.piece
    wide = wide_gaps(gap.clamp_max(SPACE_BOUNDS[1] * unit[line]), continues(line) & (gap > 0), items, block)
    once = torch.ones_like(line[wide])
    of_line = group_quantile(gap[wide], once, line[wide], len(unit), 0.4)
    of_block = group_quantile(gap[wide], once, block[line[wide]], len(unit), 0.1)[block]
    of_block = torch.minimum(of_block, PLAIN_SPACE * unit)  # the last line of justified text is not stretched
    return torch.maximum(of_line, of_block).clamp(SPACE_BOUNDS[0] * unit, SPACE_BOUNDS[1] * unit)


def wide_gaps(gaps: Tensor, counted: Tensor, items: Regions, block: Tensor) -> Tensor:
    """Mark which of the `counted` gaps before items part words, by the paper's seven steps."""
    lengths = group_sum(counted.long(), items.piece, len(block))
    valid = torch.arange(max(2, int(lengths.max())), device=block.device) < lengths[:, None]
    rows = torch.zeros_like(valid, dtype=gaps.dtype).masked_scatter(valid, gaps[counted])
    wide = classify_gaps(rows, valid, group_max(extents(items)[1], items.piece, len(block)), block)
    return counted.masked_scatter(counted, wide[valid])


def parts_of(masks: Tensor) -> tuple[Components, Regions]:
    """Label `(N, 1, H, W)` lines without their dust and scraps of other lines, and box each line's parts."""
    parts = label_components(ink_of(masks))
    height = group_max(extents(parts.regions)[1], parts.regions.piece, len(masks))
    (line, boxes), ink = parts.regions, parts.ink
    top, bottom = (
        group_quantile(ink.y, torch.ones_like(ink.y), ink.piece, len(masks), share)[line] for share in CORE
    )
    own = (boxes[:, 3] > top) & (boxes[:, 1] <= bottom)
    parts = select_components(parts, own & (parts.area > (DUST_SIDE * height[line]).square()))
    boxes = enclose(parts.regions, parts.regions.piece).boxes
    lines = torch.arange(len(masks), device=masks.device)
    return parts, Regions(lines, F.pad(boxes, (0, 0, 0, len(masks) - len(boxes))))


def is_mark(regions: Regions, line_height: Tensor) -> Tensor:
    """Mark the regions that are as small as a stop, a comma or a quote, in lines of `(N,)` pixels' height."""
    return torch.maximum(*extents(regions)) <= MARK_SIZE * line_height[regions.piece]


def continues(line: Tensor) -> Tensor:
    """Mark the items that are of the same line as the one before."""
    return line == line.roll(1).masked_fill(torch.arange(len(line), device=line.device) == 0, -1)


def assembled(items: Regions, after_space: Tensor, symbol: Tensor, mark: Tensor) -> Words:
    """Join items, in reading order, from one wide gap or symbol to the next. Marks are left out."""
    kept = ~symbol & ~mark
    word = (
        (~continues(items.piece) | after_space | symbol)
        .cumsum(0)[kept]
        .unique_consecutive(return_inverse=True)[1]
    )
    words = enclose(select_regions(items, kept), word)
    return Words(words, select_regions(items, after_space), select_regions(items, symbol))
