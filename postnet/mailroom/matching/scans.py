"""What fingerprinting needs of an image: its lines, a search key for each, and its ink."""

from collections.abc import Iterator
from typing import NamedTuple

import torch
from torch import Tensor

from postnet.detection.geometric.finder import BlockFinder, BlockLines, by_piece
from postnet.detection.geometric.paragraphs import other_lines
from postnet.mailroom.matching.field import Field, ink_field, upright_box
from postnet.ops.sampling import scaled
from postnet.ops.skew import rotate
from postnet.results import Layout

MAX_KEYS = 5
KEY_ROWS, KEY_COLUMNS = 3, 24
MARGIN = 24  # px of field around the lines
_SAMPLES = (14, 192)
_FLOOR = 0.25  # of a line's darkest ink; less is tint or noise


class Keys(NamedTuple):
    """A coarse picture of each of the longest lines, in coordinates set by the moments of its ink."""

    centres: Tensor  # (L, 2) in the image
    spreads: Tensor  # (L,) deviation of the ink along the line
    pictures: Tensor  # (L, 72) of unit length


class Scan(NamedTuple):
    """Lengths are px at about 200 dpi, which is `zoom` times the file's."""

    image: Tensor
    zoom: float
    level_boxes: Tensor  # (N, 4)
    skew: Tensor  # (N,)
    field: Field
    keys: Keys


def scan_images(images: list[Tensor], layout: Layout) -> Iterator[Scan | None]:
    """Scan each `(1, H, W)` uint8 image, or give None if it shows no text. Nothing is read."""
    survey, lines = BlockFinder().find(images, layout)
    bare = torch.bincount(lines.piece, minlength=len(images)) == 0
    others = other_lines(survey, torch.where(bare, 0.0, float("inf"))) if bool(bare.any()) else lines
    for image, block, other in zip(images, by_piece(survey, lines), by_piece(survey, others), strict=True):
        own = block if len(block.skew) else other
        yield scan_block(image, own) if len(own.skew) else None


def scan_block(image: Tensor, block: BlockLines) -> Scan:
    """Scan the lines that the geometric finder found in a `(1, H, W)` uint8 image, at about 200 dpi."""
    zoom = 2 * block.scale
    image = image if zoom == 1 else scaled(image, zoom)
    return scan_of(image, zoom, block.level_boxes * zoom, block.skew)


def scan_of(image: Tensor, zoom: float, boxes: Tensor, skew: Tensor) -> Scan:
    """Scan `(N, 4)` level boxes at `(N,)` radians of skew, in an image that is `zoom` times the file's."""
    field = ink_field(image, upright_box(boxes, skew, MARGIN))
    longest = (boxes[:, 2] - boxes[:, 0]).argsort(descending=True, stable=True)[:MAX_KEYS]
    return Scan(image, zoom, boxes, skew, field, _keys(field, boxes[longest], skew[longest]))


def _keys(field: Field, boxes: Tensor, skew: Tensor) -> Keys:
    down, along = (torch.linspace(0, 1, count, device=boxes.device) for count in _SAMPLES)
    x = torch.lerp(boxes[:, :1] - 4, boxes[:, 2:3] + 4, along)
    y = torch.lerp(boxes[:, 1:2] - 1, boxes[:, 3:] + 1, down)
    ink = field.at(*rotate(x[:, None], y[:, :, None], skew[:, None, None]))
    ink = (ink - _FLOOR * ink.amax((1, 2), keepdim=True)).clamp_min(1e-6)
    across, middle_x, spread = _cells(ink.sum(1), x, KEY_COLUMNS)
    upright, middle_y, _ = _cells(ink.sum(2), y, KEY_ROWS)
    pictures = upright @ ink @ across.mT
    pictures = (pictures - pictures.mean(2, keepdim=True)).flatten(1)
    centres = torch.stack(rotate(middle_x, middle_y, skew), 1)
    return Keys(centres, spread, torch.nn.functional.normalize(pictures))


def _cells(profile: Tensor, places: Tensor, count: int) -> tuple[Tensor, Tensor, Tensor]:
    """Share out the inked stretch by soft `(L, count, S)` weights. Also give its mean and deviation."""
    share = profile / profile.sum(1, keepdim=True)
    mean = (share * places).sum(1)
    deviation = (share * (places - mean[:, None]).square()).sum(1).sqrt().clamp_min(1)
    cell = ((places - mean[:, None]) / deviation[:, None] / 3.6 + 0.5) * count - 0.5
    return (
        (-1.6 * (cell[:, None] - torch.arange(count, device=cell.device)[:, None]).square()).exp(),
        mean,
        deviation,
    )
