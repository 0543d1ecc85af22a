"""A part of an image, turned and enlarged."""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.ops.sampling import scaled

QUARTER_TURN = math.pi / 2


class Window(NamedTuple):
    """A rectangle in coordinates where text at `angle` is level, and how much it is enlarged."""

    left: float
    top: float
    width: float
    height: float
    angle: float = 0.0  # radians clockwise
    zoom: float = 1.0


def view_through(image: Tensor, window: Window) -> Tensor:
    """Give what a window shows of a `(1, H, W)` uint8 image. Beyond the image is its mean."""
    left, top, width, height, angle, zoom = window
    if abs(abs(angle) - QUARTER_TURN) < 1e-6:
        left, top = (left, top + image.shape[2]) if angle > 0 else (left + image.shape[1], top)
        image, angle = image.rot90(1 if angle > 0 else -1, [1, 2]), 0.0
    x, y = int(left), int(top)
    inside = x >= 0 and y >= 0 and x + width <= image.shape[2] and y + height <= image.shape[1]
    if angle == 0 and x == left and y == top and inside:
        return scaled(image[:, y : y + int(height), x : x + int(width)], zoom)
    cos, sin = math.cos(angle), math.sin(angle)
    to_source = [
        [cos / zoom, -sin / zoom, cos * left - sin * top],
        [sin / zoom, cos / zoom, sin * left + cos * top],
    ]
    return warped(image, to_source, max(1, int(width * zoom + 0.5)), max(1, int(height * zoom + 0.5)), zoom)


def warped(image: Tensor, to_source: list[list[float]], columns: int, rows: int, zoom: float) -> Tensor:
    """Sample the image by a 2x3 affine map, which enlarges it about `zoom` times."""
    shrink = 1.0 if zoom > 0.6 else 1.5 * zoom  # or sampling would skip pixels
    x0, x1 = _reached(to_source[0], columns, rows, 2 / shrink, image.shape[2])
    y0, y1 = _reached(to_source[1], columns, rows, 2 / shrink, image.shape[1])
    source = scaled(image[:, y0:y1, x0:x1], shrink)[None].float()
    across = torch.arange(columns, device=image.device) + 0.5
    down = torch.arange(rows, device=image.device)[:, None] + 0.5
    axes: list[Tensor] = []
    for terms, start, side in zip(to_source, [x0, y0], [source.shape[3], source.shape[2]], strict=True):
        scale = 2 * shrink / side
        axes.append(across * (terms[0] * scale) + ((down * terms[1] + (terms[2] - start)) * scale - 1))
    grid, mean = torch.stack(axes).permute(1, 2, 0)[None], source.mean()
    return F.grid_sample(source.sub_(mean), grid, align_corners=False)[0].add_(mean).round_().int().byte()


def _reached(terms: list[float], columns: int, rows: int, margin: float, side: int) -> tuple[int, int]:
    """Find the part of one of the source's axes that the map reaches."""
    seen = [terms[2], terms[2] + terms[0] * columns, terms[2] + terms[1] * rows]
    seen.append(seen[1] + seen[2] - seen[0])
    near = min(max(int(min(seen) - margin), 0), side - 1)
    return near, min(max(int(max(seen) + margin), near + 1), side)
