"""Wraps the scorer in a Lightning module."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from postnet.address.recipient.scoring.scorer import Scorer, layer_sizes, role_logits
from postnet.training.logged import LoggedModule
from postnet.training.scorer.examples import Examples

SENDER_WEIGHT = 0.4


class ScorerModule(LoggedModule):
    def __init__(self, weights: dict[str, Tensor], lr: float, weight_decay: float) -> None:
        super().__init__()
        self.weights, self._lr, self._weight_decay = nn.ParameterDict(weights), lr, weight_decay

    def configure_optimizers(self) -> Any:
        optimizer = torch.optim.AdamW(self.parameters(), self._lr, weight_decay=self._weight_decay)
        steps = int(self.trainer.estimated_stepping_batches)
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimizer, lambda step: min((step + 1) / 50, 1 - step / steps)
        )
        return [optimizer], [{"scheduler": schedule, "interval": "step"}]

    def training_step(self, batch: Examples) -> Tensor:
        recipient, sender = choice_losses(
            role_logits(dict(self.weights), batch.own, batch.lines, torch), batch.truth
        ).unbind(-1)
        self.log("recipient", recipient.mean(), on_step=False, on_epoch=True, batch_size=1, sync_dist=True)
        return self.reported((recipient + SENDER_WEIGHT * sender * batch.sender_known).mean())

    def scorer(self) -> Scorer:
        return Scorer({name: weight.detach().cpu().numpy() for name, weight in self.weights.items()})


def fresh_weights(members: int, hidden: int) -> dict[str, Tensor]:
    weights = {}
    for name, (inputs, outputs) in layer_sizes(hidden).items():
        weights[name] = torch.randn(members, inputs, outputs) / inputs**0.5
        weights[f"{name}_bias"] = torch.zeros(members, 1, outputs)
    return weights


def choice_losses(logits: Tensor, truth: Tensor) -> Tensor:
    """Return the cross-entropy of choosing any true candidate, or none where none is true.

    `logits` is `(members, B, C, 2)`, `truth` is `(B, C, 2)`, and the result is `(members, B, 2)`. The last
    axis is the recipient and the sender.
    """
    options = F.pad(logits, (0, 0, 0, 1)).log_softmax(2)
    true = torch.cat([truth, 1 - truth.amax(1, keepdim=True)], 1)
    return -options.masked_fill(true == 0, -torch.inf).logsumexp(2)
