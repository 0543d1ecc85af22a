"""Picks the frames of a CTC output where a character stands, or may stand."""

from torch import Tensor
from torch.nn import functional as F

from postnet.recognition.alphabet import BLANK

FAINT_PEAK = 0.01  # probability from which a character that lost to the blank is still offered


def character_frames(probabilities: Tensor, valid: Tensor) -> Tensor:
    """`(N, T, C)` probabilities to an `(N, T)` mask, within the `(N, T)` mask `valid`.

    The best classes of the marked frames, less blanks, are the greedy CTC reading. Frames where a
    character came second to the blank are marked too, so that the directory can restore it.
    """
    peak, character = probabilities[..., BLANK + 1 :].max(-1)
    peak = peak * valid
    emitted = peak > probabilities[..., BLANK]
    same_as_last = character == F.pad(character, (1, -1), value=-1)

    starts_run = emitted & ~(same_as_last & F.pad(emitted, (1, -1)))
    run = starts_run.flatten().cumsum(0).view_as(emitted) * emitted
    best = peak.new_zeros(run.numel() + 1).scatter_reduce_(0, run.flatten(), peak.flatten(), "amax")
    at_best = emitted & (peak == best[run])
    latest = (run * at_best).cummax(1).values  # saturated frames tie; the first of them stands for the run
    strong = at_best & (F.pad(latest, (1, -1)) != run)

    below_last = same_as_last & (F.pad(peak, (1, -1)) >= peak)
    below_next = F.pad(same_as_last, (-1, 1)) & (F.pad(peak, (-1, 1)) > peak)
    return strong | (~emitted & (peak >= FAINT_PEAK) & ~below_last & ~below_next)
