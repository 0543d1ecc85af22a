"""The scoring chain, from a network's frames on: slots, top classes, subspace errors and confidences."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from postnet.ops.groups import take, where_true
from postnet.recognition.alphabet import BLANK
from postnet.recognition.calibration import Calibration
from postnet.recognition.candidates import TOP_K, Candidates
from postnet.recognition.decoding import FAINT_PEAK, Slots, find_slots
from postnet.recognition.encoder import FRAME_WIDTH
from postnet.recognition.network import LineNetwork
from postnet.recognition.subspace import SubspaceHeads


class RawCandidates(NamedTuple):
    """Character positions before calibration, in the MLP's order."""

    classes: Tensor  # (M, 7)
    probabilities: Tensor  # (M, 7)
    hidden: Tensor  # (M, hidden)


class Scoring(nn.Module):
    """Turns a network's outputs into candidates. It shares the weights of the modules that it is given.

    The composed syllables share the last subspace, each about its own centre, and the last calibration.
    """

    jamo_of_class: Tensor

    def __init__(self, network: LineNetwork, subspaces: SubspaceHeads, calibration: Calibration) -> None:
        super().__init__()
        self.composer, self.subspaces, self.calibration = network.composer, subspaces, calibration
        self.register_buffer("jamo_of_class", network.mlp.jamo_of_class)

    def forward(self, logits: Tensor, hidden: Tensor, valid: Tensor) -> Candidates:
        """Score `(N, T, classes)` logits and `(N, T, hidden)` vectors, in the `valid` `(N, T)` frames."""
        slots, raw = self.propose(logits, hidden, valid)
        confidences, order = self.confidences(raw).sort(dim=1, descending=True, stable=True)
        return Candidates(
            slots.line, raw.classes.gather(1, order), confidences, (slots.frame + 0.5) * FRAME_WIDTH
        )

    def propose(self, logits: Tensor, hidden: Tensor, valid: Tensor) -> tuple[Slots, RawCandidates]:
        """Gather the same frames into character positions, each with its best classes."""
        if self.composer is not None:
            return _with_composed(
                logits, hidden, valid, self.jamo_of_class, self.composer(hidden.flatten(0, 1))
            )
        slots = find_slots(logits, valid, self.jamo_of_class)
        best, classes = slots.probabilities.topk(TOP_K)
        return slots, RawCandidates(classes, best, hidden[slots.line, slots.frame].float())

    def confidences(self, raw: RawCandidates) -> Tensor:
        """Give the `(M, 7)` calibrated chances that the candidates are right."""
        return self.calibration(self.rows(raw.classes), raw.probabilities, self.errors(raw))

    def errors(self, raw: RawCandidates) -> Tensor:
        """Give the `(M, 7)` reconstruction errors of the positions under their candidates' subspaces."""
        centres: Tensor | None = None
        if self.composer is not None:
            centres = self.composer.centres(raw.classes)
        return self.subspaces(raw.hidden, self.rows(raw.classes), centres)

    def rows(self, classes: Tensor) -> Tensor:
        """Map classes to their rows in the subspaces and the calibration."""
        return classes.clamp_max(len(self.subspaces.means) - 1)


class PlainScoring(Scoring):
    """Takes the MLP's probabilities for confidences, to show what the subspaces and their calibration add."""

    def confidences(self, raw: RawCandidates) -> Tensor:
        return raw.probabilities


def _with_composed(
    logits: Tensor, hidden: Tensor, valid: Tensor, jamo_of_class: Tensor, composed: tuple[Tensor, Tensor]
) -> tuple[Slots, RawCandidates]:
    """Propose among the listed classes and those that a `Composer` gave for each frame.

    While slots are found, the composed syllables count for their frame's best listed character, whose
    `logits` are raised in place.
    """
    frames, total = logits.flatten(0, 1), composed[1].logsumexp(1)
    some = where_true(total > frames[:, BLANK] + math.log(FAINT_PEAK))
    own, host = take(frames, some)[:, BLANK + 1 :].float().max(1)
    raised = torch.logaddexp(own, take(total, some))
    frames.index_put_([some, host + 1], raised.to(frames.dtype))
    hosts = torch.zeros_like(composed[0][:, 0]).index_copy(0, some, host + 1)
    shares = torch.zeros_like(composed[1]).index_copy(
        0, some, (take(composed[1], some) - raised[:, None]).exp()
    )

    slots = find_slots(frames.view_as(logits), valid, jamo_of_class)
    frame = slots.line * logits.shape[1] + slots.frame
    best, classes = slots.probabilities.topk(TOP_K)
    hosted, share = best * (classes == take(hosts, frame)[:, None]), take(shares, frame)
    kept = (best - hosted * share.sum(1, keepdim=True)).clamp_min(0)
    best, order = torch.cat([kept, hosted.sum(1, keepdim=True) * share], 1).sort(
        dim=1, descending=True, stable=True
    )
    classes = torch.cat([classes, take(composed[0], frame)], 1).gather(1, order[:, :TOP_K])
    return slots, RawCandidates(classes, best[:, :TOP_K], hidden[slots.line, slots.frame].float())
