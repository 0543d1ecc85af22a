"""Gives detected lines the form of the geometric finder's, and cuts them out as dark on even paper."""

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.detection.learned.maps import Detections
from postnet.ops.groups import expand_ranges, take
from postnet.ops.lines import Lines, Parts
from postnet.ops.sampling import cut_lines
from postnet.ops.skew import rotate
from postnet.ops.windows import closed

SLICE = 0.2  # line heights; a word's box is that of its slices
PAPER_REACH = 14  # px of a cut line, which is more than half of a syllable
PAPER_LEVEL = 230


def as_lines(found: Detections, piece: Tensor) -> Lines:
    """Make `Lines` of detections of those `(N,)` pieces.

    Each reads along its angle, and its parts are equal slices of it.
    """
    x, y = rotate(found.centre[:, 0], found.centre[:, 1], -found.angle)
    left, top = x - found.length / 2, y - found.height / 2
    level_boxes = torch.stack([left, top, left + found.length, top + found.height], 1)
    counts = (found.length / found.height / SLICE).ceil().long()
    line, place = expand_ranges(torch.zeros_like(counts), counts)
    width, slices = take(found.length / counts, line), take(level_boxes, line)
    slices[:, 0] += place * width
    slices[:, 2] = slices[:, 0] + width
    parts = Parts(line, slices[:, 0] + width / 2, _upright_boxes(slices, take(found.angle, line)))
    return Lines(piece, _upright_boxes(level_boxes, found.angle), level_boxes, found.angle, parts)


def cut_evenly(images: list[Tensor], lines: Lines, light: list[bool], height: int) -> list[Tensor]:
    """Cut lines as `cut_lines` does, with the `light` ones inverted and shadows lifted."""
    crops = [
        1 - crop if flag else crop for crop, flag in zip(cut_lines(images, lines, height), light, strict=True)
    ]
    # End to end, and so far apart that none reaches the next.
    strip = torch.cat(
        [F.pad(crop, [PAPER_REACH + 1, PAPER_REACH + 1], mode="replicate") for crop in crops], 2
    )
    rows = strip[:, 2:] + strip[:, 1:-1] + strip[:, :-2]
    lightest = (
        F.pad(rows[..., 2:] + rows[..., 1:-1] + rows[..., :-2], [1, 1]).amax(1, keepdim=True) * (255 / 9)
    ).byte()
    paper = closed(lightest[None], PAPER_REACH)[0].float()
    strip = strip.mul_(PAPER_LEVEL / paper.clamp_min(8)).clamp_max_(1)
    spans = [crop.shape[2] + 2 * PAPER_REACH + 2 for crop in crops]
    return [part[..., PAPER_REACH + 1 : -PAPER_REACH - 1] for part in strip.split(spans, 2)]


def _upright_boxes(level_boxes: Tensor, angle: Tensor) -> Tensor:
    x, y = rotate(
        level_boxes[:, 0::2].repeat(1, 2), level_boxes[:, 1::2].repeat_interleave(2, 1), angle[:, None]
    )
    return torch.stack([x.amin(1), y.amin(1), x.amax(1), y.amax(1)], 1).round().long()
