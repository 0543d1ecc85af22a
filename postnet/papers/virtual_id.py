"""Jeong, Park, Son and Kim's Virtual ID: two pieces are alike if their line boxes overlap."""

import torch
from torch import Tensor
from torch.nn.utils.rnn import pad_sequence

from postnet.errors import SettingError

NEIGHBOURS = 3  # on either side in feed order
BAND = 10.0  # points below the best within which a candidate is kept


def box_similarities(boxes: Tensor, candidates: list[Tensor]) -> Tensor:
    """Score a batch of stored pieces by how well their lines' boxes cover those of one piece.

    Each line is paired with the candidate's that lies most alike from the top and bottom lines, and the two
    are aligned. A pair scores its intersection over the smaller box, and a candidate the mean of its pairs.

    Args:
        boxes: `(N, 4)` boxes `x0, y0, x1, y1` of the block's lines, in pixels and from the top down.
        candidates: the same for each of `C` stored pieces, which may have any number of lines.

    Returns:
        `(C,)` similarities from 0 to 100. A piece without lines scores 0.
    """
    if any(one.dim() != 2 or one.shape[1] != 4 for one in (boxes, *candidates)):
        raise SettingError("expected (N, 4) boxes, for the piece and for each candidate")
    if len(boxes) == 0 or not candidates:
        return boxes.new_zeros(len(candidates), dtype=torch.float)
    counts = torch.tensor([len(one) for one in candidates], device=boxes.device)
    stored = pad_sequence([one.float() for one in (*candidates, boxes)], batch_first=True)[:-1]
    own, own_anchors, own_places = _placed(boxes.float()[None], counts.new_tensor([len(boxes)]))
    stored, anchors, places = _placed(stored, counts)

    # By candidate, own box, stored box and anchor.
    differences = (own_places[:, :, None] - places[:, None]).abs().sum(4)
    padding = torch.arange(stored.shape[1], device=boxes.device) >= counts[:, None]
    pair = differences.sum(3).masked_fill(padding[:, None], float("inf")).argmin(2)
    rows = torch.arange(len(candidates), device=boxes.device)[:, None]
    anchor = differences[rows, torch.arange(len(boxes), device=boxes.device), pair].argmin(2)
    paired = stored[rows, pair] + (own_anchors - anchors)[rows, anchor].repeat(1, 1, 2)

    shared = (
        torch.minimum(own[..., 2:], paired[..., 2:]) - torch.maximum(own[..., :2], paired[..., :2])
    ).clamp_min(0)
    smaller = torch.minimum(*((one[..., 2:] - one[..., :2]).prod(2) for one in (own, paired)))
    return 100 * (shared.prod(2) / smaller.clamp_min(1)).mean(1) * (counts > 0)


def kept_candidates(similarities: Tensor, *, band: float = BAND) -> list[int]:
    """List the best of `(C,)` similarities and all within `band` points of it, by index and best first."""
    scores, order = similarities.sort(descending=True, stable=True)
    return order[(scores > 0) & (scores > scores[:1] - band)].tolist()


def _placed(boxes: Tensor, counts: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Give the boxes, the top and bottom anchors, and each box's vertical distance and angle from both."""
    points = torch.stack([boxes[..., 2], (boxes[..., 1] + boxes[..., 3]) / 2], 2)
    anchors = torch.stack(
        [points[:, 0], points[torch.arange(len(boxes), device=boxes.device), counts - 1]], 1
    )
    dx, dy = (points[:, :, None] - anchors[:, None]).unbind(3)
    return boxes, anchors, torch.stack([dy.abs(), torch.atan2(dx, dy.abs()).rad2deg()], 3)
