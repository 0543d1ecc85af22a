"""Batched k-means whose clusters keep their roles."""

import torch
from torch import Tensor

from postnet.ops.groups import group_sum

MAX_ROUNDS = 50  # means do not minimise a Manhattan distance, so convergence is not guaranteed


def kmeans(
    points: Tensor, piece: Tensor, centres: Tensor, weights: Tensor, norm: int = 1
) -> tuple[Tensor, Tensor]:
    """Cluster the `(N, 2)` points of each piece, starting from `(B, K, 2)` centres.

    `weights` `(B, 2)` scales the axes, and `norm` is 1 for Manhattan or 2 for Euclidean distance.
    An empty cluster stays where it is. Returns each point's cluster and the final centres.
    """
    pieces, clusters = centres.shape[:2]
    cluster = torch.full_like(piece, -1)
    for _ in range(MAX_ROUNDS):
        offsets = (points[:, None] - centres[piece]) * weights[piece, None]
        nearest = offsets.abs().pow(norm).sum(2).argmin(1)
        if torch.equal(nearest, cluster):
            break
        cluster = nearest
        slot = piece * clusters + cluster
        members = torch.bincount(slot, minlength=pieces * clusters).view(pieces, clusters, 1)
        totals = group_sum(points, slot, pieces * clusters).view(pieces, clusters, 2)
        centres = torch.where(members > 0, totals / members, centres)
    return cluster, centres
