"""Gathers the frames of a CTC output into slots: places where a character stands, or may stand.

Only the number of slots depends on the data, so a device is waited for once.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.ops.groups import group_max, group_product, group_sum, take
from postnet.recognition.alphabet import BLANK, SPACE
from postnet.recognition.candidates import TOP_K

FAINT_PEAK = 0.01  # probability from which a character that lost to the blank is still offered
SHARED_JAMO = 2  # syllables this alike in neighbouring frames are two guesses at one glyph
LANES = 64  # columns whose maxima a processor finds side by side


class Slots(NamedTuple):
    """The `M` slots in `F` frames, in reading order."""

    of_frame: Tensor  # (F,) each frame's slot, or -1
    frame: Tensor  # (M,) where the character is strongest
    classes: Tensor  # (M, 7), the likeliest first
    probabilities: Tensor  # (M, 7)


def top_columns(values: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """Give what `topk` gives for `(N, C)` values, several times sooner where `C` is in the thousands.

    The columns are dealt into lanes, and the best of them lie in the lanes with the highest maxima.
    """
    width = values.shape[1]
    if width < 2 * LANES:
        return values.topk(min(count, width))
    dealt = width // LANES * LANES
    lanes = values[:, :dealt].unflatten(1, [-1, LANES]).amax(1).topk(count)[1]
    columns = (lanes[:, :, None] + torch.arange(0, dealt, LANES, device=values.device)).flatten(1)
    rest = torch.arange(dealt, width, device=values.device).expand(len(values), -1)
    columns = torch.cat([columns, rest], 1)
    best, place = values.gather(1, columns).topk(count)
    return best, columns.gather(1, place)


def find_slots(probabilities: Tensor, character: Tensor, place: Tensor, jamo_of_class: Tensor) -> Slots:
    """Gather frames into slots.

    A character that is spread over two frames is likely in neither alone, so a slot is empty only
    if all of its frames are blank.

    Args:
        probabilities: `(F, C)`, of each class in each frame.
        character: `(F,)`, the likeliest class in each but the blank.
        place: `(F,)` rising numbers, which differ by 1 for frames that are neighbours in a line.
        jamo_of_class: `(C, 68)`, with a 1 for each jamo of a syllable.
    """
    count, jamo = len(place), F.embedding(character, jamo_of_class)
    peak, blank = probabilities.gather(1, character[:, None])[:, 0], probabilities[:, BLANK]
    active, before = peak >= FAINT_PEAK, peak.roll(1)
    alike = (character == character.roll(1)) | ((jamo * jamo.roll(1, 0)).sum(1) >= SHARED_JAMO)
    continues = active & (before >= FAINT_PEAK) & (place == place.roll(1) + 1) & alike
    # Between the two strokes of 11 the class stays, but it dips below the blank.
    dip = continues & (peak <= before) & (peak < blank)
    starts = active & (~continues | (dip.roll(1) & (peak > before)))

    # There are at most as many runs as frames. One more takes the frames that are in none.
    run, runs = (starts.cumsum(0) - 1).masked_fill(~active, count), count + 1
    is_strongest = peak == take(group_max(peak, run, runs), run)
    frames = torch.arange(count, device=place.device).float()  # MPS has no maximum of int64
    strongest = group_max(frames * is_strongest, run, runs).long()[:count]
    # A crowded 11 can blur into one long run, which must not pass for a sure 1. Syllables are too wide to.
    narrow = take((character > SPACE) & (jamo.sum(1) == 0), strongest)
    repeat = _restarts(peak, before.masked_fill(starts, 0.0), run, runs)[:count] * narrow

    # A run gives a slot, and one that may stand twice gives a second, which has no frames of its own.
    gives = torch.stack([frames < starts.sum(), repeat >= FAINT_PEAK], 1)
    source, is_repeat = gives.nonzero().unbind(1)
    first = gives.sum(1).cumsum(0) - gives.sum(1)
    of_frame = take(F.pad(first, [0, 1], value=-1.0), run)
    votes = group_sum(probabilities, of_frame + 1, len(source) + 1)[1:]
    best, classes = top_columns(votes[:, BLANK + 1 :], TOP_K)
    own, present = take(first, source), take(repeat, source).masked_fill(is_repeat == 0, 1.0)
    nothing = take(group_product(blank, run, runs), source) * present + (1 - present)
    best = take(best, own) * ((1 - nothing) / take(group_sum(1 - blank, run, runs), source))[:, None]
    best, order = torch.cat([nothing[:, None], best], 1).topk(min(TOP_K, probabilities.shape[1]))
    classes = F.pad(take(classes, own) + 1, [1, 0]).gather(1, order)
    return Slots(of_frame, take(strongest, source), classes, best)


def _restarts(strength: Tensor, before: Tensor, run: Tensor, count: int) -> Tensor:
    """Estimate how often CTC expects each run's character to start again after a blank frame."""
    starts = group_sum(strength * (1 - before), run, count)
    never = group_product(1 - strength, run, count)
    return (starts - (1 - never)).clamp(0, 1)
