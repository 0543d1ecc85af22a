"""The paper's features: a normalised character's edge directions, in 5x5 cells of 10 directions each."""

import math

import torch
from torch import Tensor
from torch.nn import functional as F

CELLS, DIRECTIONS = 5, 10
FEATURES = CELLS * CELLS * DIRECTIONS
SIDE = 30  # px of a normalised character
LEAST_CROP = 0.5  # of its line's height; a smaller crop would make a block of every 1 and dash
EVEN_SHARE = 0.6  # of the density that is spread evenly, so that blank rows keep some room


def crop_characters(masks: Tensor, line: Tensor, spans: Tensor) -> Tensor:
    """Linear normalisation: `(M, 1, 30, 30)` coverage of the ink between each span's columns.

    `masks` is `(N, 1, H, W)` bool, `line` `(M,)`, and `spans` `(M, 2)`. A low mark keeps the rows of
    its line, since only its place tells a dash from a stop.
    """
    height, width = masks.shape[2:]
    x0, x1 = spans.unbind(1)
    totals = F.pad(masks[:, 0].cumsum(2), (1, 0))
    rows = (totals[line, :, x1] - totals[line, :, x0]) > 0
    y0, y1 = rows.int().argmax(1), height - rows.flip(1).int().argmax(1)
    low = y1 - y0 < 0.7 * LEAST_CROP * height
    y0, y1 = y0.masked_fill(low, 0), y1.masked_fill(low, height)

    # Four samples to a pixel, averaged, keep thin strokes; one more pixel all round keeps the outer edges.
    steps = ((torch.arange(2 * SIDE, device=masks.device) + 0.5) / 2 - SIDE / 2) / (SIDE - 2)
    x = (
        ((x0 + x1)[:, None] / 2 + steps * (x1 - x0).float().clamp_min(LEAST_CROP * height)[:, None])
        .floor()
        .long()
    )
    y = ((y0 + y1)[:, None] / 2 + steps * (y1 - y0)[:, None]).floor().long()
    own = ((y >= 0) & (y < height))[:, :, None] & ((x >= x0[:, None]) & (x < x1[:, None]))[:, None]
    samples = masks[
        line[:, None, None], 0, y.clamp(0, height - 1)[:, :, None], x.clamp(0, width - 1)[:, None]
    ]
    return F.avg_pool2d((samples & own)[:, None].float(), 2)


def equalize_density(characters: Tensor) -> Tensor:
    """Nonlinear normalisation: stretch the rows and columns that hold more ink (after Lee and Park)."""
    x, y = _even_positions(characters.sum((1, 2))), _even_positions(characters.sum((1, 3)))
    grid = torch.stack(torch.broadcast_tensors(x[:, None], y[:, :, None]), 3)
    return F.grid_sample(characters, grid, align_corners=False)


def _even_positions(ink: Tensor) -> Tensor:
    """For `(M, S)` projections, where in -1..1 each of `S` equal shares has its middle."""
    side = ink.shape[1]
    density = EVEN_SHARE / side + (1 - EVEN_SHARE) * (ink + 1e-6) / (ink + 1e-6).sum(1, keepdim=True)
    reached = density.cumsum(1)
    wanted = ((torch.arange(side, device=ink.device) + 0.5) / side).repeat(len(ink), 1)
    pixel = torch.searchsorted(reached, wanted).clamp_max(side - 1)
    return (pixel + 1 - (reached.gather(1, pixel) - wanted) / density.gather(1, pixel)) * (2 / side) - 1


def direction_features(characters: Tensor) -> Tensor:
    """`(M, 1, 30, 30)` to `(M, 250)`, by row, column and direction, of mean square 1.

    A gradient is shared between its two nearest directions, and between the cells around it.
    """
    smooth, slope = characters.new_tensor([1, 2, 1]), characters.new_tensor([-1, 0, 1])
    sobel = torch.stack([smooth[:, None] * slope, slope[:, None] * smooth])[:, None]
    dx, dy = F.conv2d(characters, sobel, padding=1).unbind(1)
    strength, turn = torch.hypot(dx, dy), torch.atan2(dy, dx) * (DIRECTIONS / (2 * math.pi))
    below = turn.floor()
    planes = characters.new_zeros(len(characters), DIRECTIONS, SIDE, SIDE)
    for direction, share in ((below, 1 - (turn - below)), (below + 1, turn - below)):
        planes.scatter_add_(1, (direction.long() % DIRECTIONS)[:, None], (strength * share)[:, None])
    place = (torch.arange(SIDE, device=characters.device) + 0.5) * (CELLS / SIDE) - 0.5
    nearness = (1 - (place - torch.arange(CELLS, device=characters.device)[:, None]).abs()).clamp_min(0)
    # The square root evens out the variance of weak and strong features.
    features = (nearness @ planes @ nearness.T).permute(0, 2, 3, 1).flatten(1).sqrt()
    return F.normalize(features) * math.sqrt(FEATURES)
