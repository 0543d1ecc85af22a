"""The scoring chain, from a network's frames on: slots, top classes, subspace errors and confidences."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn

from postnet.ops.groups import take
from postnet.recognition.alphabet import BLANK
from postnet.recognition.calibration import Calibration
from postnet.recognition.candidates import TOP_K
from postnet.recognition.decoding import FAINT_PEAK, Slots, find_slots, top_columns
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

    def forward(self, logits: Tensor, hidden: Tensor, place: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Score frames, which are given as to `propose`.

        Returns:
            Each of `M` positions' frame, and its `(M, 7)` classes and confidences, the most confident first.
        """
        slots, raw = self.propose(logits, hidden, place)
        confidences, order = self.confidences(raw).sort(dim=1, descending=True, stable=True)
        return slots.frame, raw.classes.gather(1, order), confidences

    def with_jamo(self, logits: Tensor, hidden: Tensor) -> Tensor:
        """Follow a network's `(..., classes)` logits with those of the jamo, if it composes syllables."""
        return logits if self.composer is None else torch.cat([logits.float(), self.composer(hidden)], -1)

    def possible(self, logits: Tensor) -> Tensor:
        """Mark, in `(F,)`, the frames that are not plainly blank. The others need no scoring."""
        listed = len(self.jamo_of_class)
        best = logits[:, BLANK + 1 : listed].amax(1).float()
        if self.composer is not None:
            best = torch.maximum(best, self.composer.ceiling(logits[:, listed:].float()))
        return best - logits[:, BLANK].float() >= math.log(FAINT_PEAK)

    def propose(self, logits: Tensor, hidden: Tensor, place: Tensor) -> tuple[Slots, RawCandidates]:
        """Gather frames into character positions, each with its best classes.

        Args:
            logits: floats for `F` frames as `with_jamo` gives them, which this may change.
            hidden: `(F, hidden)` floats.
            place: `(F,)` rising numbers, which differ by 1 for frames that are neighbours in a line.
        """
        logits, jamo = logits[:, : len(self.jamo_of_class)], logits[:, len(self.jamo_of_class) :]
        best, column = top_columns(logits[:, BLANK + 1 :], 1)
        if self.composer is not None:
            composed = self.composer.likeliest(jamo)
            slots = _with_composed(logits, best, column + 1, place, self.jamo_of_class, composed)
        else:
            slots = find_slots(logits.softmax(1), column[:, 0] + 1, place, self.jamo_of_class)
        return slots, RawCandidates(slots.classes, slots.probabilities, take(hidden, slots.frame))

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
    logits: Tensor,
    best: Tensor,
    host: Tensor,
    place: Tensor,
    jamo_of_class: Tensor,
    composed: tuple[Tensor, Tensor],
) -> Slots:
    """Find slots among the listed classes and those that a `Composer` gave for each frame.

    While slots are found, the composed syllables count for their frame's `host`: the `(F, 1)` listed
    character with the `best` logit.
    """
    total = composed[1].logsumexp(1, keepdim=True)
    is_faint = total <= logits[:, BLANK : BLANK + 1] + math.log(FAINT_PEAK)
    raised = torch.where(is_faint, best, torch.logaddexp(best, total))
    shares = (composed[1] - raised).exp().masked_fill(is_faint, 0.0)

    of_frame, frame, classes, chances = find_slots(
        logits.scatter_(1, host, raised).softmax(1), host[:, 0], place, jamo_of_class
    )
    hosted, share = chances * (classes == take(host, frame)), take(shares, frame)
    kept = (chances - hosted * share.sum(1, keepdim=True)).clamp_min(0)
    chances, order = torch.cat([kept, hosted.sum(1, keepdim=True) * share], 1).sort(
        dim=1, descending=True, stable=True
    )
    classes = torch.cat([classes, take(composed[0], frame)], 1).gather(1, order[:, :TOP_K])
    return Slots(of_frame, frame, classes, chances[:, :TOP_K])
