"""Measures and orders lines that may lie at any angle. Lengths are pixels, and angles radians clockwise."""

import math
from collections.abc import Sequence

import numpy as np

from postnet.address.tagging.text_lines import Rectangle, TextLine

SAME_ROW = 0.45  # line heights by which the middles of two parts of one row may differ
PARALLEL = math.cos(math.radians(20))


def places_of(lines: Sequence[TextLine]) -> np.ndarray:
    """Stack the lines' places as `(N, 5)`: the centre's x and y, the length, the height and the angle."""
    return np.array([line.place for line in lines], float).reshape(-1, len(Rectangle._fields))


def level_boxes(places: np.ndarray, angle: float) -> np.ndarray:
    """Turn `(N, 5)` places into `(N, 4)` boxes, in coordinates where text at `angle` is level.

    A line that is nearly level keeps its own height, as perspective tilts each a little.
    """
    x, y, length, height, own = places.T
    cos, sin, upright = math.cos(angle), math.sin(angle), abs(np.sin(own - angle)) > 0.7
    x, y = x * cos + y * sin, y * cos - x * sin
    across, down = np.where(upright, [height, length], [length, height]) / 2
    return np.stack([x - across, y - down, x + across, y + down], 1)


def bounds(boxes: np.ndarray) -> np.ndarray:
    """Return the `(4,)` box around `(N, 4)` boxes."""
    return np.concatenate([boxes[:, :2].min(0), boxes[:, 2:].max(0)])


def distances(boxes: np.ndarray, box: np.ndarray) -> np.ndarray:
    """Return the `(N,)` distances from `(N, 4)` boxes to one `box`, which are 0 where they overlap."""
    return np.hypot(*np.maximum(boxes[:, :2] - box[2:], box[:2] - boxes[:, 2:]).clip(0).T)


def direction(places: np.ndarray) -> float:
    """Return the angle in which most of the text at `(N, 5)` places reads."""
    weights = places[:, 2] ** 2
    return math.atan2(weights @ np.sin(places[:, 4]), weights @ np.cos(places[:, 4]))


def enclosing(places: np.ndarray) -> Rectangle:
    """Return the rectangle around `(N, 5)` places, turned as they are."""
    angle = direction(places)
    level = Rectangle.of(bounds(level_boxes(places, angle)).tolist())
    x, y = Rectangle(0, 0, 0, 0, angle).point(level.x, level.y)
    return level._replace(x=x, y=y, angle=angle)


def reading_order(places: np.ndarray) -> list[int]:
    """Return the indices of `(N, 5)` places row by row, and each row from the left."""
    boxes = level_boxes(places, direction(places))
    middle = (boxes[:, 1] + boxes[:, 3]) / 2
    down = middle.argsort(stable=True)
    heights = places[down, 3]
    new_row = np.diff(middle[down]) > SAME_ROW * np.maximum(heights[1:], heights[:-1])
    return down[np.lexsort((boxes[down, 0], np.append(0, new_row.cumsum())))].tolist()
