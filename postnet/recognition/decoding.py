"""Gathers the frames of a CTC output into slots: places where a character stands, or may stand."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.groups import group_max, group_sum
from postnet.recognition.alphabet import BLANK

FAINT_PEAK = 0.01  # probability from which a character that lost to the blank is still offered
SHARED_JAMO = 2  # syllables this alike in neighbouring frames are two guesses at one glyph


class Slots(NamedTuple):
    """`M` slots in reading order."""

    of_frame: Tensor  # (N, T) each frame's slot, or -1
    line: Tensor  # (M,)
    frame: Tensor  # (M,) where the character is strongest
    probabilities: Tensor  # (M, C)


def find_slots(probabilities: Tensor, valid: Tensor, jamo_of_class: Tensor) -> Slots:
    """Slots of `(N, T, C)` probabilities, within the `(N, T)` mask `valid`.

    A character that is spread over two frames is likely in neither alone, so a slot is empty only
    if all of its frames are blank.
    """
    peak, character = probabilities[..., BLANK + 1 :].max(-1)
    peak, character = peak * valid, character + 1
    active = peak >= FAINT_PEAK
    shared = (jamo_of_class[character] * jamo_of_class[_previous(character)]).sum(-1)
    continues = active & _previous(active) & ((character == _previous(character)) | (shared >= SHARED_JAMO))
    # Between the two strokes of 11 the class stays, but it dips below the blank.
    dip = continues & (peak <= _previous(peak)) & (peak < probabilities[..., BLANK])
    starts = active & (~continues | (_previous(dip) & (peak > _previous(peak))))

    line, frame = active.nonzero().unbind(1)
    slot = starts[line, frame].cumsum(0) - 1
    count = int(starts.sum())
    strength, members = peak[line, frame], probabilities[line, frame]
    strongest = strength == group_max(strength, slot, count)[slot]
    chosen = group_max(strongest.nonzero()[:, 0], slot[strongest], count)
    of_frame = torch.full_like(character, -1).masked_scatter(active, slot)
    return Slots(of_frame, line[chosen], frame[chosen], _pooled(members, slot, count))


def _previous(frames: Tensor) -> Tensor:
    return F.pad(frames, (1, -1))


def _pooled(members: Tensor, slot: Tensor, count: int) -> Tensor:
    nothing = members.new_ones(count).scatter_reduce(0, slot, members[:, BLANK], "prod")[:, None]
    votes = group_sum(members[:, BLANK + 1 :], slot, count)
    return torch.cat([nothing, votes * ((1 - nothing) / votes.sum(1, keepdim=True))], 1)
