"""The base of every module that descends a loss: it logs under its network's name, and keeps its figures."""

from typing import Any

import lightning as L
from torch import Tensor

PASSING = ("step_loss", "lr")  # logged along the way, and no part of a model's record


class LoggedModule(L.LightningModule):
    """A module whose `training_step` returns `self.reported(loss)`."""

    def __init__(self) -> None:
        super().__init__()
        self.network = "network"  # `Run.fit` gives it its name
        self._restored: dict[str, float] = {}

    def log(self, name: str, *arguments: Any, **options: Any) -> None:
        super().log(f"{self.network}/{name}", *arguments, **options)

    def reported(self, loss: Tensor) -> Tensor:
        """Log a step's loss and learning rate, and the epoch's mean loss, and return the loss."""
        self.log("loss", loss, on_step=False, on_epoch=True, prog_bar=True, batch_size=1, sync_dist=True)
        self.log("step_loss", loss, batch_size=1)
        self.log("lr", self.trainer.optimizers[0].param_groups[0]["lr"], batch_size=1)
        return loss

    def figures(self) -> dict[str, float]:
        """Give the last epoch's losses and error rates, even if that ran before a resume."""
        logged = {name.partition("/")[2]: value for name, value in self.trainer.callback_metrics.items()}
        kept = {name: round(float(value), 4) for name, value in logged.items() if name not in PASSING}
        return self._restored | kept

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        checkpoint["figures"] = self.figures()
        if not self.trainer.is_last_batch:  # Lightning counts an epoch that `max_steps` cut short as whole
            for epochs in checkpoint["loops"]["fit_loop"]["epoch_progress"].values():
                epochs["processed"] = epochs["completed"]

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        self._restored = checkpoint.get("figures", {})
