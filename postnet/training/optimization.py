"""Optimises the recogniser, the detector and the tagger: Muon for inner matrices, and AdamW for the rest."""

from dataclasses import dataclass
from typing import Any, cast

import lightning as L
import torch
from torch import Tensor
from torch.optim.lr_scheduler import LambdaLR

from postnet.runtime.devices import has_bfloat16
from postnet.training.muon import Float32Muon


@dataclass(frozen=True)
class Optimization:
    """The settings under `optimization` in `conf/train.yaml`."""

    matrix_lr: float
    lr: float
    weight_decay: float
    warmup_steps: int
    decay_share: float
    max_gradient_norm: float
    rival_classes: int


class MuonModule(L.LightningModule):
    """A module whose `training_step` hands its loss to `descend`."""

    def __init__(self, settings: Optimization) -> None:
        super().__init__()
        self.settings = settings
        self.automatic_optimization = False  # two optimisers share each backward pass

    def inner_matrices(self) -> list[Tensor]:
        """List the weights that Muon trains: the kernels of all layers but the first."""
        _, *inner = (weight for name, weight in self.named_parameters() if name.endswith("kernels"))
        return list(inner)

    def configure_optimizers(self) -> Any:
        settings, matrices = self.settings, self.inner_matrices()
        others = [weight for weight in self.parameters() if not any(weight is matrix for matrix in matrices)]
        muon = torch.optim.Muon if has_bfloat16(self.device) else Float32Muon
        optimizers = [
            muon(matrices, settings.matrix_lr, settings.weight_decay, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(others, settings.lr, betas=(0.9, 0.98), weight_decay=settings.weight_decay / 2),
        ]
        steps = self.trainer.estimated_stepping_batches

        def rate(step: int) -> float:
            return min((step + 1) / settings.warmup_steps, 1.0, (1 - step / steps) / settings.decay_share)

        return optimizers, [LambdaLR(optimizer, rate) for optimizer in optimizers]

    def descend(self, loss: Tensor) -> None:
        """Take one step of both optimisers and their schedules, with clipped gradients."""
        self.zero_grad()
        self.manual_backward(loss)
        torch.nn.utils.clip_grad_norm_(self.parameters(), self.settings.max_gradient_norm)
        for stepper in (*cast(list, self.optimizers()), *cast(list, self.lr_schedulers())):
            stepper.step()
        self.log("loss", loss, on_step=False, on_epoch=True, prog_bar=True, batch_size=1, sync_dist=True)
