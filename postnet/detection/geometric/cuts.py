"""Cuts apart text lines that touch, at the valleys of their row profile (after Jeong and Kim)."""

import torch
from torch import Tensor

from postnet.ops.components import Ink, bound, extents
from postnet.ops.groups import group_max

MAX_ROUNDS = 4  # each may halve a line, so this parts 16
LEAST_PART = 0.38  # of the tallest single line, on either side of a cut
VALLEY_DEPTH = 0.45  # of the peak on the valley's thinner side


def cut_touching(ink: Ink, line: Tensor, counted: Tensor, tallest: Tensor) -> Tensor:
    """Cut the lines that are over their piece's `tallest` `(B,)` pixels, and give each level pixel's line.

    Only the `counted` pixels make up the profile.
    """
    for _ in range(MAX_ROUNDS):
        lines = bound(ink, line)
        count, heights, limit = len(lines.piece), extents(lines)[1], tallest[lines.piece]
        if not bool((heights > limit).any()):
            break
        span, row = int(heights.max()), ink.y - lines.boxes[line, 1]
        profiles = torch.bincount((line * span + row)[counted], minlength=count * span).view(count, span)
        valley, deep = _valleys(profiles, heights, LEAST_PART * limit)
        below = ((heights > limit) & deep)[line] & (row >= valley[line])
        new_line = count + group_max(below.long(), line, count).cumsum(0) - 1
        line = torch.where(below, new_line[line], line)
    return line


def _valleys(profiles: Tensor, heights: Tensor, least_part: Tensor) -> tuple[Tensor, Tensor]:
    """Find the row of each profile's deepest valley, and whether it is deep enough to cut at."""
    span = profiles.shape[1]
    rows = torch.arange(span, device=profiles.device)
    thinner_side = torch.minimum(profiles.cummax(1).values, profiles.flip(1).cummax(1).values.flip(1))
    too_near_an_edge = torch.minimum(rows, heights[:, None] - rows) < least_part[:, None]
    depths = ((profiles + 1) / (thinner_side + 1)).masked_fill(too_near_an_edge, 1.0)
    depth, first = depths.min(1)
    middle = (first + span - depths.flip(1).argmin(1)) // 2
    one_flat_valley = depths.gather(1, middle[:, None].clamp_max(span - 1))[:, 0] < VALLEY_DEPTH
    return torch.where(one_flat_valley, middle, first), depth < VALLEY_DEPTH
