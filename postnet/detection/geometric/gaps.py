"""Jeong and Kim's classification of the gaps in a line into those within and between words."""

import torch
from torch import Tensor
from torch.nn import functional as F

BETA = 0.2  # of a line's tallest box
LONE_GAP_SHARE = 0.75


def split_in_two(gaps: Tensor, members: Tensor) -> Tensor:
    """Mark the upper of the two clusters that average linkage makes of each row's `members`, in `(N, G)`.

    On a line, the nearest clusters are always neighbours, so each round removes one boundary.
    """
    values, order = gaps.float().masked_fill(~members, float("inf")).sort(dim=1, stable=True)
    valid = members.gather(1, order)
    values, boundary = values.masked_fill(~valid, 0), valid[:, 1:].clone()
    for _ in range(gaps.shape[1] - 2):
        cluster = F.pad(boundary.cumsum(1), (1, 0))
        sums, counts = (
            torch.zeros_like(values).scatter_add(1, cluster, one) for one in (values, valid.float())
        )
        means = (sums / counts.clamp_min(1)).gather(1, cluster)
        nearest = means.diff(dim=1).masked_fill(~boundary, float("inf")).argmin(1, keepdim=True)
        boundary &= ~(
            torch.zeros_like(boundary).scatter(1, nearest, True) & (boundary.sum(1, keepdim=True) > 1)
        )
    upper = (F.pad(boundary.cumsum(1), (1, 0)) > 0) & valid
    return torch.zeros_like(members).scatter(1, order, upper)


def classify_gaps(gaps: Tensor, valid: Tensor, tallest: Tensor, block: Tensor) -> Tensor:
    """Mark the `valid` gaps that part words, by the seven steps.

    `gaps` and `valid` are `(N, G)`: the pixels between the boxes of `N` lines, which come in reading order.

    `tallest` `(N,)` is the height of each line's tallest box, and `block` `(N,)` its text block.
    """
    beta = BETA * tallest[:, None]
    wide = split_in_two(gaps, valid)
    one_kind = _mean(gaps, wide) - _mean(gaps, valid & ~wide) < beta
    # One very wide gap pushes the other word gaps into the lower cluster.
    for _ in range(gaps.shape[1]):
        narrow = valid & ~wide
        scattered = _mean((gaps - _mean(gaps, narrow)).square(), narrow) > beta
        wider = split_in_two(gaps, narrow & scattered)
        moved = wider & (_mean(gaps, wider) - _mean(gaps, narrow & ~wider) > 2 * beta)
        if not bool(moved.any()):
            break
        wide |= moved
    wide = torch.where(one_kind, valid & (_mean(gaps, valid) > beta), wide)

    least_within = gaps.float().masked_fill(wide | ~valid, float("inf")).amin(1, keepdim=True).roll(1, 0)
    follows = (block == F.pad(block, (1, -1), value=-1))[:, None] & least_within.isfinite()
    lone = valid & (gaps > torch.where(follows, LONE_GAP_SHARE * least_within, beta))
    return torch.where(valid.sum(1, keepdim=True) == 1, lone, wide)


def _mean(gaps: Tensor, members: Tensor) -> Tensor:
    return (gaps * members).sum(1, keepdim=True) / members.sum(1, keepdim=True).clamp_min(1)
