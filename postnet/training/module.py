"""The Lightning module around the recogniser."""

from dataclasses import dataclass
from typing import Any, cast

import lightning as L
import torch
from rapidfuzz.distance import Levenshtein
from torch import Tensor
from torch.optim.lr_scheduler import LambdaLR

from postnet.groups import group_max
from postnet.recognition.alphabet import SPACE
from postnet.recognition.encoder import FRAME_WIDTH
from postnet.recognition.recognizer import Recognizer
from postnet.training.augment import as_scanned
from postnet.training.ctc import align, sampled_ctc_loss
from postnet.training.data import Batch


@dataclass(frozen=True)
class Optimization:
    matrix_lr: float
    lr: float
    weight_decay: float
    warmup_steps: int
    decay_share: float
    max_gradient_norm: float
    rival_classes: int


class RecognizerModule(L.LightningModule):
    """Fitting trains the network. Predicting gives candidates with their true class, for the later stages."""

    def __init__(self, recognizer: Recognizer, optimization: Optimization) -> None:
        super().__init__()
        self.recognizer, self._settings = recognizer, optimization
        self.automatic_optimization = False  # two optimisers share each backward pass

    def configure_optimizers(self) -> Any:
        settings, network = self._settings, self.recognizer.network
        # Muon is for the inner matrices; the first layer and the class weights stay with AdamW.
        kernels = [weight for name, weight in network.named_parameters() if name.endswith("kernels")]
        matrices = [*kernels[1:], network.mlp.hidden.weight]
        others = [
            weight for weight in network.parameters() if not any(weight is matrix for matrix in matrices)
        ]
        optimizers = [
            torch.optim.Muon(
                matrices, settings.matrix_lr, settings.weight_decay, adjust_lr_fn="match_rms_adamw"
            ),
            torch.optim.AdamW(others, settings.lr, betas=(0.9, 0.98), weight_decay=settings.weight_decay / 2),
        ]
        steps = self.trainer.estimated_stepping_batches

        def rate(step: int) -> float:
            return min((step + 1) / settings.warmup_steps, 1.0, (1 - step / steps) / settings.decay_share)

        return optimizers, [LambdaLR(optimizer, rate) for optimizer in optimizers]

    def training_step(self, batch: Batch) -> None:
        network = self.recognizer.network
        features = network.encoder(_lines(batch), batch.widths)
        frames = batch.widths // FRAME_WIDTH
        loss = sampled_ctc_loss(
            network.mlp, features, frames, batch.targets, batch.lengths, self._settings.rival_classes
        )
        self.zero_grad()
        self.manual_backward(loss)
        torch.nn.utils.clip_grad_norm_(network.parameters(), self._settings.max_gradient_norm)
        for stepper in (*cast(list, self.optimizers()), *cast(list, self.lr_schedulers())):
            stepper.step()
        self.log("loss", loss, on_step=False, on_epoch=True, prog_bar=True, batch_size=1, sync_dist=True)

    def validation_step(self, batch: Batch, batch_index: int) -> None:
        """Character error of the greedy reading, spaces aside."""
        best = self._repeatable_outputs(batch, batch_index)[0].argmax(-1)
        for classes, target, handwritten in zip(best, batch.targets, batch.handwritten.tolist(), strict=True):
            read = classes.unique_consecutive()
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
        aligned = align(logits, batch.widths // FRAME_WIDTH, batch.targets, batch.lengths)
        # The blank is class 0, so a slot's truth is the character at any of its frames.
        inside = slots.of_frame >= 0
        return *raw, group_max(aligned[inside], slots.of_frame[inside], len(slots.line))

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
