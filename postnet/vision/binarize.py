"""Adaptive Niblack thresholding from box-filtered block statistics (after Lee, Oh, Kim and Chien)."""

import torch
from torch import Tensor
from torch.nn import functional as F

CELL = 8  # px that share a threshold; statistics are taken over the 3x3 cells around
NIBLACK_K = 0.3  # local deviations below the local mean
NOISE_MARGIN = 3.5  # deviations of the page's own noise that ink must clear
NOISE_FLOOR = (4.0, 30.0)  # grey levels: least on a clean page, most on a crop that is all text
TINT_SHARE = 0.55  # of the strongest deviation nearby, which keeps tints and watermarks out
TINT_FLOOR = 20.0  # grey levels at most, or a dark edge would hide faint writing beside it
TINT_REACH = 6  # cells


def binarize(images: Tensor, sizes: Tensor) -> Tensor:
    """`(B, 1, H, W)` uint8 grey to a bool mask. `sizes` is `(B, 2)`: width and height without padding."""
    return ink_depth(images, sizes) > 0


def ink_depth(images: Tensor, sizes: Tensor) -> Tensor:
    """Grey levels by which each ink pixel is darker than its surroundings; 0 for paper.

    Niblack's `mean - k * deviation` finds ink on blank paper, so the distance below the mean adapts
    to the page's noise and to the contrast nearby.
    """
    height, width = images.shape[-2:]
    inside = _inside(sizes, height, width)
    grey = images.float() * inside
    cells = _cell_sums(torch.cat([inside.float(), grey, grey.square()], 1))
    mean, deviation = _moments(F.avg_pool2d(cells, 3, 1, 1, divisor_override=1))
    occupied = cells[:, :1] > 0

    quiet = _lower_quartile(_moments(cells)[1], occupied)
    noise_floor = (NOISE_MARGIN * quiet).clamp(NOISE_FLOOR[0], NOISE_FLOOR[1])
    strongest = F.max_pool2d(deviation * occupied, 2 * TINT_REACH + 1, 1, TINT_REACH)
    tint_floor = (TINT_SHARE * strongest).clamp_max(TINT_FLOOR)
    margin = torch.maximum(NIBLACK_K * deviation, torch.maximum(noise_floor, tint_floor))
    depth = _per_pixel(mean, height, width) - grey
    return depth * ((depth > _per_pixel(margin, height, width)) & inside)


def _per_pixel(cells: Tensor, height: int, width: int) -> Tensor:
    return F.interpolate(cells, scale_factor=float(CELL))[..., :height, :width]


def _inside(sizes: Tensor, height: int, width: int) -> Tensor:
    columns = torch.arange(width, device=sizes.device) < sizes[:, 0, None]
    rows = torch.arange(height, device=sizes.device) < sizes[:, 1, None]
    return (rows[:, :, None] & columns[:, None, :])[:, None]


def _cell_sums(planes: Tensor) -> Tensor:
    whole_cells = F.pad(planes, (0, -planes.shape[-1] % CELL, 0, -planes.shape[-2] % CELL))
    return F.avg_pool2d(whole_cells, CELL, divisor_override=1)


def _moments(sums: Tensor) -> tuple[Tensor, Tensor]:
    """Mean and deviation from planes of pixel counts, sums and sums of squares."""
    count = sums[:, :1].clamp_min(1)
    mean = sums[:, 1:2] / count
    return mean, (sums[:, 2:] / count - mean.square()).clamp_min(0).sqrt()


def _lower_quartile(values: Tensor, valid: Tensor) -> Tensor:
    ordered = values.masked_fill(~valid, float("inf")).flatten(1).sort().values
    return ordered.gather(1, valid.flatten(1).sum(1, keepdim=True) // 4).view(-1, 1, 1, 1)
