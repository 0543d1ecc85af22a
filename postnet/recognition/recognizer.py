"""The scoring chain: encoder, MLP, top classes, subspace errors, calibrated confidence."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from postnet.recognition.calibration import Calibration
from postnet.recognition.candidates import Candidates
from postnet.recognition.decoding import Slots, find_slots
from postnet.recognition.encoder import FRAME_WIDTH, within
from postnet.recognition.network import Architecture, LineNetwork
from postnet.recognition.subspace import SubspaceHeads

TOP_K = 7


class RawCandidates(NamedTuple):
    """The same positions before calibration, in the MLP's order."""

    classes: Tensor  # (M, 7)
    probabilities: Tensor  # (M, 7)
    hidden: Tensor  # (M, hidden)


class Recognizer(nn.Module):
    def __init__(self, alphabet: str, architecture: Architecture) -> None:
        super().__init__()
        self.alphabet, self.architecture = alphabet, architecture
        self.network = LineNetwork(alphabet, architecture)
        self.subspaces = SubspaceHeads(len(alphabet) + 1, architecture.hidden, architecture.subspace_rank)
        self.calibration = Calibration(len(alphabet) + 1)

    def forward(self, lines: Tensor, widths: Tensor) -> Candidates:
        """Read `(N, 1, 32, W)` grey lines in 0..1, of which the first `widths` columns count."""
        logits, hidden = self.network(lines, widths)
        slots, raw = self.propose(logits, hidden, widths)
        errors = self.subspaces(raw.hidden, raw.classes)
        return ranked(slots, raw, self.calibration(raw.classes, raw.probabilities, errors))

    def propose(self, logits: Tensor, hidden: Tensor, widths: Tensor) -> tuple[Slots, RawCandidates]:
        valid = within(widths // FRAME_WIDTH, logits.shape[1])
        return propose(logits, hidden, valid, self.network.mlp.jamo_of_class)


def propose(
    logits: Tensor, hidden: Tensor, valid: Tensor, jamo_of_class: Tensor
) -> tuple[Slots, RawCandidates]:
    """The network's `valid` frames as character positions, each with its best classes."""
    slots = find_slots(logits, valid, jamo_of_class)
    best, classes = slots.probabilities.topk(TOP_K)
    return slots, RawCandidates(classes, best, hidden[slots.line, slots.frame].float())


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
