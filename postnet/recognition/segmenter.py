"""Cuts binary lines into characters: many candidate cuts, of which recognition picks the best run."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.ops.groups import expand_ranges, group_max
from postnet.ops.windows import padded_masks

MAX_WIDTH = 1.15  # of a character, in line heights
MAX_STRIPS = 6
NECK_INK = 0.14  # line heights; where characters touch, a column is this thin
NECK_REACH = 0.1  # line heights, within which it is also the thinnest
MIN_TOUCHING = 0.6  # line heights; a narrower run of ink is not cut


class Segments(NamedTuple):
    """Candidate characters: runs of neighbouring strips, a strip being the ink between two cuts."""

    line: Tensor  # (M,)
    spans: Tensor  # (M, 2) first column, and the one past the last
    strips: Tensor  # (M, 2) the same, in the strips of its line


def propose_segments(masks: Tensor) -> Segments:
    """Propose every run of strips in `(N, 1, H, W)` bool lines that is narrow enough to be one character."""
    height, profile = masks.shape[2], masks.sum((1, 2))
    inked = profile > 0
    starts, ends = inked & ~padded_masks(inked, [1, -1]), inked & ~padded_masks(inked, [-1, 1])
    widths = ends.nonzero()[:, 1] + 1 - starts.nonzero()[:, 1]
    wide = inked.masked_scatter(inked, (widths >= MIN_TOUCHING * height).repeat_interleave(widths))
    reach = max(1, round(NECK_REACH * height))
    thinnest = -F.max_pool1d(-profile.float(), 2 * reach + 1, 1, reach)
    neck = wide & (profile == thinnest) & (profile <= NECK_INK * height)
    neck &= ~padded_masks(neck, [1, -1]) & ~starts
    line, x0 = (starts | neck).nonzero().unbind(1)
    x1 = (ends | padded_masks(neck, [-1, 1])).nonzero()[:, 1] + 1

    index = torch.arange(len(line), device=masks.device)
    first, last = expand_ranges(
        index, torch.minimum(index + MAX_STRIPS, torch.searchsorted(line, line, right=True))
    )
    fits = (first == last) | (x1[last] - x0[first] <= MAX_WIDTH * height)
    first, last = first[fits], last[fits]
    strips = torch.stack([first, last + 1], 1) - torch.searchsorted(line, line)[first, None]
    return Segments(line[first], torch.stack([x0[first], x1[last]], 1), strips)


def best_segments(segments: Segments, scores: Tensor, lines: int) -> Tensor:
    """Mark, in `(M,)`, the segments that cover each line's strips once with the highest total of `scores`."""
    chosen = torch.zeros_like(scores, dtype=torch.bool)
    if len(scores) == 0:
        return chosen
    first, past = segments.strips.unbind(1)
    steps, rows = int(past.max()), torch.arange(lines, device=scores.device)
    # By line, by end, and by length from the longest down, which is the order of the totals before it.
    place = segments.line, past, MAX_STRIPS - (past - first)
    table = scores.new_full([lines, steps + 1, MAX_STRIPS], float("-inf")).index_put(place, scores)
    totals = scores.new_zeros(lines, MAX_STRIPS + steps)
    way = torch.zeros_like(table[..., 0], dtype=torch.long)
    for end in range(1, steps + 1):
        totals[:, MAX_STRIPS + end - 1], way[:, end] = (
            totals[:, end - 1 : end - 1 + MAX_STRIPS] + table[:, end]
        ).max(1)

    taken = torch.zeros_like(table, dtype=torch.bool)
    ends = group_max(past, segments.line, lines)
    while bool(ends.any()):
        taken[rows, ends, way[rows, ends]] = True
        ends = (ends - MAX_STRIPS + way[rows, ends]).clamp_min(0)
    return taken[place]
