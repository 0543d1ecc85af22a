"""Jeong, Jang, Lim and Nam's choice of the destination among the nine clusters."""

import torch
from torch import Tensor

from postnet.detection.geometric.block import cluster_lines, is_lower_right
from postnet.detection.geometric.merging import merge_into_lines
from postnet.ops.components import Components, enclose

LINE_GAP = 50  # px of a halved 200 dpi image
DISTANCE_RATIO = 2.5


def locate_block(components: Components, sizes: Tensor) -> Tensor:
    """Whether each component is of its piece's destination."""
    line = merge_into_lines(components.regions, LINE_GAP)
    lines = enclose(components.regions, line)
    cluster, centres = cluster_lines(lines, sizes)
    occupied = torch.zeros_like(centres[..., 0], dtype=torch.bool)
    occupied[lines.piece, cluster] = True
    return select_clusters(centres, occupied)[lines.piece, cluster][line]


def select_clusters(centres: Tensor, occupied: Tensor) -> Tensor:
    """`(B, 9)`: the candidates that are not much further from another than from a non-candidate.

    `centres` is `(B, 9, 2)`. Empty clusters do not count, and a lone candidate is kept.
    """
    roles = torch.arange(centres.shape[1], device=centres.device)
    candidate = is_lower_right(roles)
    distances = (centres[:, :, None] - centres[:, None]).norm(dim=3)
    distances = distances.masked_fill(~occupied[:, None] | (roles[:, None] == roles), float("inf"))
    to_candidate, to_other = distances[..., candidate].amin(2), distances[..., ~candidate].amin(2)
    return candidate & occupied & (to_candidate.isinf() | (to_candidate < DISTANCE_RATIO * to_other))
