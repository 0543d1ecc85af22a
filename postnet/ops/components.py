"""Exact 8-connected component labelling over runs of ink."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.ops.groups import (
    connect,
    expand_ranges,
    group_count,
    group_max,
    group_min,
    group_sum,
    take,
    where_true,
)

_STRIDE = 1 << 20  # more than any image's side, so that (piece, y, x) packs into one sortable key


class Ink(NamedTuple):
    """The ink pixels of a batch in raster order; each field is `(P,)` int64."""

    piece: Tensor
    y: Tensor
    x: Tensor


class Runs(NamedTuple):
    """The `R` horizontal runs of some ink."""

    first: Tensor  # (R,) its first pixel
    key: Tensor  # (R,) that pixel's raster key
    length: Tensor  # (R,)
    of_pixel: Tensor  # (P,)


class Regions(NamedTuple):
    """Boxed things of a batch: components, lines or paragraphs."""

    piece: Tensor  # (N,) int64
    boxes: Tensor  # (N, 4) int64


class Components(NamedTuple):
    """The `N` connected components of a batch, with their `P` pixels."""

    ink: Ink
    label: Tensor  # (P,) each pixel's component, numbered in raster order through the batch
    regions: Regions
    area: Tensor  # (N,) pixels


def ink_of(masks: Tensor) -> Ink:
    """List the pixels that are not zero in `(B, 1, H, W)` masks, bool or uint8."""
    height, width = masks.shape[2], masks.shape[3]
    pixels = masks.flatten()
    if torch.jit.is_scripting():  # which cannot view bytes as words
        index = where_true(pixels)
    else:  # most of a page is paper, and is passed over eight pixels at a time
        words = F.pad(pixels.view(torch.uint8), [0, -len(pixels) % 8]).view(torch.int64)
        inked = where_true(words)
        within = where_true(take(words, inked).view(torch.uint8))
        index = take(inked, within >> 3) * 8 + (within & 7)
    row = index // width
    piece = row // height
    return Ink(piece, row - piece * height, index - row * width)


def take_ink(ink: Ink, index: Tensor) -> Ink:
    """Take the pixels at `index`."""
    return Ink(take(ink.piece, index), take(ink.y, index), take(ink.x, index))


def select_ink(ink: Ink, keep: Tensor) -> Ink:
    """Keep the pixels where `keep` `(P,)` is true."""
    return take_ink(ink, where_true(keep))


def values_at(images: Tensor, ink: Ink) -> Tensor:
    """Look up the `(P,)` values of `(B, 1, H, W)` images at those pixels."""
    return take(images.flatten(), (ink.piece * images.shape[2] + ink.y) * images.shape[3] + ink.x)


def raster_keys(ink: Ink) -> Tensor:
    """Pack each pixel's piece, y and x into one number that rises in raster order."""
    return (ink.piece * _STRIDE + ink.y) * _STRIDE + ink.x


def runs_of(ink: Ink) -> Runs:
    """Find the horizontal runs of ink that is in raster order."""
    keys = raster_keys(ink)
    starts = keys != keys.roll(1) + 1
    first = where_true(starts)
    past = F.pad(first, [0, 1], value=float(len(keys)))[1:]
    return Runs(first, take(keys, first), past - first, starts.cumsum(0) - 1)


def touching_runs(runs: Runs) -> tuple[Tensor, Tensor]:
    """List each pair of an upper and a lower run that touch, corners included."""
    left, past = runs.key, runs.key + runs.length
    # The runs in the next row that touch a run are neighbours in raster order.
    return expand_ranges(
        torch.searchsorted(past, left + _STRIDE), torch.searchsorted(left, past + _STRIDE, right=True)
    )


def run_counts(components: Components) -> tuple[Tensor, Tensor]:
    """Count each component's horizontal runs, and its vertical ones."""
    runs, count = runs_of(components.ink), len(components.area)
    upper, lower = touching_runs(runs)
    above, below = take(runs.key, upper) + _STRIDE, take(runs.key, lower)
    stacked = torch.minimum(
        above + take(runs.length, upper), below + take(runs.length, lower)
    ) - torch.maximum(above, below)
    label = take(components.label, runs.first)
    return torch.bincount(label, minlength=count), components.area - group_sum(
        stacked, take(label, upper), count
    )


def label_mask(masks: Tensor) -> Components:
    """Label the 8-connected components of `(B, 1, H, W)` masks, bool or uint8."""
    return label_components(ink_of(masks))


def label_components(ink: Ink) -> Components:
    """Label the 8-connected components of ink that is in raster order."""
    runs = runs_of(ink)
    upper, lower = touching_runs(runs)
    label = connect(len(runs.key), upper, lower)
    piece, y, x = take_ink(ink, runs.first)
    regions = enclose(Regions(piece, torch.stack([x, y, x + runs.length, y + 1], 1)), label)
    return Components(
        ink, take(label, runs.of_pixel), regions, group_sum(runs.length, label, len(regions.piece))
    )


def bound(ink: Ink, label: Tensor) -> Regions:
    """Box the pixels of each `(P,)` label."""
    count = group_count(label)
    near = [group_min(ink.x, label, count), group_min(ink.y, label, count)]
    far = [group_max(ink.x, label, count) + 1, group_max(ink.y, label, count) + 1]
    return Regions(label.new_zeros(count).scatter_(0, label, ink.piece), torch.stack(near + far, 1))


def enclose(regions: Regions, group: Tensor) -> Regions:
    """Box the regions of each `(N,)` group."""
    count = group_count(group)
    x0, y0, x1, y1 = regions.boxes.unbind(1)
    near = [group_min(x0, group, count), group_min(y0, group, count)]
    far = [group_max(x1, group, count), group_max(y1, group, count)]
    return Regions(group_max(regions.piece, group, count), torch.stack(near + far, 1))


def take_regions(regions: Regions, index: Tensor) -> Regions:
    """Take the regions at `index`."""
    return Regions(take(regions.piece, index), take(regions.boxes, index))


def select_regions(regions: Regions, keep: Tensor) -> Regions:
    """Keep the regions where `keep` `(N,)` is true."""
    return take_regions(regions, where_true(keep))


def select_components(components: Components, keep: Tensor) -> Components:
    """Keep the components where `keep` is true, numbering them anew."""
    kept = where_true(take(keep, components.label))
    label = take(keep.cumsum(0) - 1, take(components.label, kept))
    regions = select_regions(components.regions, keep)
    return Components(take_ink(components.ink, kept), label, regions, components.area[keep])


def masks_of(components: Components) -> Tensor:
    """Draw each of one or more components by itself, in the top left corner of `(N, 1, H, W)` masks."""
    (width, height), corner = extents(components.regions), components.regions.boxes[components.label]
    masks = torch.zeros(
        [len(width), 1, int(height.max()), int(width.max())], dtype=torch.bool, device=width.device
    )
    masks[components.label, 0, components.ink.y - corner[:, 1], components.ink.x - corner[:, 0]] = True
    return masks


def extents(regions: Regions) -> tuple[Tensor, Tensor]:
    """Give the regions' `(N,)` widths and heights in pixels."""
    return regions.boxes[:, 2] - regions.boxes[:, 0], regions.boxes[:, 3] - regions.boxes[:, 1]
