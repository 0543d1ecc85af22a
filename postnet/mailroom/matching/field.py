"""Ink as a smooth field, the same under any lighting, to be sampled anywhere. Lengths are px at 200 dpi."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.ops.skew import rotate
from postnet.ops.windows import closed

BLUR_TAPS, BLUR_REACH = (18, 14, 7, 2), 3  # more than any camera's own, so that two scans are equally soft
CLOSING_REACH = 11

Sampler = Callable[[np.ndarray], np.ndarray]  # from `(2, ...)` points to the ink at each


class Field(NamedTuple):
    """The ink of a part of an image, whose corner is at `left` and `top`."""

    darkness: Tensor  # (1, 1, H, W): the share of the light that ink takes
    left: int
    top: int

    def at(self, x: Tensor, y: Tensor) -> Tensor:
        """Sample the field at points of the image, of any shape. It is 0 outside."""
        height, width = self.darkness.shape[2:]
        grid = torch.stack([(x - self.left) * (2 / width) - 1, (y - self.top) * (2 / height) - 1], -1)
        return F.grid_sample(self.darkness, grid.view(1, 1, -1, 2), align_corners=False).view(x.shape)

    def levelled(self, skew: float) -> Sampler:
        """Make a sampler on the host, for points in coordinates where text at `skew` radians is level."""
        darkness, (height, width) = self.darkness.cpu(), self.darkness.shape[2:]
        cos, sin = math.cos(skew), math.sin(skew)
        turn = np.array([[cos / width, -sin / width], [sin / height, cos / height]], np.float32) * 2
        origin = np.array([[-2 * self.left / width - 1], [-2 * self.top / height - 1]], np.float32)

        def sample(points: np.ndarray) -> np.ndarray:
            grid = torch.from_numpy(turn @ points.reshape(2, -1) + origin).T[None, None]
            return F.grid_sample(darkness, grid, align_corners=False).numpy().reshape(points.shape[1:])

        return sample

    def holds(self, box: tuple[float, float, float, float]) -> bool:
        """Tell whether a box in the image lies wholly within the field."""
        height, width = self.darkness.shape[2:]
        return (
            self.left <= box[0]
            and self.top <= box[1]
            and box[2] <= self.left + width
            and box[3] <= self.top + height
        )


def ink_field(image: Tensor, box: tuple[float, float, float, float]) -> Field:
    """Measure the field of a `(1, H, W)` uint8 image within `box`, which may reach outside it."""
    x0, y0, x1, y1 = math.floor(box[0]), math.floor(box[1]), math.ceil(box[2]), math.ceil(box[3])
    soft = _cropped(image, x0 - BLUR_REACH, y0 - BLUR_REACH, x1 + BLUR_REACH, y1 + BLUR_REACH).short()
    soft = _blurred(_blurred(soft, 1).add_(16).bitwise_right_shift_(5), 2)  # 128 times the grey level
    paper = closed((soft >> 7).byte()[None], CLOSING_REACH)
    return Field(
        soft.float()[None].div_(paper.clamp_min_(1).float()).mul_(-1 / 128).add_(1).clamp_min_(0), x0, y0
    )


def _cropped(image: Tensor, x0: int, y0: int, x1: int, y1: int) -> Tensor:
    """Crop the image, with its last pixels repeated beyond it."""
    height, width = image.shape[1:]
    left, top = min(max(x0, 0), width - 1), min(max(y0, 0), height - 1)
    right, bottom = max(min(x1, width), left + 1), max(min(y1, height), top + 1)
    crop, margins = image[:, top:bottom, left:right], (left - x0, x1 - right, top - y0, y1 - bottom)
    if min(margins) < 0:  # the box lies wholly outside
        return image.new_full((1, y1 - y0, x1 - x0), 255)
    return F.pad(crop, margins, mode="replicate") if any(margins) else crop


def _blurred(levels: Tensor, axis: int) -> Tensor:
    """Give 64 times a Gaussian mean of 1.4 px, in int16."""
    length = levels.shape[axis] - 2 * BLUR_REACH
    total = levels.narrow(axis, BLUR_REACH, length) * BLUR_TAPS[0]
    for offset, tap in enumerate(BLUR_TAPS[1:], 1):
        total.add_(levels.narrow(axis, BLUR_REACH - offset, length), alpha=tap)
        total.add_(levels.narrow(axis, BLUR_REACH + offset, length), alpha=tap)
    return total


def upright_box(level_box: Tensor, skew: Tensor, margin: float) -> tuple[float, float, float, float]:
    """Give the box in the image around `(N, 4)` boxes in the coordinates that `(N,)` `skew` makes level."""
    x, y = rotate(level_box[:, [0, 2, 0, 2]], level_box[:, [1, 1, 3, 3]], skew[:, None])
    return float(x.min()) - margin, float(y.min()) - margin, float(x.max()) + margin, float(y.max()) + margin
