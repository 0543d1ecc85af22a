"""The papers' binarizers. Each maps `(B, 1, H, W)` uint8 grey and `(B, 2)` sizes to a bool mask."""

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.ops.windows import (
    LEVELS,
    cell_sums,
    histograms,
    inside_of,
    moment_planes,
    moments,
    window_sums,
)

DYNAMIC_RANGE = 128.0  # R, of the local deviation
BLOCK = 16  # px that share a threshold, at 200 dpi
USUAL_DEVIATION, DEVIATION_RANGE = 29.0, 23.0  # a and sigma_range, fitted to crops of address blocks


def otsu(images: Tensor, sizes: Tensor) -> Tensor:
    """One threshold for each image: the one with the most variance between ink and paper."""
    inside = inside_of(images, sizes).bool()
    counts = histograms(images, inside)
    dark, dark_sum = counts.cumsum(1), (counts * torch.arange(LEVELS, device=images.device)).cumsum(1)
    light, light_sum = dark[:, -1:] - dark, dark_sum[:, -1:] - dark_sum
    apart = light_sum / light.clamp_min(1) - dark_sum / dark.clamp_min(1)
    variance, threshold = (dark * light * apart.square()).max(1)
    return (images <= threshold.view(-1, 1, 1, 1)) & (variance > 0).view(-1, 1, 1, 1) & inside


def sauvola(images: Tensor, sizes: Tensor, reach: int = 37, k: float = 0.2) -> Tensor:
    """`T = m * (1 + k * (s / R - 1))`, from the pixels within `reach` of each one."""
    inside = inside_of(images, sizes).bool()
    mean, deviation = moments(window_sums(moment_planes(images, inside), reach))
    return (images < mean * (1 + k * (deviation / DYNAMIC_RANGE - 1))) & inside


def block_niblack(images: Tensor, sizes: Tensor) -> Tensor:
    """Lee, Oh, Kim and Chien's `T = m * ((s / R + 1) / 2 + K)` for each block, capped at `m`."""
    inside = inside_of(images, sizes).bool()
    planes = moment_planes(images, inside)
    mean, deviation = moments(cell_sums(planes, BLOCK))
    adjustment = (USUAL_DEVIATION - moments(planes.sum((2, 3), keepdim=True))[1]) / (2 * DEVIATION_RANGE)
    threshold = mean * ((deviation / DYNAMIC_RANGE + 1) / 2 + adjustment).clamp_max(1)
    per_pixel = F.interpolate(threshold, scale_factor=float(BLOCK))[..., : images.shape[2], : images.shape[3]]
    return (images < per_pixel) & inside
