"""The Lightning modules of a line recogniser: of its network, its subspaces and its confidences."""

import torch
from rapidfuzz.distance import Levenshtein
from torch import Tensor

from postnet.ops.groups import group_max
from postnet.recognition.alphabet import SPACE
from postnet.recognition.encoder import FRAME_WIDTH
from postnet.recognition.recognizer import Recognizer
from postnet.recognition.scoring import RawCandidates
from postnet.training.augment import as_scanned
from postnet.training.ctc import align, sampled_ctc_loss, used_classes
from postnet.training.data import Batch
from postnet.training.one_pass import OnePassModule, histogram_figures, subspace_figures
from postnet.training.optimization import MuonModule, Optimization


class RecognizerModule(MuonModule):
    """Trains the network, with the CTC loss."""

    def __init__(self, recognizer: Recognizer, optimization: Optimization) -> None:
        super().__init__(optimization)
        self.recognizer = recognizer

    def inner_matrices(self) -> list[Tensor]:
        return [*super().inner_matrices(), self.recognizer.network.mlp.hidden.weight]

    def training_step(self, batch: Batch) -> Tensor:
        network = self.recognizer.network
        features = network.encoder(_lines(batch), batch.widths)
        frames = batch.widths // FRAME_WIDTH
        loss = sampled_ctc_loss(
            network, features, frames, batch.targets, batch.lengths, self.settings.rival_classes
        )
        return self.reported(loss)

    def validation_step(self, batch: Batch, batch_index: int) -> None:
        """Log the character error rate of the greedy reading, spaces aside."""
        slots, raw = self.recognizer.propose(
            *_repeatable_outputs(self.recognizer, batch, batch_index), batch.widths
        )
        for line, (target, handwritten) in enumerate(
            zip(batch.targets, batch.handwritten.tolist(), strict=True)
        ):
            read = raw.classes[slots.line == line, 0]
            if true := target[target > SPACE].tolist():
                error = Levenshtein.distance(read[read > SPACE].tolist(), true) / len(true)
                kind = "crops" if not batch.drawn else "hand" if handwritten else "print"
                self.log(f"{kind}_cer", error, prog_bar=True, batch_size=len(true))


class SubspaceModule(OnePassModule):
    """Fits each class's subspace to the hidden vectors of its true characters."""

    def observe(self, batch: Batch, index: int) -> tuple[Tensor, ...]:
        raw, truth = _candidates_with_truth(self.recognizer, batch, index)
        return raw.hidden, truth

    def solve(self, *columns: Tensor) -> dict[str, float]:
        hidden, truth = columns
        self.recognizer.fit_subspaces(hidden, truth)
        return subspace_figures(truth)


class ConfidenceModule(OnePassModule):
    """Fits the histograms of confidence. Unless it may `refit` them, it only adjusts the score they take."""

    def __init__(self, recognizer: Recognizer, refit: bool) -> None:
        super().__init__(recognizer)
        self._refit = refit

    def observe(self, batch: Batch, index: int) -> tuple[Tensor, ...]:
        raw, truth = _candidates_with_truth(self.recognizer, batch, index)
        scoring = self.recognizer.scoring()
        return (
            scoring.rows(raw.classes),
            raw.probabilities,
            scoring.errors(raw),
            raw.classes == truth[:, None],
        )

    def solve(self, *columns: Tensor) -> dict[str, float]:
        calibration = self.recognizer.calibration
        (calibration.fit if self._refit else calibration.adjust)(*columns)
        return histogram_figures(columns[-1])


def _candidates_with_truth(recognizer: Recognizer, batch: Batch, index: int) -> tuple[RawCandidates, Tensor]:
    """Give the `M` character positions that the network proposes, and the `(M,)` classes that stand there."""
    logits, hidden = _repeatable_outputs(recognizer, batch, index)
    slots, raw = recognizer.propose(logits, hidden, batch.widths)
    used, targets = used_classes(batch.targets)
    own = recognizer.network.logits_of(hidden, used)
    aligned = used[align(own, batch.widths // FRAME_WIDTH, targets, batch.lengths)]
    # The blank is class 0, so a slot's truth is the character at any of its frames.
    inside = slots.of_frame >= 0
    truth = group_max(aligned[inside].float(), slots.of_frame[inside], len(slots.line)).long()
    framed = slots.of_frame[inside].unique()  # a possible repeat has no frame to tell its truth
    return RawCandidates(*(part[framed] for part in raw)), truth[framed]


def _repeatable_outputs(recognizer: Recognizer, batch: Batch, index: int) -> tuple[Tensor, Tensor]:
    """Degrade a batch the same way every time, without disturbing training's random stream."""
    device = batch.images.device
    with torch.random.fork_rng([] if device.type == "cpu" else [device], device_type=device.type):
        torch.manual_seed(index)
        return recognizer.network(_lines(batch), batch.widths)


def _lines(batch: Batch) -> Tensor:
    # In half precision a sampling grid cannot tell neighbouring pixels apart.
    with torch.autocast(batch.images.device.type, enabled=False):
        return as_scanned(batch.images, batch.handwritten) if batch.drawn else batch.images / 255
