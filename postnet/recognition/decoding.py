"""Gathers the frames of a CTC output into slots: places where a character stands, or may stand."""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.ops.groups import expand_ranges, group_max, group_product, group_sum, take, where_true
from postnet.recognition.alphabet import BLANK, SPACE

FAINT_PEAK = 0.01  # probability from which a character that lost to the blank is still offered
SHARED_JAMO = 2  # syllables this alike in neighbouring frames are two guesses at one glyph


class Slots(NamedTuple):
    """`M` slots in reading order."""

    of_frame: Tensor  # (N, T) each frame's slot, or -1
    line: Tensor  # (M,)
    frame: Tensor  # (M,) where the character is strongest
    probabilities: Tensor  # (M, C)


def find_slots(logits: Tensor, valid: Tensor, jamo_of_class: Tensor) -> Slots:
    """Gather `(N, T, C)` logits into slots, within the `(N, T)` mask `valid`.

    A character that is spread over two frames is likely in neither alone, so a slot is empty only
    if all of its frames are blank.
    """
    # Most frames are plainly blank, and need no softmax.
    lead = logits[..., BLANK + 1 :].amax(-1).float() - logits[..., BLANK].float()
    possible = valid & (lead >= math.log(FAINT_PEAK))
    probabilities = take(logits.flatten(0, 1), where_true(possible.flatten())).float().softmax(-1)
    best, best_class = probabilities[:, BLANK + 1 :].max(-1)
    nothing = torch.zeros_like(lead)
    peak, blank = (
        nothing.masked_scatter(possible, best),
        nothing.masked_scatter(possible, probabilities[:, BLANK]),
    )
    character = nothing.long().masked_scatter(possible, best_class + 1)
    active = peak >= FAINT_PEAK
    shared = (F.embedding(character, jamo_of_class) * F.embedding(_previous(character), jamo_of_class)).sum(
        -1
    )
    continues = active & _previous(active) & ((character == _previous(character)) | (shared >= SHARED_JAMO))
    # Between the two strokes of 11 the class stays, but it dips below the blank.
    dip = continues & (peak <= _previous(peak)) & (peak < blank)
    starts = active & (~continues | (_previous(dip) & (peak > _previous(peak))))

    line, frame = active.nonzero().unbind(1)
    slot = starts[line, frame].cumsum(0) - 1
    count = int(starts.sum())
    strength, members = peak[line, frame], take(probabilities, where_true(best >= FAINT_PEAK))
    strongest = strength == group_max(strength, slot, count)[slot]
    chosen = group_max(where_true(strongest).float(), slot[strongest], count).long()  # MPS has no int64 one
    of_frame = torch.full_like(character, -1).masked_scatter(active, slot)
    slots = Slots(of_frame, line[chosen], frame[chosen], _pooled(members, slot, count))

    # A crowded 11 can blur into one long run, which must not pass for a sure 1. Syllables are too wide to.
    own = character[slots.line, slots.frame]
    narrow = (own > SPACE) & (F.embedding(own, jamo_of_class).sum(1) == 0)
    before = _previous(peak).masked_fill(starts, 0.0)[line, frame]
    return _with_repeats(slots, _restarts(strength, before, slot, count) * narrow)


def _restarts(strength: Tensor, before: Tensor, slot: Tensor, count: int) -> Tensor:
    """Estimate how often CTC expects each slot's character to start again after a blank frame."""
    starts = group_sum(strength * (1 - before), slot, count)
    never = group_product(1 - strength, slot, count)
    return (starts - (1 - never)).clamp(0, 1)


def _with_repeats(slots: Slots, chances: Tensor) -> Slots:
    """Follow each slot that has a chance of standing twice with a copy, which has no frames of its own."""
    times = 1 + (chances >= FAINT_PEAK).long()
    source, repeat = expand_ranges(torch.zeros_like(times), times)
    present = take(chances, source).masked_fill(repeat == 0, 1.0)
    probabilities = take(slots.probabilities, source).mul_(present[:, None])
    probabilities[:, BLANK] += 1 - present
    of_frame = torch.searchsorted(source, slots.of_frame).masked_fill(slots.of_frame < 0, -1)
    return Slots(of_frame, take(slots.line, source), take(slots.frame, source), probabilities)


def _previous(frames: Tensor) -> Tensor:
    return torch.cat([torch.zeros_like(frames[:, :1]), frames[:, :-1]], 1)  # MPS cannot pad booleans


def _pooled(members: Tensor, slot: Tensor, count: int) -> Tensor:
    nothing = group_product(members[:, BLANK], slot, count)
    votes = group_sum(members, slot, count)
    votes *= ((1 - nothing) / votes[:, BLANK + 1 :].sum(1))[:, None]
    votes[:, BLANK] = nothing
    return votes
