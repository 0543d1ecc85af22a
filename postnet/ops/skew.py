"""Measures how far text is turned, and turns it back."""

import math

import torch
from torch import Tensor

from postnet.ops.components import Ink
from postnet.ops.groups import take

MAX_SKEW = 8  # degrees, within which the block's stages need no help


def estimate_skew(ink: Ink, pieces: int, max_degrees: int = MAX_SKEW) -> Tensor:
    """Find the angle of each piece's sharpest row profile.

    It is `(B,)` radians, positive where lines run downhill.
    """
    skew = torch.zeros(pieces, device=ink.piece.device)
    if len(ink.piece) == 0:
        return skew
    coarse = _sharpest(ink, skew, max_degrees, math.radians(1.0))
    return _sharpest(ink, coarse, 6, math.radians(0.125))


def _sharpest(ink: Ink, around: Tensor, reach: int, step: float) -> Tensor:
    order = torch.arange(2 * reach + 1, device=around.device)
    turns = (order + 1) // 2 * (1 - 2 * (order % 2))  # nearest first, so that a tie goes to the smaller turn
    angles = around[:, None] + turns * step
    rows = torch.addcmul(
        ink.y.float()[:, None], ink.x.float()[:, None], take(-angles.tan(), ink.piece)
    ).round_()
    least = rows.min()
    span, pieces = int(rows.max() - least) + 1, len(around)
    starts = ((torch.arange(pieces, device=around.device)[:, None] * len(order) + order) * span - least).int()
    counts = torch.bincount((rows.int() + take(starts, ink.piece)).flatten(), minlength=starts.numel() * span)
    sharpness = counts.view(pieces, len(order), span).square().sum(2)
    return angles.gather(1, sharpness.argmax(1, keepdim=True))[:, 0]


def rotate(x: Tensor, y: Tensor, angle: Tensor) -> tuple[Tensor, Tensor]:
    """Turn points about the origin; `-skew` levels text and `skew` undoes that."""
    cos, sin = angle.cos(), angle.sin()
    return x * cos - y * sin, x * sin + y * cos


def level(ink: Ink, skew: Tensor) -> Ink:
    """Move each pixel to where it lies once its piece is level. The result is no longer in raster order."""
    x, y = rotate(ink.x + 0.5, ink.y + 0.5, take(-skew, ink.piece))
    return Ink(ink.piece, y.floor().long(), x.floor().long())
