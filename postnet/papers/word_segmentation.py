"""Jeong and Kim's decomposition of a text block into lines and words.

Lines come from projection profiles, and words from gaps and special symbols. The clustering of the gaps is in
`detection/geometric/gaps.py`, since postnet's own word finder starts from it too.
"""

from typing import NamedTuple

import torch
from torch import Tensor

from postnet.detection.geometric.lines import boxed_lines
from postnet.detection.geometric.spacing import gaps_before
from postnet.detection.geometric.words import Words, assembled, continues, is_mark, parts_of, wide_gaps
from postnet.ops.checks import check_batch
from postnet.ops.components import (
    Components,
    Ink,
    Regions,
    bound,
    extents,
    label_mask,
    masks_of,
    runs_of,
    select_components,
    select_ink,
    select_regions,
)
from postnet.ops.groups import group_max, group_min, group_mode, group_sum, take
from postnet.ops.lines import Lines
from postnet.ops.skew import estimate_skew, level
from postnet.ops.thinning import neighbours, thin

SPECK_AREA = 4  # px; the paper takes blocks without noise
MAX_ROUNDS = 8  # of recursive cuts
SCRAP = 0.2  # of the ink of the fullest line
GAMMA = 2 / 3  # the larger half's share, below which two halves of a bracket are alike
_STRIDE = 1 << 21  # px; level coordinates may be negative


class LineBoxes(NamedTuple):
    """The `N` lines of a batch, by image and from top to bottom."""

    piece: Tensor  # (N,) each line's image
    boxes: Tensor  # (N, 4)


class WordBoxes(NamedTuple):
    """The `M` words and special symbols of a batch, by line and from left to right."""

    piece: Tensor  # (M,) each one's image
    line: Tensor  # (M,) its index among the lines that `segment_lines` gives
    boxes: Tensor  # (M, 4)
    is_symbol: Tensor  # (M,) bool: a hyphen, tilde or bracket, which parts words as a space does


def segment_lines(masks: Tensor, *, speck_area: int = SPECK_AREA) -> LineBoxes:
    """Cut blocks of level text into lines at their blank rows, and cut again those that are too tall.

    Args:
        masks: `(B, 1, H, W)` bool, true for ink. Each shows one column of text and nothing else.
        speck_area: the pixels up to which a component is left out as noise.

    Returns:
        Each line's image, and its int64 box `x0, y0, x1, y1` in pixels, end-exclusive.
    """
    return LineBoxes(*bound(*_ink_by_line(masks, speck_area)))


def segment_words(masks: Tensor, *, speck_area: int = SPECK_AREA) -> WordBoxes:
    """Cut blocks of level text into lines, and those into words at wide gaps and at special symbols.

    The arguments are those of `segment_lines`, and boxes are in the same pixels. Stops, commas and quotes
    that stand free are in no word.
    """
    ink, line = _ink_by_line(masks, speck_area)
    lines = bound(ink, line)
    if len(line) == 0:
        return WordBoxes(lines.piece, line, lines.boxes, line.bool())
    words, _, symbols = find_words(masks_of(Components(ink, line, lines, torch.bincount(line))), lines.piece)
    line, boxes = torch.cat([words.piece, symbols.piece]), torch.cat([words.boxes, symbols.boxes])
    order = (line * _STRIDE + boxes[:, 0]).argsort(stable=True)
    line, boxes = line[order], (boxes + lines.boxes[line, :2].repeat(1, 2))[order]
    return WordBoxes(lines.piece[line], line, boxes, order >= len(words.piece))


def _ink_by_line(masks: Tensor, speck_area: int) -> tuple[Ink, Tensor]:
    check_batch(masks, torch.bool)
    components = label_mask(masks)
    ink = select_components(components, components.area > speck_area).ink
    return ink, project_lines(ink, _strokes(ink, len(masks)))


# Lines


