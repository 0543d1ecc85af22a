"""Optimises the recogniser, the detector and the tagger: Muon for inner matrices, and AdamW for the rest."""

from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.optim.lr_scheduler import LambdaLR

from postnet.runtime.devices import has_bfloat16
from postnet.training.logged import LoggedModule
from postnet.training.muon import Float32Muon, Together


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


class MuonModule(LoggedModule):
    """A module that is trained with clipped gradients, at rates that warm up, hold and fall to zero."""

    def __init__(self, settings: Optimization) -> None:
        super().__init__()
        self.settings = settings

    def inner_matrices(self) -> list[Tensor]:
        """List the weights that Muon trains: the kernels of all layers but the first."""
        _, *inner = (weight for name, weight in self.named_parameters() if name.endswith("kernels"))
        return list(inner)

    def configure_optimizers(self) -> Any:
        settings, matrices = self.settings, self.inner_matrices()
        others = [weight for weight in self.parameters() if not any(weight is matrix for matrix in matrices)]
        muon = torch.optim.Muon if has_bfloat16(self.device) else Float32Muon
        optimizer = Together(
            muon(matrices, settings.matrix_lr, settings.weight_decay, adjust_lr_fn="match_rms_adamw"),
            torch.optim.AdamW(others, settings.lr, betas=(0.9, 0.98), weight_decay=settings.weight_decay / 2),
        )
        steps = self.trainer.estimated_stepping_batches

        def rate(step: int) -> float:
            falling = (1 - step / steps) / settings.decay_share if settings.decay_share else 1.0
            return min((step + 1) / max(settings.warmup_steps, 1), 1.0, falling)

        return [optimizer], [{"scheduler": LambdaLR(optimizer, rate), "interval": "step"}]

    def configure_gradient_clipping(
        self,
        optimizer: Any,
        gradient_clip_val: float | None = None,
        gradient_clip_algorithm: str | None = None,
    ) -> None:
        limit = self.settings.max_gradient_norm if gradient_clip_val is None else gradient_clip_val
        self.clip_gradients(optimizer, limit, gradient_clip_algorithm)

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        super().on_load_checkpoint(checkpoint)
        if len(checkpoint["optimizer_states"]) == 2:
            _join_optimizers(checkpoint)


def _join_optimizers(checkpoint: dict[str, Any]) -> None:
    """Convert a checkpoint of an earlier version, in which Muon and AdamW stepped and counted apart."""
    (muon, adamw), (schedule, other) = checkpoint["optimizer_states"], checkpoint["lr_schedulers"]
    first, (group,) = len(muon["param_groups"][0]["params"]), adamw["param_groups"]
    muon["state"] |= {first + index: own for index, own in adamw["state"].items()}
    muon["param_groups"].append(group | {"params": [first + index for index in group["params"]]})
    schedule |= {name: schedule[name] + other[name] for name in ("base_lrs", "_last_lr", "lr_lambdas")}
    checkpoint["optimizer_states"], checkpoint["lr_schedulers"] = [muon], [schedule]
    progress = checkpoint["loops"]["fit_loop"]["epoch_loop.automatic_optimization.optim_progress"]
    progress["optimizer"]["step"]["total"] = dict.fromkeys(("ready", "completed"), schedule["last_epoch"])
