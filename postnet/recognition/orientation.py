"""Finds which way each detected line reads, by reading a part of it both ways."""

import math

import torch
from torch import Tensor

from postnet.groups import group_sum
from postnet.recognition.candidates import emptiness
from postnet.recognition.frozen import FrozenRecognizer
from postnet.vision.learned.maps import Detections

PROBE_WIDTH = 160  # px of a cut line: five or six syllables
SHORT = 1.7  # length over height, below which a line's shape does not show its axis
NEIGHBOURHOOD = 10.0  # line heights over which lines vote on each other's direction
DISTANT_VOTE = 0.05
AS_IT_LIES = 0.05  # characters; where nothing reads either way, the image is taken to be upright


def with_settled_axes(found: Detections) -> Detections:
    """A lone character lies as the nearest longer line does."""
    long = found.length >= SHORT * found.height
    if len(long) == 0:
        return found
    along, across = found.offsets(found.centre)
    apart = torch.hypot((along.abs() - found.length[:, None] / 2).clamp_min(0), across)
    nearest = (
        (apart / (found.length / found.height)[:, None].clamp_max(6))
        .masked_fill(~long[:, None], math.inf)
        .argmin(0)
    )
    return found._replace(angle=torch.where(long | ~long.any(), found.angle, found.angle[nearest]))


def forward_margins(recognizer: FrozenRecognizer, crops: list[Tensor]) -> Tensor:
    """`(N,)`: by how many sure characters each cut line reads better as it is than upside down."""
    starts = [max(0, crop.shape[2] - PROBE_WIDTH) // 2 for crop in crops]
    probes = [crop[..., start : start + PROBE_WIDTH] for crop, start in zip(crops, starts, strict=True)]
    read = recognizer([*probes, *(probe.flip(1, 2) for probe in probes)])
    best = read.confidences[:, 0]
    sureness = (best**3 - 0.4) * (emptiness(read) < best)
    forward, backward = group_sum(sureness, read.line, 2 * len(crops)).view(2, -1)
    return forward - backward


def turned_to_read(found: Detections, margins: Tensor) -> Detections:
    """One piece's lines, each at the angle in which it reads. Digits read either way, so neighbours vote."""
    agreement = (found.angle[:, None] - found.angle).cos() ** 9
    apart = (found.centre[:, None] - found.centre).norm(dim=2) / found.height[:, None]
    votes = (agreement * ((-apart / NEIGHBOURHOOD).exp() + DISTANT_VOTE)) @ margins
    return found._replace(angle=found.angle + math.pi * (votes + AS_IT_LIES * found.angle.cos() < 0))