def find_lines(block: Components, pieces: int) -> Lines:
    """Divide the blocks of so many `pieces` into lines. Each is levelled first, as the paper assumes."""
    skew = estimate_skew(block.ink, pieces)
    ink = level(block.ink, skew)
    return boxed_lines(block, ink, project_lines(ink, _strokes(block.ink, pieces)), skew)


def _strokes(ink: Ink, pieces: int) -> Tensor:
    runs = runs_of(ink)
    return group_mode(runs.length, take(ink.piece, runs.first), pieces)


def project_lines(ink: Ink, stroke: Tensor) -> Tensor:
    """Number each level pixel's line. `stroke` `(B,)` is each piece's commonest run of ink, in pixels."""
    line = _stretches(ink.piece, ink.y)
    lines = bound(ink, line)
    # A block has too few lines for any height to repeat, and then a scrap would be the commonest.
    area = torch.bincount(line)
    whole = area >= SCRAP * group_max(area, lines.piece, len(stroke))[lines.piece]
    usual_height = group_mode(extents(lines)[1][whole], lines.piece[whole], len(stroke))
    for _ in range(MAX_ROUNDS):
        lines = bound(ink, line)
        tall = (extents(lines)[1] > 2 * usual_height[lines.piece])[line]
        if not bool(tall.any()):
            break
        part = torch.zeros_like(line)
        part[tall] = _cut(select_ink(ink, tall), line[tall], usual_height, 2 * stroke)
        if not bool(part.any()):
            break
        line = (3 * line + part).unique(return_inverse=True)[1]
    return line


def _stretches(owner: Tensor, position: Tensor) -> Tensor:
    """Number the stretches between the blanks of each owner's projection, in order."""
    inked, index = (owner * _STRIDE + position).unique(return_inverse=True)
    return ((inked != inked.roll(1) + 1).cumsum(0) - 1)[index]


def _cut(ink: Ink, line: Tensor, usual_height: Tensor, alpha: Tensor) -> Tensor:
    """Give each pixel of a tall line 1 above its cut, 2 below, and 0 if the cut passes it by.

    A row with less ink than `alpha` parts lines that touch (RPPC-1). If there is none, the leading
    stretches of columns are set aside, one by one, until the rest has one (RPPC-2).
    """
    line = line.unique(return_inverse=True)[1]
    lines, stretch = bound(ink, line), _stretches(line, ink.x)
    heights, row = extents(lines)[1], ink.y - lines.boxes[line, 1]
    count, span = int(stretch.max()) + 1, int(heights.max())
    owner = group_max(line, stretch, count)
    profiles = torch.bincount(stretch * span + row, minlength=count * span).view(count, span)
    running = profiles.cumsum(0)
    index = torch.arange(count, device=line.device)
    rest = running[group_max(index, owner, len(heights))[owner]] - running + profiles

    # The first and last rows of any line are thin, so only rows that leave room for a line are tried.
    rows, piece = torch.arange(span, device=line.device), lines.piece[owner]
    inner = 2 * torch.minimum(rows, heights[owner, None] - rows) >= usual_height[piece, None]
    least, valley = rest.masked_fill(~inner, _STRIDE).min(1)
    first = group_min(index.masked_fill(least >= alpha[piece], count), owner, len(heights))
    return (stretch >= first[line]) * (1 + (row >= valley[first.clamp_max(count - 1)][line]))


# Words


def find_words(masks: Tensor, block: Tensor) -> Words:
    """Find the words of `(N, 1, H, W)` bool lines, of which `block` `(N,)` names each one's text block."""
    parts, lines = parts_of(masks)
    line, (x0, _, x1, _) = parts.regions.piece, parts.regions.boxes.unbind(1)
    order = (line * _STRIDE + x0).argsort(stable=True)
    column = (gaps_before(line[order], x0[order], x1[order]) >= 0).cumsum(0) - 1
    label = column[order.argsort()][parts.label]
    boxes = Components(parts.ink, label, bound(parts.ink, label), torch.bincount(label))

    symbol = is_dash(boxes, lines) | is_bracket(boxes, lines)
    kept = symbol | ~is_mark(boxes.regions, extents(lines)[1])
    items, symbol = select_regions(boxes.regions, kept), symbol[kept]
    gaps = gaps_before(items.piece, items.boxes[:, 0], items.boxes[:, 2])
    wide = wide_gaps(gaps, continues(items.piece), items, block)
    return assembled(items, wide, symbol, torch.zeros_like(symbol))


