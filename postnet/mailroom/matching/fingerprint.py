"""A piece's fingerprint: its search keys, and a small picture of its destination (see docs/formats.md)."""

import struct
import zlib
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from postnet.mailroom.matching.field import ink_field, upright_box
from postnet.mailroom.matching.scans import KEY_COLUMNS, KEY_ROWS, Keys, Scan
from postnet.ops.skew import rotate
from postnet.results import Box

VERSION = 1
MAX_BYTES = 2000  # of keys and picture together
LEVELS = 7
PALEST = 0.16  # of the darkest ink; less is stored as paper, which costs nothing
FINEST_PITCH = 2.0  # px
MARGIN = 1.1  # line heights, so that a further word or line is seen
MAX_PICTURED_LINES = 12
KEY = np.dtype([("centre", "<f2", 2), ("spread", "<f2"), ("picture", "i1", KEY_ROWS * KEY_COLUMNS)])
_HEADER = struct.Struct("<4f3H")


class Picture(NamedTuple):
    """Samples of the ink on a grid that lies level with the text."""

    skew: float
    left: float
    top: float
    pitch: float
    lines: np.ndarray  # (N, 4) the text's boxes in level coordinates
    ink: np.ndarray  # (rows, columns) from 0 to 1

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        """Give the x of each column, and the y of each row."""
        rows, columns = (np.arange(count, dtype=np.float32) * self.pitch for count in self.ink.shape)
        return self.left + columns, self.top + rows


class Fingerprint(NamedTuple):
    """A piece's search keys and picture, packed for the store."""

    keys: bytes
    picture: bytes


def take_fingerprint(scan: Scan, read: Sequence[Box]) -> Fingerprint:
    """Pack a scan into at most `MAX_BYTES`.

    `read` holds the boxes of the lines that gave the answer, which the picture must show.
    """
    keys = np.zeros(len(scan.keys.spreads), KEY)
    keys["centre"], keys["spread"] = scan.keys.centres.cpu(), scan.keys.spreads.cpu()
    keys["picture"] = (
        (scan.keys.pictures * 127 / scan.keys.pictures.abs().amax(1, keepdim=True).clamp_min(1e-6))
        .round()
        .cpu()
    )

    skew = scan.skew[:1]
    lines = _level_boxes(scan, read)[:MAX_PICTURED_LINES].round()
    margin = MARGIN * min(40.0, float((lines[:, 3] - lines[:, 1]).median()))
    region = torch.cat([lines[:, :2].amin(0) - margin, lines[:, 2:].amax(0) + margin])
    needed = upright_box(region[None], skew, 1)
    field = scan.field if scan.field.holds(needed) else ink_field(scan.image, needed)
    left, top, right, bottom = region.tolist()
    pitch = max(FINEST_PITCH, float((lines[:, 2:] - lines[:, :2]).prod(1).sum() / 4200) ** 0.5)
    while True:
        blank = np.empty((int((bottom - top) / pitch) + 1, int((right - left) / pitch) + 1))
        picture = Picture(float(skew), left, top, pitch, lines.cpu().numpy(), blank)
        x, y = picture.points()
        ink = field.levelled(picture.skew)(np.array(np.meshgrid(x, y)))
        on_lines = ink[inside(x, y, picture.lines + pitch * np.array([-1, -1, 1, 1]))]
        packed = _packed(picture._replace(ink=(ink / max(np.quantile(on_lines, 0.98), 0.01)).clip(max=1)))
        if len(packed) + keys.nbytes <= MAX_BYTES:
            return Fingerprint(keys.tobytes(), packed)
        pitch *= max(1.04, (len(packed) / (MAX_BYTES - keys.nbytes)) ** 0.55)


def inside(x: np.ndarray, y: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Mark, in `(rows, columns)`, the points of the grid of rising `x` and `y` that lie in any box."""
    mask = np.zeros((len(y), len(x)), bool)
    for x0, y0, x1, y1 in boxes:
        mask[
            y.searchsorted(y0) : y.searchsorted(y1, "right"), x.searchsorted(x0) : x.searchsorted(x1, "right")
        ] = True
    return mask


def unpack_keys(packed: bytes) -> Keys:
    """Unpack the keys of one fingerprint, or of many end to end."""
    keys = np.frombuffer(packed, KEY)
    centres, spreads, pictures = (
        torch.from_numpy(keys[name].astype(np.float32)) for name in ("centre", "spread", "picture")
    )
    return Keys(centres, spreads, pictures.div_(pictures.norm(dim=1, keepdim=True).clamp_min(1)))


def unpack_picture(packed: bytes) -> Picture:
    """Unpack a fingerprint's picture."""
    skew, left, top, pitch, rows, columns, count = _HEADER.unpack_from(packed)
    lines = np.frombuffer(packed, "<i2", 4 * count, _HEADER.size).reshape(count, 4)
    levels = np.frombuffer(zlib.decompress(packed[_HEADER.size + lines.nbytes :], -15), np.uint8)
    ink = np.stack([levels >> 3, levels & 7], 1).flatten()[: rows * columns].reshape(rows, columns)
    return Picture(skew, left, top, pitch, lines.astype(np.float32), ink / np.float32(LEVELS))


def _packed(picture: Picture) -> bytes:
    levels = ((picture.ink * LEVELS).round() * (picture.ink >= PALEST)).astype(np.uint8).flatten()
    pairs = np.pad(levels, (0, len(levels) % 2)).reshape(-1, 2)
    deflate = zlib.compressobj(6, wbits=-15, strategy=zlib.Z_RLE)
    body = deflate.compress((pairs[:, 0] << 3 | pairs[:, 1]).tobytes()) + deflate.flush()
    header = _HEADER.pack(*picture[:4], *picture.ink.shape, len(picture.lines))
    return header + picture.lines.astype("<i2").tobytes() + body


def _level_boxes(scan: Scan, read: Sequence[Box]) -> Tensor:
    """Give the lines that were read, or else the scan's own, in level coordinates of its first line."""
    boxes = scan.level_boxes.new_tensor(read).view(-1, 4) * scan.zoom
    if len(boxes) == 0:
        boxes = boxes.new_tensor(
            [upright_box(box[None], skew[None], 0) for box, skew in zip(*scan[2:4], strict=True)]
        )
    centres, sizes = (boxes[:, :2] + boxes[:, 2:]) / 2, boxes[:, 2:] - boxes[:, :2]
    # An upright box around a skewed line is taller than the line.
    sizes[:, 1] = torch.maximum(sizes[:, 1] - 0.8 * sizes[:, 0] * scan.skew[0].sin().abs(), sizes[:, 1] / 3)
    centres = torch.stack(rotate(centres[:, 0], centres[:, 1], -scan.skew[0]), 1)
    return torch.cat([centres - sizes / 2, centres + sizes / 2], 1)
