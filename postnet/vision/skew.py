"""Measures how far text is turned, and turns it back."""

import math

import torch
from torch import Tensor

from postnet.vision.components import Ink

MAX_SKEW = 8  # degrees
_STEPS = (1.0, 1 / MAX_SKEW)  # degrees: a coarse search, then a fine one around its best


def estimate_skew(ink: Ink, pieces: int) -> Tensor:
    """`(B,)` radians, positive where lines run downhill: the angle with the sharpest row profile."""
    device = ink.piece.device
    skew = torch.zeros(pieces, device=device)
    if len(ink.piece) == 0:
        return skew
    # Nearest first, so that a tie goes to the smaller turn.
    turns = torch.tensor(sorted(range(-MAX_SKEW, MAX_SKEW + 1), key=abs), device=device)
    for step in _STEPS:
        angles = skew[:, None] + turns * math.radians(step)
        rows = (ink.y[:, None] - ink.x[:, None] * angles.tan()[ink.piece]).round().long()
        rows = rows - rows.min()
        span = int(rows.max()) + 1
        profile = ink.piece[:, None] * len(turns) + torch.arange(len(turns), device=device)
        counts = torch.bincount((profile * span + rows).flatten(), minlength=pieces * len(turns) * span)
        sharpness = counts.view(pieces, len(turns), span).square().sum(2)
        skew = angles.gather(1, sharpness.argmax(1, keepdim=True))[:, 0]
    return skew


def rotate(x: Tensor, y: Tensor, angle: Tensor) -> tuple[Tensor, Tensor]:
    """Turn points about the origin; `-skew` levels text and `skew` undoes that."""
    cos, sin = angle.cos(), angle.sin()
    return x * cos - y * sin, x * sin + y * cos


def level(ink: Ink, skew: Tensor) -> Ink:
    """Where each pixel lies once its piece is level. The result is no longer in raster order."""
    x, y = rotate(ink.x + 0.5, ink.y + 0.5, -skew[ink.piece])
    return Ink(ink.piece, y.floor().long(), x.floor().long())
