"""Exact 8-connected component labelling over runs of ink."""

from typing import NamedTuple

import torch
from torch import Tensor

from postnet.groups import connect, expand_ranges, group_count, group_max, group_min

_STRIDE = 1 << 20  # more than any image's side, so that (piece, y, x) packs into one sortable key


class Ink(NamedTuple):
    """The ink pixels of a batch in raster order; each field is `(P,)` int64."""

    piece: Tensor
    y: Tensor
    x: Tensor


class Regions(NamedTuple):
    """Boxed things of a batch: components, lines or paragraphs."""

    piece: Tensor  # (N,) int64
    boxes: Tensor  # (N, 4) int64


class Components(NamedTuple):
    ink: Ink
    label: Tensor  # (P,) each pixel's component, numbered in raster order through the batch
    regions: Regions
    area: Tensor  # (N,) pixels


def ink_of(masks: Tensor) -> Ink:
    """The pixels of a `(B, 1, H, W)` bool mask."""
    piece, y, x = masks[:, 0].nonzero().T.contiguous()
    return Ink(piece, y, x)


def select_ink(ink: Ink, keep: Tensor) -> Ink:
    kept = keep.nonzero()[:, 0]
    return Ink(ink.piece[kept], ink.y[kept], ink.x[kept])


def raster_keys(ink: Ink) -> Tensor:
    return (ink.piece * _STRIDE + ink.y) * _STRIDE + ink.x


def run_starts(ink: Ink) -> Tensor:
    """`(P,)`: whether a pixel has no ink to its left."""
    keys = raster_keys(ink)
    return keys != keys.roll(1) + 1


def column_starts(ink: Ink) -> Tensor:
    """`(P,)`: whether a pixel has no ink above it."""
    keys = raster_keys(ink)
    return keys[torch.searchsorted(keys, keys - _STRIDE)] != keys - _STRIDE


def label_components(ink: Ink) -> Components:
    keys, starts = raster_keys(ink), run_starts(ink)
    left, right = keys[starts], keys[starts.roll(-1)]
    # The runs in the next row that touch a run, corners included, are neighbours in raster order.
    first_below = torch.searchsorted(right, left + _STRIDE - 1)
    past_below = torch.searchsorted(left, right + _STRIDE + 1, right=True)
    upper, lower = expand_ranges(first_below, past_below)
    label = connect(len(left), upper, lower)[starts.cumsum(0) - 1]
    return Components(ink, label, bound(ink, label), torch.bincount(label))


def bound(ink: Ink, label: Tensor) -> Regions:
    """The box around each label's pixels."""
    return enclose(Regions(ink.piece, torch.stack([ink.x, ink.y, ink.x + 1, ink.y + 1], 1)), label)


def enclose(regions: Regions, group: Tensor) -> Regions:
    """The box around each group of regions."""
    count = group_count(group)
    x0, y0, x1, y1 = regions.boxes.unbind(1)
    near = [group_min(x0, group, count), group_min(y0, group, count)]
    far = [group_max(x1, group, count), group_max(y1, group, count)]
    return Regions(group_max(regions.piece, group, count), torch.stack(near + far, 1))


def select_regions(regions: Regions, keep: Tensor) -> Regions:
    return Regions(regions.piece[keep], regions.boxes[keep])


def select_components(components: Components, keep: Tensor) -> Components:
    """Keep the components where `keep` is true, numbering them anew."""
    kept_ink = keep[components.label]
    label = (keep.cumsum(0) - 1)[components.label[kept_ink]]
    regions = select_regions(components.regions, keep)
    return Components(select_ink(components.ink, kept_ink), label, regions, components.area[keep])


def masks_of(components: Components) -> Tensor:
    """`(N, 1, H, W)`: each component by itself, in the top left corner. There must be at least one."""
    (width, height), corner = extents(components.regions), components.regions.boxes[components.label]
    masks = torch.zeros(
        [len(width), 1, int(height.max()), int(width.max())], dtype=torch.bool, device=width.device
    )
    masks[components.label, 0, components.ink.y - corner[:, 1], components.ink.x - corner[:, 0]] = True
    return masks


def extents(regions: Regions) -> tuple[Tensor, Tensor]:
    """Widths and heights."""
    return regions.boxes[:, 2] - regions.boxes[:, 0], regions.boxes[:, 3] - regions.boxes[:, 1]
