"""Reads a hard line in several shapes, and lets the readings vote on each character."""

import torch
from torch import Tensor

from postnet.ops.groups import expand_ranges, group_sum, take, where_true
from postnet.ops.sampling import cell_centres, sampled
from postnet.recognition.alphabet import SPACE
from postnet.recognition.candidates import (
    Candidates,
    characters_read,
    concatenated,
    doubt,
    emptiness,
    renumbered,
)
from postnet.recognition.encoder import FRAME_WIDTH

# Width, height and slant. Hands lean to the right and crowd their syllables, which the first shape undoes.
SHAPES = [[1.15, 1.0, -0.2], [0.87, 0.87, 0.0]]
VOTE_REACH = 5.0  # px within which two readings place one character


def reshaped(lines: list[Tensor]) -> tuple[list[Tensor], Tensor]:
    """Resample each `(1, H, w)` grey line in each shape.

    Returns:
        The new lines, and `(lines, 1 + shapes)` widths in pixels: each line's own, and theirs.
    """
    shaped = []
    for line in lines:
        height, width = line.shape[1], line.shape[2]
        for shape in SHAPES:
            columns = max(1, int(width * shape[0]) // FRAME_WIDTH) * FRAME_WIDTH
            across, down = cell_centres(columns, line.device), cell_centres(height, line.device)[:, None]
            x = across * width - (down - 0.5) * (shape[2] * height)
            y = ((down - 0.5) / shape[1] + 0.5) * height
            shaped.append(sampled(line, x, y.expand_as(x), "bicubic"))
    own, theirs = (
        torch.tensor([one.shape[2] for one in lines]),
        torch.tensor([one.shape[2] for one in shaped]),
    )
    return shaped, torch.cat([own[:, None], theirs.view(len(lines), -1)], 1)


def interleaved(plain: Candidates, shaped: Candidates) -> Candidates:
    """Join the readings of lines and of their shapes, numbered as `reshaped` gives their widths."""
    shapes = len(SHAPES)
    first = Candidates(plain.line * (shapes + 1), plain.classes, plain.confidences, plain.x)
    rest = Candidates(shaped.line + shaped.line // shapes + 1, shaped.classes, shaped.confidences, shaped.x)
    return concatenated([first, rest])


def voted(read: Candidates, widths: Tensor, classes: int) -> Candidates:
    """Make one reading of each line from those of its shapes, whose `(lines, shapes)` `widths` are given.

    The surest shape says where characters stand, and all of them say which.
    """
    count, shapes = widths.shape[0], widths.shape[1]
    x = read.x * take((widths[:, :1] / widths).flatten(), read.line)
    read = Candidates(read.line, read.classes, read.confidences, x)
    rate = (doubt(read, widths.numel()) + 1) / (characters_read(read, widths.numel())[:, 0] + 1)
    lines = torch.arange(count, device=widths.device)
    surest = lines * shapes + rate.view(count, shapes).argmin(1)
    base = renumbered(read, torch.full_like(widths.flatten(), -1).scatter(0, surest, lines))
    presence, line = 1 - emptiness(base), read.line // shapes

    voter, place = expand_ranges(
        torch.searchsorted(base.line, line), torch.searchsorted(base.line, line, right=True)
    )
    weight = (-((take(x, voter) - take(base.x, place)) / VOTE_REACH).square()).exp() * (
        take(presence, place) + 0.01
    )
    near = where_true(weight > 1e-4)
    voter, place, weight = take(voter, near), take(place, near), take(weight, near)
    weight = weight / take(group_sum(weight, voter, len(x)).clamp_min(0.05), voter)
    ballots = take(read.confidences * (read.classes > SPACE), voter) * weight[:, None]
    cells = place[:, None] * classes + take(read.classes, voter)
    votes = group_sum(ballots.flatten(), cells.flatten(), len(presence) * classes).view(
        len(presence), classes
    )
    votes *= (presence / votes.sum(1).clamp_min(1e-9))[:, None]
    votes.scatter_add_(1, base.classes, base.confidences * (base.classes <= SPACE))
    confidences, best = votes.topk(base.classes.shape[1])
    return Candidates(base.line, best, confidences, base.x)
