"""Turns the detector's maps into lines."""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from postnet.detection.learned.network import (
    CORE_HEIGHT,
    CORE_INSET,
    CORE_STRIDE,
    TRAIT_STRIDE,
    USUAL_HEIGHT,
    Maps,
)
from postnet.ops.components import label_mask, values_at
from postnet.ops.groups import connect, group_count, group_max, group_min, group_sum, take, where_true
from postnet.ops.skew import rotate
from postnet.runtime.devices import on_host

CORE_LEVEL, LEAST_SCORE = 0.4, 0.6  # probabilities: of a cell of the core, and of a line's cells on average
LEAST_CORE = 0.3  # of the core of a line that is as long as it is high
SLENDER = 2.5  # length over height, from which a core's shape gives its angle better than the map does
MAX_GAP, MAX_STEP, MAX_GROWTH = 0.6, 0.3, 1.4  # between two parts of one line, in heights and as a ratio
MAX_LINES = 400  # that are kept of a page; it is far more than any mail has


class Detections(NamedTuple):
    """The `N` lines of one image, as turned rectangles. Which end a line starts at is not known."""

    centre: Tensor  # (N, 2) px
    length: Tensor
    height: Tensor
    angle: Tensor  # radians clockwise
    score: Tensor
    light: Tensor  # the probability that it is lighter than its ground
    struck: Tensor  # the same, that it is crossed out


def selected(found: Detections, index: Tensor) -> Detections:
    """Select detections by indices, or by a mask."""
    centre, length, height, angle, score, light, struck = found
    return Detections(
        centre[index], length[index], height[index], angle[index], score[index], light[index], struck[index]
    )


def turned(found: Detections, angle: Tensor) -> Detections:
    """Give the detections other `(N,)` angles, in radians."""
    return Detections(found.centre, found.length, found.height, angle, found.score, found.light, found.struck)


def joined(parts: list[Detections]) -> Detections:
    """Put one or more sets of detections end to end."""
    return Detections(
        torch.cat([part.centre for part in parts]),
        torch.cat([part.length for part in parts]),
        torch.cat([part.height for part in parts]),
        torch.cat([part.angle for part in parts]),
        torch.cat([part.score for part in parts]),
        torch.cat([part.light for part in parts]),
        torch.cat([part.struck for part in parts]),
    )


def offsets(found: Detections, points: Tensor) -> tuple[Tensor, Tensor]:
    """Measure `(M, 2)` points along each line from its centre, and across it, as `(N, M)` pixels."""
    apart = points[None] - found.centre[:, None]
    return rotate(apart[..., 0], apart[..., 1], -found.angle[:, None])


def detections_of(maps: Maps) -> list[Detections]:
    """Fit a turned rectangle to each connected core in a batch's maps.

    The cells stay on their device. Each image's lines are in its pixels, and on the host.
    """
    ink, label, regions, _ = label_mask(maps.core > math.log(CORE_LEVEL / (1 - CORE_LEVEL)))
    weight, coarser = values_at(maps.core, ink).sigmoid(), TRAIT_STRIDE // CORE_STRIDE
    traits = maps.traits[ink.piece, :, ink.y // coarser, ink.x // coarser]
    traits = torch.cat([traits[:, :3], traits[:, 3:].sigmoid(), weight[:, None]], 1)
    points = (torch.stack([ink.x, ink.y], 1) + 0.5) * CORE_STRIDE
    parts, area = _fitted(points, weight, traits, label, len(regions.piece))
    sound = (parts.score >= LEAST_SCORE) & (area >= LEAST_CORE * CORE_HEIGHT * parts.height.square())
    owner = regions.piece.cpu().masked_fill(~sound, -1)
    of_part, starts = torch.full_like(owner, -1), [0]
    for piece in range(len(maps.core)):
        kept = where_true(owner == piece)
        kept = kept[take(parts.length, kept).argsort(descending=True, stable=True)[:MAX_LINES]].sort()[0]
        links = _continuations(selected(parts, kept)).nonzero()
        group = connect(len(kept), links[:, 0], links[:, 1])
        of_part.scatter_(0, kept, group + starts[-1])
        starts.append(starts[-1] + group_count(group))
    line = take(of_part.to(label.device), label)
    own = where_true(line >= 0)
    found = _fitted(take(points, own), take(weight, own), take(traits, own), take(line, own), starts[-1])[0]
    return [
        selected(found, torch.arange(starts[piece], starts[piece + 1])) for piece in range(len(maps.core))
    ]


def _fitted(
    points: Tensor, weight: Tensor, traits: Tensor, label: Tensor, count: int
) -> tuple[Detections, Tensor]:
    """Fit a rectangle to each group of core cells, and give it with the core's area, on the host."""
    total = group_sum(weight, label, count)
    middle = _means(points, weight, label, total)
    x, y = (points - take(middle, label)).unbind(1)
    log_height, cos, sin, light, struck, score = _means(traits, weight, label, total).unbind(1)
    wide, tall, slanting = _means(torch.stack([x * x, y * y, x * y], 1), weight, label, total).unbind(1)
    height = USUAL_HEIGHT * log_height.clamp(-2, 3).exp()
    slender = 12 * (wide + tall) > (SLENDER * height).square()
    angle = torch.where(slender, torch.atan2(2 * slanting, wide - tall), torch.atan2(sin, cos)) / 2
    along = rotate(x, y, -take(angle, label))[0]
    start, end = group_min(along, label, count), group_max(along, label, count)
    centre = middle + torch.stack(rotate((start + end) / 2, 0 * start, angle), 1)
    length = end - start + CORE_STRIDE + 2 * CORE_INSET * height
    own = on_host([centre, length, height, angle, score, light, struck, total * CORE_STRIDE**2])
    return Detections(own[0], own[1], own[2], own[3], own[4], own[5], own[6]), own[7]


def _means(values: Tensor, weight: Tensor, label: Tensor, total: Tensor) -> Tensor:
    return group_sum(values * weight[:, None], label, len(total)) / total[:, None]


def _continuations(parts: Detections) -> Tensor:
    """Tell, in `(N, N)`, whether the shorter of two parts carries on the longer.

    A lost end could be a digit.
    """
    along, across = offsets(parts, parts.centre)
    height, length = parts.height[:, None], parts.length[:, None]
    near = along.abs() - (length + parts.length) / 2 < MAX_GAP * height
    alike = (height / parts.height).log().abs() < math.log(MAX_GROWTH)
    alike &= (parts.light[:, None] > 0.5) == (parts.light > 0.5)
    parallel = ((parts.angle[:, None] - parts.angle).sin() * parts.length).abs() < height
    return near & alike & parallel & (across.abs() < MAX_STEP * height) & (length >= parts.length)
