"""What a recogniser gives for a batch of lines, and how sure it is of each line."""

from typing import NamedTuple

import torch
from torch import Tensor

from postnet.ops.groups import group_sum, take, where_true
from postnet.recognition.alphabet import SPACE

TOP_K = 7
ECHO_REACH = 8.0  # px; no syllable is so narrow


class Candidates(NamedTuple):
    """The `M` character positions of a batch of lines, in reading order."""

    line: Tensor  # (M,)
    classes: Tensor  # (M, 7), most confident first; the blank means that nothing stands here
    confidences: Tensor  # (M, 7)
    x: Tensor  # (M,) px from the start of the line


def no_candidates() -> Candidates:
    """Give the reading of no lines."""
    none = torch.zeros(0, dtype=torch.long)
    return Candidates(none, none.view(0, TOP_K), none.view(0, TOP_K).float(), none.float())


def without_echoes(read: Candidates, listed: int) -> Candidates:
    """Drop the first of two touching slots that hold one composed syllable, a class past the `listed`.

    Slots are formed before syllables are composed, so two frames of one may have seemed unrelated.
    """
    best = read.classes[:, 0]
    same = (read.line == read.line.roll(-1)) & (best == best.roll(-1)) & (best > listed)
    step = read.x.roll(-1) - read.x
    kept = where_true(~(same & (step > 0) & (step <= ECHO_REACH)))
    return Candidates(read.line[kept], read.classes[kept], read.confidences[kept], read.x[kept])


def concatenated(parts: list[Candidates]) -> Candidates:
    """Join the readings of different lines, in the order of the lines."""
    line, order = torch.cat([part.line for part in parts]).sort(dim=0, stable=True)
    return Candidates(
        line,
        take(torch.cat([part.classes for part in parts]), order),
        take(torch.cat([part.confidences for part in parts]), order),
        take(torch.cat([part.x for part in parts]), order),
    )


def renumbered(read: Candidates, numbers: Tensor) -> Candidates:
    """Make line `i` line `numbers[i]`, or drop it if that is -1."""
    line = take(numbers, read.line)
    kept = where_true(line >= 0)
    return Candidates(
        take(line, kept), take(read.classes, kept), take(read.confidences, kept), take(read.x, kept)
    )


def replaced(read: Candidates, count: int, again: Candidates, lines: Tensor) -> Candidates:
    """Replace line `lines[i]` of the `count` in `read` by line `i` of `again`, unless `lines[i]` is -1."""
    numbers = torch.arange(count, device=lines.device).index_fill(0, lines[lines >= 0], -1)
    return concatenated([renumbered(read, numbers), renumbered(again, lines)])


def emptiness(read: Candidates) -> Tensor:
    """Give each position's chance of a space or of nothing, as `(M,)`."""
    return (read.confidences * (read.classes <= SPACE)).sum(1)


def doubt(read: Candidates, count: int) -> Tensor:
    """Count the characters of each line that are expected to be wrong, as `(count,)`.

    A missed space is none.
    """
    return group_sum(1 - torch.maximum(read.confidences[:, 0], emptiness(read)), read.line, count)


def characters_read(read: Candidates, count: int) -> Tensor:
    """Count each line's characters, and sum their confidences, as `(count, 2)`."""
    stands = (emptiness(read) < read.confidences[:, 0]).float()
    return group_sum(torch.stack([stands, stands * read.confidences[:, 0]], 1), read.line, count)
