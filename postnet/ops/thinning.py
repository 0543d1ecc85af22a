"""Parallel thinning (Guo and Hall), and the neighbourhoods that describe a skeleton."""

import torch
from torch import Tensor

from postnet.ops.windows import padded_masks

_AROUND = ((1, 2), (0, 2), (0, 1), (0, 0), (1, 0), (2, 0), (2, 1), (2, 2))


def neighbours(masks: Tensor) -> list[Tensor]:
    """Give each pixel's eight neighbours in `(N, 1, H, W)` bool masks, anticlockwise from the east."""
    padded, (height, width) = padded_masks(masks, [1, 1, 1, 1]), masks.shape[2:]
    return [padded[..., y : y + height, x : x + width] for y, x in _AROUND]


def thin(masks: Tensor) -> Tensor:
    """Thin `(N, 1, H, W)` bool masks to skeletons one pixel wide, with the same components and holes."""
    while True:
        thinner = _peel(_peel(masks, 0), 4)
        if torch.equal(thinner, masks):
            return masks
        masks = thinner


def _peel(masks: Tensor, turn: int) -> Tensor:
    """Take a layer from the north and east, or with `turn` 4 from the south and west."""
    ring = torch.stack(neighbours(masks)).roll(-turn, 0)
    sides, corners = ring[0::2], ring[1::2]
    following = corners | sides.roll(-1, 0)
    simple = (~sides & following).sum(0) == 1
    thickness = torch.minimum((sides | corners).sum(0), following.sum(0))
    exposed = ~((ring[1] | ring[2] | ~ring[7]) & ring[0])
    return masks & ~(simple & (thickness >= 2) & (thickness <= 3) & exposed)
