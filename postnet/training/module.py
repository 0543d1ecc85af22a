"""Wraps the recogniser in a Lightning module."""

import torch
from rapidfuzz.distance import Levenshtein
from torch import Tensor

from postnet.ops.groups import group_max
from postnet.recognition.alphabet import SPACE
from postnet.recognition.encoder import FRAME_WIDTH
from postnet.recognition.recognizer import Recognizer
from postnet.training.augment import as_scanned
from postnet.training.ctc import align, sampled_ctc_loss, used_classes
from postnet.training.data import Batch
from postnet.training.optimization import MuonModule, Optimization


class RecognizerModule(MuonModule):
    """Fitting trains the network. Predicting gives candidates with their true class, for the later stages."""

    def __init__(self, recognizer: Recognizer, optimization: Optimization) -> None:
        super().__init__(optimization)
        self.recognizer = recognizer

    def inner_matrices(self) -> list[Tensor]:
        return [*super().inner_matrices(), self.recognizer.network.mlp.hidden.weight]

    def training_step(self, batch: Batch) -> None:
        network = self.recognizer.network
        features = network.encoder(_lines(batch), batch.widths)
        frames = batch.widths // FRAME_WIDTH
        loss = sampled_ctc_loss(
            network, features, frames, batch.targets, batch.lengths, self.settings.rival_classes
        )
        self.descend(loss)

    def validation_step(self, batch: Batch, batch_index: int) -> None:
        """Log the character error rate of the greedy reading, spaces aside."""
        slots, raw = self.recognizer.propose(*self._repeatable_outputs(batch, batch_index), batch.widths)
        for line, (target, handwritten) in enumerate(
            zip(batch.targets, batch.handwritten.tolist(), strict=True)
        ):
            read = raw.classes[slots.line == line, 0]
            if true := target[target > SPACE].tolist():
                error = Levenshtein.distance(read[read > SPACE].tolist(), true) / len(true)
                self.log(
                    "hand_cer" if handwritten else "print_cer", error, prog_bar=True, batch_size=len(true)
                )

    def predict_step(self, batch: Batch, batch_index: int) -> tuple[Tensor, ...]:
        logits, hidden = self._repeatable_outputs(
            batch, batch_index * self.trainer.world_size + self.global_rank
        )
        slots, raw = self.recognizer.propose(logits, hidden, batch.widths)
        used, targets = used_classes(batch.targets)
        own = self.recognizer.network.logits_of(hidden, used)
        aligned = used[align(own, batch.widths // FRAME_WIDTH, targets, batch.lengths)]
        # The blank is class 0, so a slot's truth is the character at any of its frames.
        inside = slots.of_frame >= 0
        truth = group_max(aligned[inside].float(), slots.of_frame[inside], len(slots.line)).long()
        framed = slots.of_frame[inside].unique()  # a possible repeat has no frame to tell its truth
        return tuple(part[framed] for part in (*raw, truth))

    def _repeatable_outputs(self, batch: Batch, batch_index: int) -> tuple[Tensor, Tensor]:
        """Degrade a batch the same way every time, without disturbing training's random stream."""
        with torch.random.fork_rng(
            [] if self.device.type == "cpu" else [self.device], device_type=self.device.type
        ):
            torch.manual_seed(batch_index)
            return self.recognizer.network(_lines(batch), batch.widths)


def _lines(batch: Batch) -> Tensor:
    # In half precision a sampling grid cannot tell neighbouring pixels apart.
    with torch.autocast(batch.images.device.type, enabled=False):
        return as_scanned(batch.images, batch.handwritten) if batch.drawn else batch.images / 255
