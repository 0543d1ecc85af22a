"""Measures the gaps in a line as the eye sees them, in upright and in italic type."""

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.ops.components import Components, extents
from postnet.ops.groups import group_max, group_min, group_quantile

SLANTS = (0.0, 0.1, 0.2)  # px to the right for each one upwards
RIM = 0.025  # of its ink that a part may push into a gap, as the tick of ㅏ does
FLAG, SERIF = 0.16, 0.025  # of a 1's height
STEM_WIDTH, STEM_HEIGHT = 0.45, 0.6  # most in its own height, and least in the text's
PLAIN, BESIDE_STEM, AFTER_ONE, BETWEEN_ONES = 0.7, 0.745, 0.88, 0.96  # shares of the line's usual space
_STRIDE, _FRACTION = 1 << 24, 16  # lines are kept apart on one axis of sixteenths of a pixel


def gaps_before(line: Tensor, starts: Tensor, ends: Tensor) -> Tensor:
    """Measure the pixels between all the items before each one and all from it on.

    A line's first gets a huge gap.
    """
    if len(line) == 0:
        return starts.float()
    offset = line * _STRIDE
    before = F.pad((offset + (_FRACTION * ends).long()).cummax(0).values, (1, -1), value=-_STRIDE)
    after = (offset + (_FRACTION * starts).long()).flip(0).cummin(0).values.flip(0)
    return (after - before) / _FRACTION


def measure_gaps(parts: Components, order: Tensor, line_boxes: Tensor, unit: Tensor) -> tuple[Tensor, Tensor]:
    """Measure the widest gap along any slant before each part in `order`, and the share that is a space.

    In most fonts a 1 takes the room of any other digit, and so stands apart from its neighbours.
    """
    (line, boxes), label, count = parts.regions, parts.label, len(order)
    width, height = extents(parts.regions)
    down = (parts.ink.y + 0.5 - boxes[label, 1]) / height[label]
    middle = line_boxes[line, 1::2].sum(1) / 2
    # The tail of a j hangs under the space before it.
    descends = (boxes[:, 1] > line_boxes[line, 1] + 0.2 * unit[line]) & (
        boxes[:, 3] > middle + 0.4 * unit[line]
    )
    hooked = descends & (height > STEM_HEIGHT * unit[line]) & (3 * width < 2 * height)
    counted = (~hooked[label] | (down < 0.7)).long()

    gap = torch.full_like(middle, -1)
    is_one, is_stem = torch.zeros_like(hooked), torch.zeros_like(hooked)
    for slant in SLANTS:
        x = parts.ink.x + slant * (parts.ink.y - middle[label])
        left, right = (group_quantile(x, counted, label, count, share) for share in (RIM, 1 - RIM))
        gap = torch.maximum(gap, gaps_before(line[order], left[order], right[order] + 1))
        x0, x1 = group_min(x, label, count), group_max(x, label, count)
        waist_left, waist_right = _span(x, label, (down > 0.4) & (down < 0.7), count)
        foot_left, foot_right = _span(x, label, down > 0.7, count)
        straight = x1 - torch.minimum(waist_right, foot_right) < FLAG / 3 * height
        is_one |= straight & (foot_left - x0 >= FLAG * height) & (2 * (x1 - x0) < height)
        serif = torch.minimum(waist_left - foot_left, foot_right - waist_right)
        is_stem |= (x1 - x0 < STEM_WIDTH * height) & (serif >= SERIF * height)
    # With a serif at its foot, a 1 is much like an l: two alike are surer than one.
    is_stem, rows = (is_stem & ~hooked & (height > STEM_HEIGHT * unit[line]))[order], boxes[order, 1::2]
    twins = is_stem & is_stem.roll(1) & ((rows - rows.roll(1, 0)).abs().amax(1) <= 1)
    share = torch.where(is_stem | is_stem.roll(1), BESIDE_STEM, PLAIN)
    return gap, share.masked_fill(is_one[order].roll(1), AFTER_ONE).masked_fill(twins, BETWEEN_ONES)


def _span(x: Tensor, label: Tensor, rows: Tensor, count: int) -> tuple[Tensor, Tensor]:
    return group_min(x[rows], label[rows], count), group_max(x[rows], label[rows], count)
