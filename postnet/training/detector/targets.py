"""Draws the maps that the detector should give for known lines."""

import math
from collections.abc import Sequence

import numpy as np

from postnet.detection.learned.network import CORE_HEIGHT, CORE_INSET, CORE_STRIDE, TRAIT_STRIDE, USUAL_HEIGHT
from postnet.io.labels import PlacedLine

FINDABLE_HEIGHTS = (5.5, 90.0)  # px; other text is neither asked for nor held against the detector
NEAR_TEXT_WEIGHT = 3.0  # for a line of the usual height: what parts two lines counts more than bare paper


def draw_targets(
    lines: Sequence[PlacedLine], to_crop: np.ndarray, side: int, complete: bool, negative: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Draw the target maps of one square crop.

    Args:
        lines: With their corners in the page's pixels.
        to_crop: The `(3, 3)` affine map from the page to the crop.
        side: Of the crop, in pixels.
        complete: Whether these are all the lines. If not, only their surroundings have weight.
        negative: Whether the crop is inverted, so that dark lines are light.

    Returns:
        The core and its weight as `(2, side / 2, side / 2)`, and the five traits and their weight as `(6,
            side / 4, side / 4)`.
    """
    cells, coarser = side // CORE_STRIDE, TRAIT_STRIDE // CORE_STRIDE
    core, traits = np.zeros((2, cells, cells), np.float32), np.zeros((6, cells, cells), np.float32)
    core[1] = complete
    ignored = np.zeros((cells, cells), bool)
    for line in lines:
        corners = np.array(line.corners) @ to_crop[:2, :2].T + to_crop[:2, 2]
        along, down = (
            corners[1] - corners[0] + corners[2] - corners[3],
            corners[3] - corners[0] + corners[2] - corners[1],
        )
        length, angle = math.hypot(*along) / 2, math.atan2(along[1], along[0])
        cos, sin = math.cos(angle), math.sin(angle)
        height = abs(down[1] * cos - down[0] * sin) / 2
        x0, y0 = ((corners.min(0) - height) / CORE_STRIDE).clip(0, cells).astype(int)
        x1, y1 = ((corners.max(0) + height) / CORE_STRIDE + 1).clip(0, cells).astype(int)
        if x1 <= x0 or y1 <= y0:
            continue
        area, centre = (slice(y0, y1), slice(x0, x1)), corners.mean(0)
        x = (np.arange(x0, x1) + 0.5) * CORE_STRIDE - centre[0]
        y = (np.arange(y0, y1)[:, None] + 0.5) * CORE_STRIDE - centre[1]
        past_end, across = abs(x * cos + y * sin) - length / 2, abs(y * cos - x * sin)
        if line.partial or not FINDABLE_HEIGHTS[0] <= height <= FINDABLE_HEIGHTS[1]:
            ignored[area] |= (past_end < 0) & (across < height / 2)
            continue
        depth = np.minimum(-past_end - CORE_INSET * height, CORE_HEIGHT * height / 2 - across)
        share, weight = (depth / CORE_STRIDE + 0.5).clip(0, 1), min(1.3, USUAL_HEIGHT / height)
        near = (past_end < 0.8 * height) & (across < 0.8 * height)
        core[0][area] = np.maximum(core[0][area], share)
        core[1][area] = np.maximum(core[1][area], near * max(1, NEAR_TEXT_WEIGHT * weight))
        own = (
            math.log(height / USUAL_HEIGHT),
            math.cos(2 * angle),
            math.sin(2 * angle),
            line.light != negative,
        )
        traits[:, y0:y1, x0:x1][:, depth > -1.5] = np.array([*own, line.struck, weight])[:, None]
    core[1][ignored & (core[0] == 0)] = 0
    return core, np.ascontiguousarray(traits[:, ::coarser, ::coarser])