# Special symbols


def is_dash(boxes: Components, lines: Regions) -> Tensor:
    """Tell whether each box is `-` or `~`: low, wide, and about the middle of its line in `lines`."""
    (width, height), line = extents(boxes.regions), boxes.regions.piece
    line_height = extents(lines)[1][line]
    centre = group_sum(boxes.ink.y + 0.5, boxes.label, len(line)) / boxes.area - lines.boxes[line, 1]
    return (2 * height < line_height) & (width > 2 * height) & ((centre / line_height - 0.5).abs() < 0.25)


def is_bracket(boxes: Components, lines: Regions) -> Tensor:
    """Tell whether each box is a round, square or curly bracket, upright or italic."""
    width, height = extents(boxes.regions)
    slender = (2 * width < extents(lines)[1][boxes.regions.piece]) & (height > 2 * width)
    if not bool(slender.any()):
        return slender
    skeletons = thin(masks_of(select_components(boxes, slender)))
    return slender.masked_scatter(slender, _is_bracket_shaped(skeletons))


def _is_bracket_shaped(skeletons: Tensor) -> Tensor:
    """Test the twelve conditions. A diagonal link counts only where no two straight ones replace it."""
    east, north_east, north, north_west, west, south_west, south, south_east = neighbours(skeletons)
    rising, falling = north_east & ~north & ~east, north_west & ~north & ~west
    downward = torch.stack([south_west & ~south & ~west, south_east & ~south & ~east])
    degree = torch.stack([east, north, west, south, rising, falling]).sum(0) + downward.sum(0)

    width = skeletons.any(2).sum((1, 2))  # not the component's, which grows with the weight of the type
    inked_rows = skeletons.any(3)[:, 0]
    rows = torch.arange(inked_rows.shape[1], device=skeletons.device)
    top, bottom = inked_rows.int().argmax(1), len(rows) - inked_rows.flip(1).int().argmax(1)
    upper = 2 * rows + 1 < (top + bottom)[:, None]

    def halves(links: Tensor) -> Tensor:
        by_row = (skeletons & links).sum(3)[:, 0]
        return torch.stack([(by_row * upper).sum(1), (by_row * ~upper).sum(1)])

    def alike(counts: Tensor) -> Tensor:
        return counts.amax(0) < GAMMA * counts.sum(0)

    level, leaning = halves(east), halves(rising)
    diagonals = torch.stack([leaning.sum(0), halves(falling).sum(0)])
    one_stroke = (
        (halves(degree == 1).sum(0) == 2)
        & (skeletons.sum((1, 2, 3)) < 1.5 * (bottom - top))
        & ((inked_rows & upper).sum(1) >= 0.75 * ((bottom - top) // 2))
    )
    italic = (diagonals[0] > 0.75 * diagonals.sum(0)) & (2 * diagonals[0] > width)
    square = (level.sum(0) > width) & (diagonals.sum(0) < width) & alike(level)
    curved = (diagonals.sum(0) > width / GAMMA) & alike(diagonals)
    italic_square = alike(level) & (level.sum(0) > GAMMA * width)
    # Condition 9 cannot hold together with condition 4, so an italic curve rests on 11 and 12.
    italic_curved = (leaning.amax(0) > 2 * leaning.amin(0)) & (2 * leaning.amax(0) > width)
    return one_stroke & torch.where(italic, italic_square | italic_curved, square | curved)
