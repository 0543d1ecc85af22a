"""The paper's recogniser: cut characters, direction features, MLP, subspaces and histograms."""

from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor, nn

from postnet.recognition.alphabet import BLANK
from postnet.recognition.candidates import Candidates, concatenated, renumbered
from postnet.recognition.directions import FEATURES, crop_characters, direction_features, equalize_density
from postnet.recognition.histograms import ScoreHistograms
from postnet.recognition.mlp import Mlp
from postnet.recognition.recognizer import TOP_K, stack_lines, width_buckets
from postnet.recognition.segmenter import best_segments, propose_segments
from postnet.recognition.subspace import SubspaceHeads

MASK_HEIGHT = 40  # px of a binary line
FEATURE_MEAN = 0.8
BATCH_COLUMNS = 2048  # px of line that go through at once
_LEAST = 1e-4  # no candidate is ruled out


@dataclass(frozen=True)
class CharacterArchitecture:
    hidden: int
    subspace_rank: int
    nonlinear: bool  # whether normalisation evens out the ink's density


class Scores(NamedTuple):
    """Both classifiers' best classes for `M` characters; each field is `(M, K)`, best first."""

    classes: Tensor
    outputs: Tensor  # of the MLP
    nearest: Tensor  # the classes with the least reconstruction error
    fits: Tensor  # one less their relative distance


class CharacterRecognizer(nn.Module):
    def __init__(self, alphabet: str, architecture: CharacterArchitecture) -> None:
        super().__init__()
        self.alphabet, self.architecture = alphabet, architecture
        classes = len(alphabet) + 1
        self.mlp = Mlp(FEATURES, architecture.hidden, alphabet, nn.Sigmoid())
        self.subspaces = SubspaceHeads(classes, architecture.hidden, architecture.subspace_rank)
        self.by_output, self.by_fit = ScoreHistograms(classes), ScoreHistograms(classes)

    def forward(self, masks: Tensor) -> Candidates:
        """Read `(N, 1, 40, W)` bool lines. There are no spaces among the candidates."""
        segments = propose_segments(masks)
        outputs, hidden = self.classify(self.features(masks, segments.line, segments.spans))
        outputs, classes = outputs.topk(min(TOP_K, len(self.alphabet)))
        # Weighing by width keeps the number of characters from counting for or against a run.
        chosen = best_segments(
            segments, (outputs[:, 0] + _LEAST).log() * segments.spans.diff()[:, 0], len(masks)
        )
        outputs, classes, hidden = outputs[chosen], classes[chosen], hidden[chosen]
        confidences = self.by_output(classes, outputs) * self.by_fit(
            classes, _fit(self.subspaces(hidden, classes))
        )
        confidences = (confidences.sqrt() + _LEAST * outputs).clamp_max(1 - _LEAST)
        confidences, order = (confidences / confidences.sum(1, keepdim=True).clamp_min(1)).sort(
            descending=True
        )
        return Candidates(
            segments.line[chosen], classes.gather(1, order), confidences, segments.spans[chosen].sum(1) / 2
        )

    def read(self, lines: list[Tensor]) -> Candidates:
        """The same for `(1, 40, w)` lines, which go through in buckets of like width."""
        parts = []
        for bucket in width_buckets([line.shape[-1] for line in lines], BATCH_COLUMNS):
            masks, _ = stack_lines([lines[index] for index in bucket])
            parts.append(renumbered(self(masks), torch.tensor(bucket, device=masks.device)))
        return concatenated(parts)

    def features(self, masks: Tensor, line: Tensor, spans: Tensor) -> Tensor:
        characters = crop_characters(masks, line, spans)
        return direction_features(equalize_density(characters) if self.architecture.nonlinear else characters)

    def logits(self, features: Tensor) -> tuple[Tensor, Tensor]:
        return self.mlp(features - FEATURE_MEAN)

    def classify(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Each class's sigmoid output, and the hidden vectors. The blank is no class here, and gets 0."""
        logits, hidden = self.logits(features)
        return logits.sigmoid().index_fill(1, logits.new_full([1], BLANK, dtype=torch.long), 0), hidden

    def scores(self, features: Tensor, count: int) -> Scores:
        """The `count` best classes by the MLP, and by the subspaces on their own."""
        outputs, hidden = self.classify(features)
        outputs, classes = outputs.topk(count)
        fits, nearest = _fit(self.subspaces.errors_of_all(hidden)).topk(count)
        return Scores(classes, outputs, nearest, fits)


def _fit(errors: Tensor) -> Tensor:
    """From 1 for a perfect reconstruction down to 0, so that both kinds of histogram rise."""
    return (1 - errors.sqrt()).clamp_min(0)
