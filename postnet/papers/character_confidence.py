"""Lim, Jeong, Jang and Kim's character recogniser, and their confidence for each class.

A character is normalised, and its edge directions go to an MLP. Each class also has a subspace of the MLP's
hidden vectors, which is in `recognition/subspace.py` since postnet's own recogniser has them too. Histograms
turn the scores of either into confidences.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from postnet.errors import SettingError
from postnet.ops.checks import check_batch, check_labels
from postnet.recognition.alphabet import BLANK
from postnet.recognition.mlp import JamoMlp
from postnet.recognition.subspace import SubspaceHeads
from postnet.recognition.weights import load_weights

CELLS, DIRECTIONS = 5, 10
FEATURES = CELLS * CELLS * DIRECTIONS
SIDE = 30  # px of a normalised character
LEAST_CROP = 0.5  # of its line's height; a smaller crop would make a block of every 1 and dash
EVEN_SHARE = 0.6  # of the density that is spread evenly, so that blank rows keep some room
BINS = 101  # of width 0.01, from 0 to 1
FEATURE_MEAN = 0.8
MASK_HEIGHT = 40  # px of the binary lines that a `CharacterRecognizer` takes its characters from

# Normalisation and features


def normalize_characters(masks: Tensor, *, nonlinear: bool = False) -> Tensor:
    """Scale the box around each character's ink to 30x30 pixels.

    Args:
        masks: `(M, 1, H, W)` bool, one character each, in cells about as high as their line. A mark that is
            much narrower or lower than that is not stretched in full.
        nonlinear: whether to go on and stretch the rows and columns that hold more ink.

    Returns:
        `(M, 1, 30, 30)` floats from 0 for paper to 1 for ink.
    """
    check_batch(masks, torch.bool)
    inked = masks[:, 0].any(1).int()
    spans = torch.stack([inked.argmax(1), masks.shape[3] - inked.flip(1).argmax(1)], 1)
    characters = crop_characters(masks, torch.arange(len(masks), device=masks.device), spans)
    return equalize_density(characters) if nonlinear else characters


def crop_characters(masks: Tensor, line: Tensor, spans: Tensor) -> Tensor:
    """Normalise the ink between each span's columns linearly, to `(M, 1, 30, 30)` coverage.

    `masks` is `(N, 1, H, W)` bool, `line` `(M,)`, and `spans` `(M, 2)`. A low mark keeps the rows of
    its line, since only its place tells a dash from a stop.
    """
    height, width = masks.shape[2:]
    x0, x1 = spans.unbind(1)
    totals = F.pad(masks[:, 0].cumsum(2), (1, 0))
    rows = (totals[line, :, x1] - totals[line, :, x0]) > 0
    y0, y1 = rows.int().argmax(1), height - rows.flip(1).int().argmax(1)
    low = y1 - y0 < 0.7 * LEAST_CROP * height
    y0, y1 = y0.masked_fill(low, 0), y1.masked_fill(low, height)

    # Four samples to a pixel, averaged, keep thin strokes; one more pixel all round keeps the outer edges.
    steps = ((torch.arange(2 * SIDE, device=masks.device) + 0.5) / 2 - SIDE / 2) / (SIDE - 2)
    x = (
        ((x0 + x1)[:, None] / 2 + steps * (x1 - x0).float().clamp_min(LEAST_CROP * height)[:, None])
        .floor()
        .long()
    )
    y = ((y0 + y1)[:, None] / 2 + steps * (y1 - y0)[:, None]).floor().long()
    own = ((y >= 0) & (y < height))[:, :, None] & ((x >= x0[:, None]) & (x < x1[:, None]))[:, None]
    samples = masks[
        line[:, None, None], 0, y.clamp(0, height - 1)[:, :, None], x.clamp(0, width - 1)[:, None]
    ]
    return F.avg_pool2d((samples & own)[:, None].float(), 2)


def equalize_density(characters: Tensor) -> Tensor:
    """Normalise nonlinearly: stretch the rows and columns that hold more ink (after Lee and Park)."""
    x, y = _even_positions(characters.sum((1, 2))), _even_positions(characters.sum((1, 3)))
    grid = torch.stack(torch.broadcast_tensors(x[:, None], y[:, :, None]), 3)
    return F.grid_sample(characters, grid, align_corners=False)


def _even_positions(ink: Tensor) -> Tensor:
    """Find, for `(M, S)` projections, where in -1..1 each of `S` equal shares has its middle."""
    side = ink.shape[1]
    density = EVEN_SHARE / side + (1 - EVEN_SHARE) * (ink + 1e-6) / (ink + 1e-6).sum(1, keepdim=True)
    reached = density.cumsum(1)
    wanted = ((torch.arange(side, device=ink.device) + 0.5) / side).repeat(len(ink), 1)
    pixel = torch.searchsorted(reached, wanted).clamp_max(side - 1)
    return (pixel + 1 - (reached.gather(1, pixel) - wanted) / density.gather(1, pixel)) * (2 / side) - 1


def direction_features(characters: Tensor) -> Tensor:
    """Measure the edge directions of normalised characters, in 5x5 cells of 10 directions each.

    A gradient is shared between its two nearest directions, and between the cells around it.

    Args:
        characters: `(M, 1, 30, 30)` floats, as `normalize_characters` gives them.

    Returns:
        `(M, 250)` floats by row, column and direction, with a mean square of 1.
    """
    if characters.shape[1:] != (1, SIDE, SIDE) or not characters.is_floating_point():
        raise SettingError(
            f"expected (M, 1, {SIDE}, {SIDE}) floats from normalize_characters, "
            f"not {tuple(characters.shape)} of {characters.dtype}"
        )
    smooth, slope = characters.new_tensor([1, 2, 1]), characters.new_tensor([-1, 0, 1])
    sobel = torch.stack([smooth[:, None] * slope, slope[:, None] * smooth])[:, None]
    dx, dy = F.conv2d(characters, sobel, padding=1).unbind(1)
    strength, turn = torch.hypot(dx, dy), torch.atan2(dy, dx) * (DIRECTIONS / (2 * math.pi))
    below = turn.floor()
    planes = characters.new_zeros(len(characters), DIRECTIONS, SIDE, SIDE)
    for direction, share in ((below, 1 - (turn - below)), (below + 1, turn - below)):
        planes.scatter_add_(1, (direction.long() % DIRECTIONS)[:, None], (strength * share)[:, None])
    place = (torch.arange(SIDE, device=characters.device) + 0.5) * (CELLS / SIDE) - 0.5
    nearness = (1 - (place - torch.arange(CELLS, device=characters.device)[:, None]).abs()).clamp_min(0)
    # The square root evens out the variance of weak and strong features.
    features = (nearness @ planes @ nearness.T).permute(0, 2, 3, 1).flatten(1).sqrt()
    return F.normalize(features) * math.sqrt(FEATURES)


# Classifiers and their confidences


class Mlp(nn.Module):
    """A perceptron with one hidden layer, and sigmoids throughout. The defaults are the paper's sizes."""

    def __init__(self, features: int = FEATURES, hidden: int = 50, classes: int = 125) -> None:
        super().__init__()
        self.hidden, self.output = nn.Linear(features, hidden), nn.Linear(hidden, classes)
        nn.init.constant_(self.output.bias, -math.log(classes))

    def forward(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Give `(M, classes)` outputs in 0..1 and `(M, hidden)` vectors, for `(M, features)` floats."""
        hidden = self.hidden(features).sigmoid()
        return self.output(hidden).sigmoid(), hidden

    @torch.enable_grad()
    def fit(
        self, features: Tensor, labels: Tensor, *, epochs: int = 30, batch_size: int = 64, lr: float = 0.01
    ) -> Self:
        """Train on `(M, features)` floats and their `(M,)` classes, by Adam at a rate that falls from `lr`.

        The loss is each output's cross-entropy, which has the optimum of the paper's squared error.
        """
        check_labels(features, labels, self.output.out_features)
        optimizer = torch.optim.Adam(self.parameters(), lr)
        for epoch in range(epochs):
            optimizer.param_groups[0]["lr"] = lr * (1 - epoch / epochs)
            for batch in torch.randperm(len(labels)).to(labels.device).split(batch_size):
                logits = self.output(self.hidden(features[batch].detach()).sigmoid())
                loss = F.softplus(logits).sum(1) - logits.gather(1, labels[batch, None])[:, 0]
                optimizer.zero_grad()
                loss.mean().backward()
                optimizer.step()
        return self


def closeness(errors: Tensor) -> Tensor:
    """Turn the errors of `SubspaceHeads` into scores for `ScoreHistograms`: 1 for no error, and down to 0."""
    return (1 - errors.sqrt()).clamp_min(0)


class ScoreHistograms(nn.Module):
    """Gives each of so many `classes` a confidence `true / (true + false)` that rises with its score.

    Scores are from 0 to 1, in bins of 0.01. Until it is fitted, the confidence is the score's bin.
    """

    confidence: Tensor

    def __init__(self, classes: int) -> None:
        super().__init__()
        self.register_buffer("confidence", torch.linspace(0, 1, BINS).repeat(classes, 1))

    def forward(self, classes: Tensor, scores: Tensor) -> Tensor:
        """Look up the `(M, K)` confidences of `(M, K)` candidate classes with those scores."""
        return self.confidence[classes, _bins(scores)]

    def fit(self, classes: Tensor, scores: Tensor, correct: Tensor, prior_samples: float = 0.0) -> Self:
        """Count the candidates of samples that the classifier was not trained on.

        Args:
            classes: `(M, K)` int64, the best classes of each sample. The paper takes five.
            scores: `(M, K)` floats, theirs.
            correct: `(M, K)` bool, whether each is the true class.
            prior_samples: how many samples the histogram of all classes counts for in each bin of one
                class's. The paper has none; with many classes most bins are nearly empty.
        """
        cell = (classes * BINS + _bins(scores)).flatten()
        seen = torch.bincount(cell, minlength=self.confidence.numel()).view(-1, BINS)
        right = torch.bincount(cell[correct.flatten()], minlength=self.confidence.numel()).view(-1, BINS)
        pooled = (right.sum(0) / seen.sum(0).clamp_min(1)).cummax(0).values
        shares = (right + prior_samples * pooled) / (seen + prior_samples).clamp_min(1e-6)
        self.confidence.copy_(shares.cummax(1).values)
        return self


def _bins(scores: Tensor) -> Tensor:
    return (scores * (BINS - 1)).long().clamp(0, BINS - 1)


# All of them together, as a model's file holds them


@dataclass(frozen=True)
class CharacterArchitecture:
    """Every size that the weights depend on; a model file records them."""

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
    """Scores the characters of an `alphabet`. Its MLP shares weights by jamo, for rare syllables."""

    kind = "characters"

    def __init__(self, alphabet: str, architecture: CharacterArchitecture) -> None:
        super().__init__()
        self.alphabet, self.listed, self.architecture = alphabet, alphabet, architecture
        classes = len(alphabet) + 1
        self.mlp = JamoMlp(FEATURES, architecture.hidden, alphabet, nn.Sigmoid())
        self.subspaces = SubspaceHeads(classes, architecture.hidden, architecture.subspace_rank)
        self.by_output, self.by_fit = ScoreHistograms(classes), ScoreHistograms(classes)

    def features(self, masks: Tensor, line: Tensor, spans: Tensor) -> Tensor:
        """Give the `(M, 250)` features of the characters that `crop_characters` cuts by these arguments."""
        characters = crop_characters(masks, line, spans)
        return direction_features(equalize_density(characters) if self.architecture.nonlinear else characters)

    def logits(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Give the `(M, classes)` outputs before their sigmoid, and the hidden vectors."""
        return self.mlp(features - FEATURE_MEAN)

    def classify(self, features: Tensor) -> tuple[Tensor, Tensor]:
        """Give each class's sigmoid output, and the hidden vectors. The blank is no class here: it gets 0."""
        logits, hidden = self.logits(features)
        return logits.sigmoid().index_fill(1, logits.new_full([1], BLANK, dtype=torch.long), 0), hidden

    def scores(self, features: Tensor, count: int) -> Scores:
        """Find the `count` best classes by the MLP, and by the subspaces on their own."""
        outputs, hidden = self.classify(features)
        outputs, classes = outputs.topk(count)
        fits, nearest = closeness(self.subspaces.errors_of_all(hidden)).topk(count)
        return Scores(classes, outputs, nearest, fits)


def load_character_recognizer(folder: str | Path | None = None) -> CharacterRecognizer:
    """Load the recogniser in a model's `folder`, or that file itself; by default the bundled one."""
    return load_weights(
        folder,
        CharacterRecognizer.kind,
        "model for the paper preset",
        lambda alphabet, sizes: CharacterRecognizer(alphabet, CharacterArchitecture(**sizes)),
    )
