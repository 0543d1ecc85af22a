"""Finds an envelope's four sides on a desk or a scanner's lid. Lengths are pixels of a thumbnail.

Each side is a straight step in brightness, or else the image's own border. Whole lines are scored, not
regions, so a shadow across the envelope or a side that fades into the background does no harm.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.vision.sampling import rescale
from postnet.vision.windows import closed, opened

SIDE = 320  # of the thumbnail
WRITING_REACH = 3  # what is darker than the paper and narrower than twice this is no edge
MAX_SLOPE, SLOPES = 0.6, 121  # about 30 degrees either way
LINES = 12  # that are tried in each direction
FAINT_STEP, CLEAR_STEP = 1.5, 24.0  # grey levels from which a step counts, and at which it counts in full
MIN_SEEN = 0.6  # share of a side along which its step must show
MIN_AREA = 0.05  # of the image
MAX_ASPECT = 3.2
MIN_CORNER_SINE = 0.9  # perspective leaves a corner within 25 degrees of square
INK_DEPTH = 24  # grey levels


class Outline(NamedTuple):
    corners: Tensor  # (4, 2) in the image's pixels, clockwise from the top left
    sides_seen: int  # the others are the image's border
    ink_share: float  # of all in the image that looks like writing


class _Edges(NamedTuple):
    """Lines `across = offset + slope * along`. The first two are the image's borders."""

    offset: Tensor  # (L,)
    slope: Tensor  # (L,)
    strength: Tensor  # (L, S + 1) running sum along the line, from 0 to 1 a pixel
    seen: Tensor  # (L, S + 1) running count of the pixels that show the step


def find_outline(image: Tensor) -> Outline | None:
    """The best-supported quadrilateral around writing in a `(1, H, W)` uint8 image."""
    scale = SIDE / max(image.shape[1:])
    if min(image.shape[1:]) * scale < SIDE / 8:
        return None
    grey = rescale([image], [scale])[0]
    paper = closed(grey, WRITING_REACH)
    ink = ((paper - grey)[0, 0] >= INK_DEPTH).nonzero().flip(1) + 0.5
    surfaces = opened(paper, WRITING_REACH)[0, 0].float()  # nor is a light line, as on a cutting mat
    level, upright = _edges(surfaces), _edges(surfaces.T)

    # Where each level line meets each upright one.
    x = (upright.offset + upright.slope * level.offset[:, None]) / (1 - upright.slope * level.slope[:, None])
    y = level.offset[:, None] + level.slope[:, None] * x
    ordered = [(middle[:, None] < middle).nonzero() for middle in (y[:, :2].mean(1), x[:2].mean(0))]
    top, bottom = ordered[0].repeat_interleave(len(ordered[1]), 0).unbind(1)
    left, right = ordered[1].repeat(len(ordered[0]), 1).unbind(1)
    corners = torch.stack([x, y], 2)[
        torch.stack([top, top, bottom, bottom], 1), torch.stack([left, right, right, left], 1)
    ]
    sides = [
        _support(level, top, corners[:, 0, 0], corners[:, 1, 0]),
        _support(level, bottom, corners[:, 3, 0], corners[:, 2, 0]),
        _support(upright, left, corners[:, 0, 1], corners[:, 3, 1]),
        _support(upright, right, corners[:, 1, 1], corners[:, 2, 1]),
    ]
    score, shows = (torch.stack(column, 1) for column in zip(*sides, strict=True))
    sides_seen = (torch.stack([top, bottom, left, right], 1) >= 2).sum(1)
    fit = (
        shows.all(1) & (sides_seen > 0) & _is_envelope_shaped(corners, grey.shape[2] * grey.shape[3])
    ).nonzero()[:, 0]
    if len(fit) == 0 or len(ink) == 0:
        return None
    fit = fit[score[fit].sum(1).topk(min(len(fit), 64)).indices]
    share = _holds(corners[fit], ink).float().mean(1)
    best = (score[fit].sum(1) * sides_seen[fit] * share).argmax()
    if share[best] == 0:
        return None
    return Outline(corners[fit[best]] / scale, int(sides_seen[fit[best]]), float(share[best]))


