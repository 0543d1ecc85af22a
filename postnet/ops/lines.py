"""Text lines, as both line finders give them."""

from typing import NamedTuple

import torch
from torch import Tensor

from postnet.ops.groups import (
    take,
    where_true,
)
from postnet.ops.skew import rotate
from postnet.runtime.devices import on_host


class Parts(NamedTuple):
    """The components of some lines, from which their words get boxes."""

    line: Tensor  # (P,)
    middle: Tensor  # (P,) x in coordinates where the text is level
    boxes: Tensor  # (P, 4) in the image


class Lines(NamedTuple):
    """The text lines of a batch, by piece and from top to bottom."""

    piece: Tensor  # (N,)
    boxes: Tensor  # (N, 4) around the ink as it lies in the image
    level_boxes: Tensor  # (N, 4) in coordinates where the piece's text is level
    skew: Tensor  # (N,) radians that turn those coordinates back into the image's
    parts: Parts


def select_lines(lines: Lines, index: Tensor) -> Lines:
    """Take the lines at `index`, which names none twice, in its order."""
    place = torch.full_like(lines.piece, -1).scatter(0, index, torch.arange(len(index), device=index.device))
    line = take(place, lines.parts.line)
    kept = where_true(line >= 0)
    parts = Parts(take(line, kept), take(lines.parts.middle, kept), take(lines.parts.boxes, kept))
    return Lines(lines.piece[index], lines.boxes[index], lines.level_boxes[index], lines.skew[index], parts)


def joined_lines(first: Lines, second: Lines) -> Lines:
    """Put each piece's `second` lines after its `first`."""
    later = second.parts._replace(line=second.parts.line + len(first.piece))
    parts = Parts(*map(torch.cat, zip(first.parts, later, strict=True)))
    piece, boxes, level_boxes, skew = map(torch.cat, zip(first[:-1], second[:-1], strict=True))
    return select_lines(Lines(piece, boxes, level_boxes, skew, parts), piece.argsort(stable=True))


def lines_on_host(lines: Lines) -> Lines:
    """Bring lines from a device."""
    parts = lines.parts
    whole = on_host([lines.piece, lines.boxes, parts.line, parts.boxes])
    real = on_host([lines.level_boxes, lines.skew, parts.middle])
    return Lines(whole[0], whole[1], real[0], real[1], Parts(whole[2], real[2], whole[3]))


def line_places(lines: Lines) -> Tensor:
    """Give each line's centre x and y, length and height in pixels, and angle in radians, as `(N, 5)`."""
    x0, y0, x1, y1 = lines.level_boxes.unbind(1)
    x, y = rotate((x0 + x1) / 2, (y0 + y1) / 2, lines.skew)
    return torch.stack([x, y, x1 - x0, y1 - y0, lines.skew], 1)


def line_corners(lines: Lines) -> Tensor:
    """Give `(N, 4, 2)` corners in the image, clockwise from the top left as each line reads."""
    x0, y0, x1, y1 = lines.level_boxes.unbind(1)
    x, y = rotate(torch.stack([x0, x1, x1, x0], 1), torch.stack([y0, y0, y1, y1], 1), lines.skew[:, None])
    return torch.stack([x, y], 2)
