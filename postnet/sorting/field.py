"""Ink as a smooth field, the same under any lighting, to be sampled anywhere. Lengths are px at 200 dpi."""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.vision.skew import rotate
from postnet.vision.windows import window_max

BLUR, BLUR_REACH = 1.4, 3  # more than any camera's own, so that two scans are equally soft
PAPER_REACH = 11


class Field(NamedTuple):
    darkness: Tensor  # (1, 1, H, W): the share of the light that ink takes
    left: int
    top: int

    def at(self, x: Tensor, y: Tensor) -> Tensor:
        """The field at points of the image, of any shape; 0 outside it."""
        height, width = self.darkness.shape[2:]
        grid = torch.stack([(x - self.left) * (2 / width) - 1, (y - self.top) * (2 / height) - 1], -1)
        return F.grid_sample(self.darkness, grid.view(1, 1, -1, 2), align_corners=False).view(x.shape)

    def holds(self, box: tuple[float, float, float, float]) -> bool:
        height, width = self.darkness.shape[2:]
        return (
            self.left <= box[0]
            and self.top <= box[1]
            and box[2] <= self.left + width
            and box[3] <= self.top + height
        )


def ink_field(image: Tensor, box: tuple[float, float, float, float]) -> Field:
    """The field of a `(1, H, W)` uint8 image within `box`, which may reach outside it."""
    x0, y0, x1, y1 = math.floor(box[0]), math.floor(box[1]), math.ceil(box[2]), math.ceil(box[3])
    rows = torch.arange(y0 - BLUR_REACH, y1 + BLUR_REACH, device=image.device).clamp(0, image.shape[1] - 1)
    columns = torch.arange(x0 - BLUR_REACH, x1 + BLUR_REACH, device=image.device).clamp(0, image.shape[2] - 1)
    soft = image[0].index_select(0, rows).index_select(1, columns).float()
    taps = [math.exp(-0.5 * (offset / BLUR) ** 2) for offset in range(-BLUR_REACH, BLUR_REACH + 1)]
    for axis in (0, 1):
        length = soft.shape[axis] - 2 * BLUR_REACH
        total = soft.narrow(axis, 0, length) * (taps[0] / sum(taps))
        for offset, tap in enumerate(taps[1:], 1):
            total.add_(soft.narrow(axis, offset, length), alpha=tap / sum(taps))
        soft = total
    paper = (255 - window_max(255 - window_max(soft.byte()[None, None], PAPER_REACH), PAPER_REACH)).float()
    return Field((1 - soft / paper.clamp_min_(1)).clamp_min_(0), x0, y0)


def upright_box(level_box: Tensor, skew: Tensor, margin: float) -> tuple[float, float, float, float]:
    """The box in the image around `(N, 4)` boxes of the frames that `(N,)` `skew` makes level."""
    x, y = rotate(level_box[:, [0, 2, 0, 2]], level_box[:, [1, 1, 3, 3]], skew[:, None])
    return float(x.min()) - margin, float(y.min()) - margin, float(x.max()) + margin, float(y.max()) + margin
