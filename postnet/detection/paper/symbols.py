"""Jeong and Kim's special symbols: dashes by their box, and brackets by their skeleton."""

import torch
from torch import Tensor

from postnet.detection.paper.thinning import neighbours, thin
from postnet.ops.components import Components, Regions, extents, masks_of, select_components
from postnet.ops.groups import group_sum

GAMMA = 2 / 3  # the larger half's share, below which two halves are alike


def is_dash(boxes: Components, lines: Regions) -> Tensor:
    """Whether each box is `-` or `~`: low, wide, and about the middle of its line in `lines`."""
    (width, height), line = extents(boxes.regions), boxes.regions.piece
    line_height = extents(lines)[1][line]
    centre = group_sum(boxes.ink.y + 0.5, boxes.label, len(line)) / boxes.area - lines.boxes[line, 1]
    return (2 * height < line_height) & (width > 2 * height) & ((centre / line_height - 0.5).abs() < 0.25)


def is_bracket(boxes: Components, lines: Regions) -> Tensor:
    """Whether each box is a round, square or curly bracket, upright or italic."""
    width, height = extents(boxes.regions)
    slender = (2 * width < extents(lines)[1][boxes.regions.piece]) & (height > 2 * width)
    if not bool(slender.any()):
        return slender
    skeletons = thin(masks_of(select_components(boxes, slender)))
    return slender.masked_scatter(slender, _is_bracket_shaped(skeletons))


def _is_bracket_shaped(skeletons: Tensor) -> Tensor:
    """The twelve conditions. A diagonal link counts only where no two straight ones replace it."""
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
