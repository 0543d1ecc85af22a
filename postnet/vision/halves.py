"""Finds lines that may be the halves of one. A hand that sets its letters apart leaves no tall component."""

import torch
from torch import Tensor

from postnet.vision.lines import Lines, Parts

MAX_GAP = 0.1  # of the joined height


def join_touching(lines: Lines) -> tuple[Lines, Tensor]:
    """Each line that touches the next joined with it, and the `(J,)` indices of those upper lines."""
    above, below = lines.level_boxes[:-1], lines.level_boxes[1:]
    touching = below[:, 1] - above[:, 3] <= MAX_GAP * (below[:, 3] - above[:, 1])
    overlap = torch.minimum(above[:, 2], below[:, 2]) > torch.maximum(above[:, 0], below[:, 0])
    upper = (touching & overlap & (lines.piece[:-1] == lines.piece[1:])).nonzero()[:, 0]

    def joined(boxes: Tensor) -> Tensor:
        both = torch.stack([boxes[upper], boxes[upper + 1]])
        return torch.cat([both[..., :2].amin(0), both[..., 2:].amax(0)], 1)

    offset = lines.parts.line - upper[:, None]
    line, part = ((offset == 0) | (offset == 1)).nonzero().unbind(1)
    parts = Parts(line, lines.parts.middle[part], lines.parts.boxes[part])
    return Lines(
        lines.piece[upper], joined(lines.boxes), joined(lines.level_boxes), lines.skew[upper], parts
    ), upper
