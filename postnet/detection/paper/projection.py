"""Jeong and Kim's text lines: a horizontal projection, with recursive cuts where lines are too tall."""

import torch
from torch import Tensor

from postnet.ops.components import Ink, bound, extents, select_ink
from postnet.ops.groups import group_max, group_min, group_mode

MAX_ROUNDS = 8
SCRAP = 0.2  # of the ink of the fullest line
_STRIDE = 1 << 21  # px; level coordinates may be negative


def project_lines(ink: Ink, stroke: Tensor) -> Tensor:
    """Each level pixel's line. `stroke` `(B,)` is each piece's commonest run of ink."""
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
    """For each pixel of a tall line: 1 above its cut, 2 below, and 0 if the cut passes it by.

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
