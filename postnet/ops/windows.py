"""Statistics over windows and cells of padded image batches."""

import torch
from torch import Tensor
from torch.nn import functional as F

LEVELS = 256


def inside_of(images: Tensor, sizes: Tensor | None) -> Tensor:
    """Mark a batch's own pixels with 1 and its padding with 0, as `(B, 1, H, W)` uint8.

    `sizes` is `(B, 2)`: each image's width and height without padding. None means that there is no padding.
    """
    if sizes is None:
        return torch.ones_like(images, dtype=torch.uint8)
    columns = torch.arange(images.shape[3], device=sizes.device) < sizes[:, 0, None]
    rows = torch.arange(images.shape[2], device=sizes.device) < sizes[:, 1, None]
    return (rows.to(torch.uint8)[:, :, None] * columns.to(torch.uint8)[:, None, :])[:, None]


def histograms(images: Tensor, inside: Tensor) -> Tensor:
    """Count the levels of `(B, 1, H, W)` uint8 images where `inside`, as `(B, 256)`."""
    count = len(images)
    offsets = torch.arange(count, device=images.device).view(-1, 1, 1, 1) * (LEVELS + 1)
    bins = (images.long() + 1) * inside + offsets
    return torch.bincount(bins.flatten(), minlength=count * (LEVELS + 1)).view(count, -1)[:, 1:]


def window_max(images: Tensor, reach: int) -> Tensor:
    """Find the greatest value within `reach` pixels, in `(B, C, H, W)` images that are not negative.

    Doubling the window takes a few byte-wide passes, where pooling would visit each of its pixels.
    """
    wide, side = F.pad(images, [reach, reach, reach, reach]), 2 * reach + 1
    for axis in (2, 3):
        covered = 1
        while covered < side:
            step = min(covered, side - covered)
            length = wide.shape[axis] - step
            wide = torch.maximum(wide.narrow(axis, 0, length), wide.narrow(axis, step, length))
            covered += step
    return wide


def window_sums(planes: Tensor, reach: int) -> Tensor:
    """Sum `(B, C, H, W)` planes within `reach` pixels of each, by running sums in int64."""
    side = 2 * reach + 1
    totals = F.pad(planes.long(), [reach + 1, reach, reach + 1, reach]).cumsum(2).cumsum(3)
    rows = totals[:, :, side:] - totals[:, :, :-side]
    return rows[..., side:] - rows[..., :-side]


def cell_sums(planes: Tensor, cell: int) -> Tensor:
    """Sum `(B, C, H, W)` planes over squares of `cell` pixels, by a box filter of that stride.

    It pools, because CUDA would round a convolution's inputs to TensorFloat-32.
    """
    whole_cells = F.pad(planes.float(), [0, -planes.shape[3] % cell, 0, -planes.shape[2] % cell])
    return F.avg_pool2d(whole_cells, cell, divisor_override=1)


def moment_planes(images: Tensor, inside: Tensor) -> Tensor:
    """Stack each pixel's count, level and squared level for summing, as `(B, 3, H, W)` int32."""
    grey = images.int() * inside
    return torch.cat([inside.int(), grey, grey * grey], 1)


def moments(sums: Tensor) -> tuple[Tensor, Tensor]:
    """Give the mean and the deviation, from sums of `moment_planes`."""
    count = sums[:, :1].clamp_min(1)
    mean = sums[:, 1:2] / count
    return mean, (sums[:, 2:] / count - mean.square()).clamp_min(0).sqrt()


def closed(images: Tensor, reach: int) -> Tensor:
    """Remove from `(B, 1, H, W)` uint8 images what is dark and narrower than `2 * reach` pixels."""
    return ~window_max(~window_max(images, reach), reach)


def opened(images: Tensor, reach: int) -> Tensor:
    """Remove from such images what is light and as narrow."""
    return ~closed(~images, reach)


def padded_masks(masks: Tensor, margins: list[int]) -> Tensor:
    """Pad bool masks with False, by the `margins` that `F.pad` takes. MPS cannot pad booleans itself."""
    return F.pad(masks.byte(), margins).bool()
