"""Finds which way each detected line reads, by reading parts of a few lines both ways."""

import math

import torch
from torch import Tensor

from postnet.detection.learned.maps import Detections, offsets, turned
from postnet.ops.groups import group_sum
from postnet.recognition.candidates import Candidates, emptiness

PROBE_LENGTH = 5.0  # line heights: five or six syllables
PROBES, PROBE_REACH = 2, 16.0  # a line with so many longer ones within so many heights is left to them
LEGIBLE = 12.0  # px; much smaller print reads as nonsense either way
SHORT = 1.7  # length over height, below which a line's shape does not show its axis
NEIGHBOURHOOD = 10.0  # line heights over which lines vote on each other's direction
DISTANT_VOTE = 0.05
AS_IT_LIES = 0.05  # characters; where nothing reads either way, the image is taken to be upright


def with_settled_axes(found: Detections) -> Detections:
    """Turn each lone character to lie as the nearest longer line does."""
    long = found.length >= SHORT * found.height
    if len(long) == 0:
        return found
    apart = _distances(found) / (found.length / found.height)[:, None].clamp_max(6)
    nearest = apart.masked_fill(~long[:, None], math.inf).argmin(0)
    return turned(found, torch.where(long | ~long.any(), found.angle, found.angle[nearest]))


def worth_probing(found: Detections) -> Tensor:
    """Mark, in `(N,)`, those of one piece's lines that have about the most legible characters near them."""
    characters = found.length / found.height * (found.height / LEGIBLE).clamp_max(1) ** 3 * (1 - found.struck)
    near = (_distances(found) < PROBE_REACH * found.height) & (_agreement(found).abs() > 0.5)
    return (near & (characters[:, None] > characters)).sum(0) < PROBES


def middles(found: Detections) -> Detections:
    """Shorten each line to the part that is read both ways."""
    length = torch.minimum(found.length, PROBE_LENGTH * found.height)
    return Detections(found.centre, length, found.height, found.angle, found.score, found.light, found.struck)


def forward_margins(read: Candidates, count: int) -> Tensor:
    """Count by how many sure characters line `i` reads better than its turned copy, `i + count`."""
    best = read.confidences[:, 0]
    sureness = group_sum((best**3 - 0.4) * (emptiness(read) < best), read.line, 2 * count)
    return sureness[:count] - sureness[count:]


def turned_to_read(found: Detections, margins: Tensor) -> Detections:
    """Turn each of one piece's lines to the angle in which it reads.

    Digits read either way, so neighbours vote.
    """
    apart = (found.centre[:, None] - found.centre).square().sum(2).sqrt() / found.height[:, None]
    votes = (_agreement(found) * ((-apart / NEIGHBOURHOOD).exp() + DISTANT_VOTE)) @ margins
    return turned(found, found.angle + math.pi * (votes + AS_IT_LIES * found.angle.cos() < 0).float())


def _distances(found: Detections) -> Tensor:
    """Measure the `(N, N)` pixels from each line to the centre of each."""
    along, across = offsets(found, found.centre)
    return torch.hypot((along.abs() - found.length[:, None] / 2).clamp_min(0), across)


def _agreement(found: Detections) -> Tensor:
    """Give `(N, N)` values of 1 for parallel lines, -1 for opposite ones, and soon 0 between."""
    return (found.angle[:, None] - found.angle).cos() ** 9
