"""The line recogniser as it is trained and stored: a network, its subspaces and its calibration."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from postnet.ops.windows import padded_masks
from postnet.recognition.alphabet import composed_syllables
from postnet.recognition.calibration import Calibration
from postnet.recognition.candidates import Candidates
from postnet.recognition.encoder import FRAME_WIDTH, within
from postnet.recognition.network import Architecture, LineNetwork
from postnet.recognition.scoring import RawCandidates, Scoring
from postnet.recognition.subspace import SubspaceHeads


class LineSlots(NamedTuple):
    """Where the `M` slots of `N` padded lines lie."""

    of_frame: Tensor  # (N, T) each frame's slot, or -1
    line: Tensor  # (M,)


class Recognizer(nn.Module):
    """Reads lines. `listed` are the characters with weights of their own, and `alphabet` all it reads."""

    kind = "recognizer"

    def __init__(self, listed: str, architecture: Architecture) -> None:
        super().__init__()
        self.listed, self.architecture = listed, architecture
        self.alphabet = listed + composed_syllables(listed) * architecture.composes
        self.network = LineNetwork(listed, architecture)
        rows = 1 + len(listed) + architecture.composes
        self.subspaces = SubspaceHeads(rows, architecture.hidden, architecture.subspace_rank)
        self.calibration = Calibration(rows)

    def forward(self, lines: Tensor, widths: Tensor) -> Candidates:
        """Read `(N, 1, 32, W)` grey lines in 0..1, of which the first `widths` `(N,)` columns count."""
        logits, hidden = self.network(lines, widths)
        scoring = self.scoring()
        line, frame, *frames = _frames(scoring, logits, hidden, widths)
        chosen, classes, confidences = scoring(*frames)
        return Candidates(line[chosen], classes, confidences, (frame[chosen] + 0.5) * FRAME_WIDTH)

    def scoring(self, chain: type[Scoring] = Scoring) -> Scoring:
        """Make the scoring chain over these weights. As a member, it would store them twice."""
        return chain(self.network, self.subspaces, self.calibration)

    def propose(self, logits: Tensor, hidden: Tensor, widths: Tensor) -> tuple[LineSlots, RawCandidates]:
        """Give the uncalibrated candidates in the network's outputs, for lines of `(N,)` widths in pixels."""
        scoring = self.scoring()
        line, frame, *frames = _frames(scoring, logits, hidden, widths)
        slots, raw = scoring.propose(*frames)
        of_frame = line.new_full(logits.shape[:2], -1).index_put((line, frame), slots.of_frame)
        return LineSlots(of_frame, line[slots.frame]), raw

    def fit_subspaces(self, hidden: Tensor, classes: Tensor) -> None:
        """Fit the subspaces to `(M, hidden)` vectors of known `(M,)` classes."""
        if composer := self.network.composer:
            composer.fit_centres(hidden, classes)
            hidden = hidden - composer.centres(classes)
        self.subspaces.fit(hidden, self.scoring().rows(classes))


def _frames(scoring: Scoring, logits: Tensor, hidden: Tensor, widths: Tensor) -> tuple[Tensor, ...]:
    """List the frames that may hold a character: each one's line and number, then what `Scoring` takes."""
    logits = scoring.with_jamo(logits, hidden)
    possible = scoring.possible(logits.flatten(0, 1)).view(logits.shape[:2])
    line, frame = (possible & within(widths // FRAME_WIDTH, logits.shape[1])).nonzero().unbind(1)
    place = line * (logits.shape[1] + 1) + frame
    return line, frame, logits[line, frame].float(), hidden[line, frame].float(), place


def stack_lines(lines: list[Tensor], width_step: int = FRAME_WIDTH) -> tuple[Tensor, Tensor]:
    """Pad `(1, 32, w)` lines into one batch, and give their widths."""
    widths = [line.shape[-1] for line in lines]
    full = max(widths) + -max(widths) % width_step
    pad = padded_masks if lines[0].dtype == torch.bool else F.pad
    batch = torch.stack([pad(line, [0, full - line.shape[-1]]) for line in lines])
    return batch, torch.tensor(widths, device=batch.device)


def width_buckets(widths: list[int], budget: int) -> list[list[int]]:
    """Group indices by similar width, so that each group is at most `budget` columns once padded."""
    buckets: list[list[int]] = []
    for index in sorted(range(len(widths)), key=widths.__getitem__):
        if not buckets or (len(buckets[-1]) + 1) * widths[index] > budget:
            buckets.append([])
        buckets[-1].append(index)
    return buckets
