"""Lee, Oh, Kim and Chien's adaptive binarization, and the two methods that they compare it with."""

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.errors import SettingError
from postnet.ops.checks import check_batch
from postnet.ops.windows import LEVELS, cell_sums, histograms, inside_of, moment_planes, moments, window_sums


def niblack(
    images: Tensor,
    sizes: Tensor | None = None,
    *,
    block: int = 16,
    dynamic_range: float = 128.0,
    usual_deviation: float = 29.0,
    deviation_range: float = 23.0,
) -> Tensor:
    """Threshold each block of pixels by the paper's modified Niblack formula.

    The threshold is `T = m * ((s / R + 1) / 2 + K)`, capped at `m`, with `K = (a - sigma_g) / (2 *
    sigma_range)`. `m` and `s` are the block's mean and deviation, from a box filter whose stride is its
    width. `sigma_g` is the whole image's deviation. The defaults were fitted to crops of address blocks.

    Args:
        images: `(B, 1, H, W)` uint8, dark on light.
        sizes: `(B, 2)` int64, each image's width and height, where the batch is padded right and below.
        block: the side in pixels of the squares that share a threshold; 16 at 200 dpi.
        dynamic_range: `R`, in grey levels.
        usual_deviation: `a`, in grey levels.
        deviation_range: `sigma_range`, in grey levels.

    Returns:
        A `(B, 1, H, W)` bool mask, true for ink.
    """
    check_batch(images, torch.uint8, sizes)
    if min(block, dynamic_range, deviation_range) <= 0:
        raise SettingError("block, dynamic_range and deviation_range must be positive")
    inside = inside_of(images, sizes).bool()
    planes = moment_planes(images, inside)
    mean, deviation = moments(cell_sums(planes, block))
    adjustment = (usual_deviation - moments(planes.sum((2, 3), keepdim=True))[1]) / (2 * deviation_range)
    threshold = mean * ((deviation / dynamic_range + 1) / 2 + adjustment).clamp_max(1)
    per_pixel = F.interpolate(threshold, scale_factor=float(block), mode="nearest-exact")
    return (images < per_pixel[..., : images.shape[2], : images.shape[3]]) & inside


def sauvola(
    images: Tensor,
    sizes: Tensor | None = None,
    *,
    reach: int = 37,
    k: float = 0.2,
    dynamic_range: float = 128.0,
) -> Tensor:
    """Threshold each pixel at Sauvola's `T = m * (1 + k * (s / R - 1))`.

    Args:
        images: `(B, 1, H, W)` uint8, dark on light.
        sizes: as for `niblack`.
        reach: pixels from the middle of the window for `m` and `s` to its edge.
        k: the share by which the threshold lies below the mean on even paper. The paper compares with 0.5.
        dynamic_range: `R`, in grey levels.

    Returns:
        A `(B, 1, H, W)` bool mask, true for ink.
    """
    check_batch(images, torch.uint8, sizes)
    if reach < 0 or dynamic_range <= 0:
        raise SettingError("reach must not be negative, and dynamic_range must be positive")
    inside = inside_of(images, sizes).bool()
    mean, deviation = moments(window_sums(moment_planes(images, inside), reach))
    return (images < mean * (1 + k * (deviation / dynamic_range - 1))) & inside


def otsu(images: Tensor, sizes: Tensor | None = None) -> Tensor:
    """Threshold each image at the one level that leaves the most variance between ink and paper.

    Args:
        images: `(B, 1, H, W)` uint8, dark on light.
        sizes: as for `niblack`.

    Returns:
        A `(B, 1, H, W)` bool mask, true for ink. An image of one level has none.
    """
    check_batch(images, torch.uint8, sizes)
    inside = inside_of(images, sizes).bool()
    counts = histograms(images, inside)
    dark, dark_sum = counts.cumsum(1), (counts * torch.arange(LEVELS, device=images.device)).cumsum(1)
    light, light_sum = dark[:, -1:] - dark, dark_sum[:, -1:] - dark_sum
    apart = light_sum / light.clamp_min(1) - dark_sum / dark.clamp_min(1)
    variance, threshold = (dark * light * apart.square()).max(1)
    return (images <= threshold.view(-1, 1, 1, 1)) & (variance > 0).view(-1, 1, 1, 1) & inside
