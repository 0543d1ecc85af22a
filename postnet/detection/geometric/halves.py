"""Finds lines that may be the halves of one. A hand that sets its letters apart leaves no tall component."""

import torch
from torch import Tensor

from postnet.ops.groups import where_true
from postnet.ops.lines import Lines, Parts

MAX_GAP = 0.1  # of the joined height


def touching_lines(lines: Lines) -> Tensor:
    """List, by index, the lines that touch the next."""
    above, below = lines.level_boxes[:-1], lines.level_boxes[1:]
    touching = below[:, 1] - above[:, 3] <= MAX_GAP * (below[:, 3] - above[:, 1])
    overlap = torch.minimum(above[:, 2], below[:, 2]) > torch.maximum(above[:, 0], below[:, 0])
    return where_true(touching & overlap & (lines.piece[:-1] == lines.piece[1:]))


def join_lines(lines: Lines, upper: Tensor) -> Lines:
    """Grow each of the lines at `upper` to hold the next as well. All keep their numbers."""
    parts = lines.parts
    owner = torch.arange(len(lines.piece), device=upper.device).scatter(0, upper + 1, upper)
    boxes, level_boxes = _joined(lines.boxes, upper), _joined(lines.level_boxes, upper)
    return Lines(
        lines.piece, boxes, level_boxes, lines.skew, Parts(owner[parts.line], parts.middle, parts.boxes)
    )


def _joined(boxes: Tensor, upper: Tensor) -> Tensor:
    both = torch.stack([boxes[upper], boxes[upper + 1]])
    return boxes.index_copy(0, upper, torch.cat([both[..., :2].amin(0), both[..., 2:].amax(0)], 1))
