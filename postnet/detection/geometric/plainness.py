"""Tells when the geometric finder cannot be trusted with an image, so that the learned one must look."""

import math
from functools import lru_cache
from typing import NamedTuple

import torch
from torch import Tensor

from postnet.detection.geometric.clutter import MARGIN
from postnet.detection.geometric.survey import Survey
from postnet.ops.groups import group_sum
from postnet.ops.lines import Lines
from postnet.ops.skew import MAX_SKEW, rotate

BACKGROUND_CONTRAST = 0.25  # by which a border differs from the paper where it is something else
SHADOW_STEP = 0.27  # nats of brightness within a fifth of a line; a window's film takes less
STRUCK_LENGTH, STRUCK_COVER = 6.0, 0.97  # line heights; share of them in which the line's middle is inked


def are_plain_scans(images: list[Tensor]) -> list[bool]:
    """Tell whether each `(1, H, W)` image lies on its long side, with borders as bright as its middle."""
    grids = torch.stack([image.take(_grid(*image.shape[1:])) for image in images]).float()
    paper = grids[:, 4:12, 4:12].flatten(1).median(1).values
    borders = torch.stack([grids[:, 0], grids[:, -1], grids[:, :, 0], grids[:, :, -1]], 1).median(2).values
    bare = (((borders - paper[:, None]).abs() > BACKGROUND_CONTRAST * paper[:, None]).sum(1) < 2).tolist()
    return [own and image.shape[2] >= image.shape[1] for own, image in zip(bare, images, strict=True)]


@lru_cache(64)
def _grid(height: int, width: int) -> Tensor:
    """List 16 by 16 evenly spaced pixels, by their flat index."""
    rows, columns = (torch.linspace(0.03 * side, 0.97 * side, 16).long() for side in (height, width))
    return rows[:, None] * width + columns


class Disturbance(NamedTuple):
    """What may have gone wrong with any of a piece's lines."""

    spoilt: bool  # too steep, under a shadow's edge, or perhaps crossed out
    unsure_end: bool  # followed closely by an edge, in which a last digit could be lost


def disturbances(survey: Survey, lines: Lines) -> Tensor:
    """Give the fields of each piece's `Disturbance`, as `(B, 2)` bool."""
    steep = lines.skew.abs() >= math.radians(MAX_SKEW)
    spoilt = steep | _shadowed(survey, lines, 0.0) | _crossed(survey, lines)
    flags = torch.stack([spoilt, _shadowed(survey, lines, 2.0)], 1).long()
    return group_sum(flags, lines.piece, len(survey.pages.grey)) > 0


def _shadowed(survey: Survey, lines: Lines, reach: float) -> Tensor:
    """Tell whether the paper's brightness steps along a line, or within `reach` heights past its end."""
    grey, _, sizes, scales, _ = survey.pages
    x0, y0, x1, y1 = (lines.boxes * scales[lines.piece, None]).T[..., None].unbind(0)
    steps, height = torch.linspace(0, 1, 16, device=grey.device), y1 - y0
    width, depth = ((sizes[lines.piece] - 1) * (1 - MARGIN)).T[..., None].unbind(0)
    x = torch.lerp(x0, (x1 + reach * height).minimum(width), steps).long()
    y = torch.lerp(y0 - height / 3, (y1 + height / 3).minimum(depth), steps).long().clamp_min(0)
    paper = grey[lines.piece[:, None, None], 0, y[:, :, None], x[:, None]].amax(1).float()
    paper = paper.unfold(1, 2, 1).amax(2)  # one dark sample is a stroke or a border
    return (paper[:, 3:] / paper[:, :-3].clamp_min(1)).log().abs().amax(1) > SHADOW_STEP


def _crossed(survey: Survey, lines: Lines) -> Tensor:
    """Writing has gaps between its words, and a stroke through it fills them."""
    depth, scales = survey.pages.depth, survey.pages.scales
    x0, y0, x1, y1 = (lines.level_boxes * scales[lines.piece, None]).T[..., None, None].unbind(0)
    along = torch.linspace(0, 1, 128, device=depth.device)
    down = torch.linspace(0.2, 0.8, 14, device=depth.device)[:, None]
    x, y = rotate(torch.lerp(x0, x1, along), torch.lerp(y0, y1, down), lines.skew[:, None, None])
    x, y = x.long().clamp(0, depth.shape[3] - 1), y.long().clamp(0, depth.shape[2] - 1)
    cover = (depth[lines.piece[:, None, None], 0, y, x].amax(1) > 0).float().mean(1)
    return (cover >= STRUCK_COVER) & (x1 - x0 >= STRUCK_LENGTH * (y1 - y0)).flatten()
