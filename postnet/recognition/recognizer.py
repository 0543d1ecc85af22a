"""The scoring chain: encoder, MLP, top classes, subspace errors, calibrated confidence."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from postnet.ops.groups import take, where_true
from postnet.recognition.alphabet import BLANK, composed_syllables
from postnet.recognition.calibration import Calibration
from postnet.recognition.candidates import TOP_K, Candidates
from postnet.recognition.decoding import FAINT_PEAK, Slots, find_slots
from postnet.recognition.encoder import FRAME_WIDTH, within
from postnet.recognition.network import Architecture, LineNetwork
from postnet.recognition.subspace import SubspaceHeads


class RawCandidates(NamedTuple):
    """The same positions before calibration, in the MLP's order."""

    classes: Tensor  # (M, 7)
    probabilities: Tensor  # (M, 7)
    hidden: Tensor  # (M, hidden)


class Recognizer(nn.Module):
    """`listed` are the characters that have weights of their own, and `alphabet` all that it reads.

    The composed syllables share the last subspace, each about its own centre, and the last calibration.
    """

    def __init__(self, listed: str, architecture: Architecture) -> None:
        super().__init__()
        self.listed, self.architecture = listed, architecture
        self.alphabet = listed + composed_syllables(listed) * architecture.composes
        self.network = LineNetwork(listed, architecture)
        rows = 1 + len(listed) + architecture.composes
        self.subspaces = SubspaceHeads(rows, architecture.hidden, architecture.subspace_rank)
        self.calibration = Calibration(rows)

    def forward(self, lines: Tensor, widths: Tensor) -> Candidates:
        """Read `(N, 1, 32, W)` grey lines in 0..1, of which the first `widths` columns count."""
        logits, hidden = self.network(lines, widths)
        slots, raw = self.propose(logits, hidden, widths)
        return ranked(
            slots, raw, self.calibration(self.rows(raw.classes), raw.probabilities, self.errors(raw))
        )

    def propose(self, logits: Tensor, hidden: Tensor, widths: Tensor) -> tuple[Slots, RawCandidates]:
        valid, composer = within(widths // FRAME_WIDTH, logits.shape[1]), self.network.composer
        composed = None if composer is None else composer(hidden.flatten(0, 1))
        return propose(logits, hidden, valid, self.network.mlp.jamo_of_class, composed)

    def rows(self, classes: Tensor) -> Tensor:
        """Of the subspaces and the calibration."""
        return classes.clamp_max(len(self.subspaces.means) - 1)

    def errors(self, raw: RawCandidates) -> Tensor:
        composer = self.network.composer
        return self.subspaces(raw.hidden, self.rows(raw.classes), composer and composer.centres(raw.classes))

    def fit_subspaces(self, hidden: Tensor, classes: Tensor) -> None:
        if composer := self.network.composer:
            composer.fit_centres(hidden, classes)
            hidden = hidden - composer.centres(classes)
        self.subspaces.fit(hidden, self.rows(classes))


def propose(
    logits: Tensor,
    hidden: Tensor,
    valid: Tensor,
    jamo_of_class: Tensor,
    composed: tuple[Tensor, Tensor] | None,
) -> tuple[Slots, RawCandidates]:
    """The network's `valid` frames as character positions, each with its best classes.

    `composed` is what a `Composer` gives for all frames. While slots are found, those syllables count for
    their frame's best listed character, whose `logits` are raised in place.
    """
    if composed is None:
        slots = find_slots(logits, valid, jamo_of_class)
        best, classes = slots.probabilities.topk(TOP_K)
        return slots, RawCandidates(classes, best, hidden[slots.line, slots.frame].float())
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


def ranked(slots: Slots, raw: RawCandidates, confidences: Tensor) -> Candidates:
    confidences, order = confidences.sort(dim=1, descending=True, stable=True)
    return Candidates(
        slots.line, raw.classes.gather(1, order), confidences, (slots.frame + 0.5) * FRAME_WIDTH
    )


def stack_lines(lines: list[Tensor], width_step: int = FRAME_WIDTH) -> tuple[Tensor, Tensor]:
    """Pad `(1, 32, w)` lines into one batch, and give their widths."""
    widths = [line.shape[-1] for line in lines]
    full = max(widths) + -max(widths) % width_step
    batch = torch.stack([F.pad(line, (0, full - line.shape[-1])) for line in lines])
    return batch, torch.tensor(widths, device=batch.device)


def width_buckets(widths: list[int], budget: int) -> list[list[int]]:
    """Indices in groups of similar width, each at most `budget` columns once padded."""
    buckets: list[list[int]] = []
    for index in sorted(range(len(widths)), key=widths.__getitem__):
        if not buckets or (len(buckets[-1]) + 1) * widths[index] > budget:
            buckets.append([])
        buckets[-1].append(index)
    return buckets
