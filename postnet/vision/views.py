"""A part of an image, turned and enlarged."""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.vision.sampling import rescale


class Window(NamedTuple):
    """A rectangle in the frame where text at `angle` is level, and how much it is enlarged."""

    left: float
    top: float
    width: float
    height: float
    angle: float = 0.0  # radians clockwise
    zoom: float = 1.0

    @classmethod
    def around(cls, image: Tensor) -> "Window":
        return cls(0, 0, image.shape[2], image.shape[1])


def view_through(image: Tensor, window: Window) -> Tensor:
    """What a window shows of a `(1, H, W)` uint8 image. Beyond the image is its mean."""
    left, top, width, height, angle, zoom = window
    x, y = int(left), int(top)
    inside = 0 <= x <= image.shape[2] - width and 0 <= y <= image.shape[1] - height
    if angle == 0 and (x, y) == (left, top) and inside:
        return rescale([image[:, y : y + int(height), x : x + int(width)]], [zoom])[0][0]
    cos, sin = math.cos(angle), math.sin(angle)
    to_level = np.array([[1 / zoom, 0, left], [0, 1 / zoom, top]])
    to_source = np.array([[cos, -sin], [sin, cos]]) @ to_level
    return warped(image, to_source, max(1, round(width * zoom)), max(1, round(height * zoom)), zoom)


def warped(image: Tensor, to_source: np.ndarray, columns: int, rows: int, zoom: float) -> Tensor:
    """Sample the image by a `(2, 3)` affine map, which enlarges it about `zoom` times."""
    shrink = 1.0 if zoom > 0.6 else 1.5 * zoom  # or sampling would skip pixels
    seen = to_source @ [[0, columns, 0, columns], [0, 0, rows, rows], [1, 1, 1, 1]]
    size = np.array([image.shape[2], image.shape[1]])
    near = (seen.min(1) - 2 / shrink).clip(0, size - 1).astype(int)
    (x0, y0), (x1, y1) = near, (seen.max(1) + 2 / shrink).clip(near + 1, size).astype(int)
    source = rescale([image[:, y0:y1, x0:x1]], [shrink])[0].float()
    to_grid = (to_source - [[0, 0, x0], [0, 0, y0]]) * 2 * shrink / [[source.shape[3]], [source.shape[2]]]
    a, b, c = source.new_tensor(to_grid).T
    across, down = (torch.arange(count, device=image.device)[:, None] + 0.5 for count in (columns, rows))
    grid, mean = a * across + (b * down + c - 1)[:, None], source.mean()
    return F.grid_sample(source - mean, grid[None], align_corners=False)[0].add_(mean).round_().byte()
