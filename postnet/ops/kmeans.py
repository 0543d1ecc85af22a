"""Batched k-means whose clusters keep their roles."""

import torch
from torch import Tensor

from postnet.ops.groups import group_sum

MAX_ROUNDS = 50  # means do not minimise a Manhattan distance, so convergence is not guaranteed


def kmeans(
    points: Tensor, piece: Tensor, centres: Tensor, weights: Tensor | None = None, norm: int = 1
) -> tuple[Tensor, Tensor]:
    """Cluster the points of each piece in a batch, from given centres. An empty cluster stays where it is.

    Args:
        points: `(N, D)` floats, of all pieces together.
        piece: `(N,)` int64, the piece that each point belongs to.
        centres: `(B, K, D)` floats, where each piece's clusters start.
        weights: `(B, D)` factors for the axes, in each piece's distances.
        norm: 1 for the Manhattan distance, or 2 for the Euclidean.

    Returns:
        Each point's cluster, `(N,)` from 0 to `K - 1`, and the final `(B, K, D)` centres.
    """
    pieces, clusters, axes = centres.shape
    cluster = torch.full_like(piece, -1)
    for _ in range(MAX_ROUNDS):
        offsets = points[:, None] - centres[piece]
        if weights is not None:
            offsets = offsets * weights[piece, None]
        nearest = offsets.abs().pow(norm).sum(2).argmin(1)
        if torch.equal(nearest, cluster):
            break
        cluster = nearest
        slot = piece * clusters + cluster
        members = torch.bincount(slot, minlength=pieces * clusters).view(pieces, clusters, 1)
        totals = group_sum(points, slot, pieces * clusters).view(pieces, clusters, axes)
        centres = torch.where(members > 0, totals / members, centres)
    return cluster, centres