def _edges(paper: Tensor) -> _Edges:
    """The strongest steps that run along the second axis of `(H, W)` grey levels."""
    height, width = paper.shape
    soft = F.avg_pool2d(paper[None], (1, 3), 1, (0, 1), count_include_pad=False)[0]
    step = F.pad(soft[3:] - soft[:-3], (0, 0, 1, 1))  # row r is the step at y = r + 1
    strength = (
        step.sign()
        * (step.abs().clamp(FAINT_STEP, CLEAR_STEP) / FAINT_STEP).log()
        / math.log(CLEAR_STEP / FAINT_STEP)
    )
    slopes = torch.linspace(-MAX_SLOPE, MAX_SLOPE, SLOPES, device=paper.device)
    columns = torch.arange(width, device=paper.device)
    rises = (slopes[:, None] * (columns + 0.5 - width / 2)).round().long()
    margin = int(MAX_SLOPE * width / 2) + 1
    # For each column, every run of rows that a slope can shift into place.
    shifted = F.pad(strength.T, (margin, margin)).unfold(1, height - 1, 1)
    totals = torch.stack([shifted[columns, rise + margin].sum(0) for rise in rises])
    signed = torch.stack([totals, -totals])
    peaks = signed * (signed == F.max_pool2d(signed, (13, 7), 1, (6, 3)))
    sign, slope, row = _distinct_peaks(peaks)
    profiles = shifted[columns, rises[slope] + margin, row[:, None]] * (1 - 2 * sign[:, None])
    near = F.max_pool1d(profiles[:, None], 3, 1, 1)[:, 0]
    offset = _centred(step, sign, row, rises[slope]) + 1 - slopes[slope] * width / 2
    return _Edges(
        torch.cat([offset.new_tensor([0, height]), offset]),
        F.pad(slopes[slope], (2, 0)),
        F.pad(profiles.cumsum(1), (1, 0, 2, 0)),
        F.pad((near > 0).cumsum(1), (1, 0, 2, 0)),
    )


def _distinct_peaks(peaks: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The indices of the highest in `(2, slopes, rows)`, taking one of each plateau."""
    values, index = peaks.flatten().topk(6 * LINES)
    places = torch.stack(torch.unravel_index(index[values > 0], peaks.shape), 1)
    gaps = (places[:, None] - places).abs()
    repeated = (gaps <= gaps.new_tensor([0, 6, 3])).all(2).tril(-1).any(1)
    sign, slope, row = places[~repeated][:LINES].unbind(1)
    return sign, slope, row


def _centred(step: Tensor, sign: Tensor, row: Tensor, rises: Tensor) -> Tensor:
    """Each line's row to a fraction, since a clear step is equally strong over several."""
    near = torch.arange(-2, 3, device=step.device)
    rows = (row[:, None, None] + near[:, None] + rises[:, None]).clamp(0, len(step) - 1)
    weights = (
        step[rows, torch.arange(step.shape[1], device=step.device)].sum(2) * (1 - 2 * sign[:, None])
    ).clamp_min(1e-6)
    return row + (weights * near).sum(1) / weights.sum(1)


def _support(edges: _Edges, line: Tensor, start: Tensor, end: Tensor) -> tuple[Tensor, Tensor]:
    """The evidence for each side from `start` to `end` along its `line`, and whether enough of it shows."""
    start, end = (place.round().long().clamp(0, edges.seen.shape[1] - 1) for place in (start, end))
    strength, seen = (sums[line, end] - sums[line, start] for sums in (edges.strength, edges.seen))
    border = line < 2
    return (strength - (end - start - seen)) * ~border, border | (
        seen >= MIN_SEEN * (end - start).clamp_min(1)
    )


def _is_envelope_shaped(corners: Tensor, image_area: int) -> Tensor:
    sides = corners.roll(-1, 1) - corners
    lengths, following = sides.norm(dim=2), sides.roll(-1, 1)
    sines = (sides[..., 0] * following[..., 1] - sides[..., 1] * following[..., 0]) / (
        lengths * lengths.roll(-1, 1)
    )
    width, height = lengths[:, 0::2].mean(1), lengths[:, 1::2].mean(1)
    proportioned = torch.maximum(width, height) <= MAX_ASPECT * torch.minimum(width, height)
    return (sines > MIN_CORNER_SINE).all(1) & proportioned & (width * height >= MIN_AREA * image_area)


def _holds(corners: Tensor, points: Tensor) -> Tensor:
    """`(Q, P)`: whether each point lies in each quadrilateral."""
    sides, offsets = (corners.roll(-1, 1) - corners)[:, :, None], points - corners[:, :, None]
    return (sides[..., 0] * offsets[..., 1] >= sides[..., 1] * offsets[..., 0]).all(1)
