"""The base of the modules that need no gradients: they see each batch once, and then solve for weights."""

from typing import Any

import lightning as L
import torch
from torch import Tensor, nn

from postnet.runtime.cluster import Cluster


class OnePassModule(L.LightningModule):
    """Fits a part of a `recognizer`, whose network stays as it is.

    Each process observes its share of the batches on its device. All then solve on the host, from the same
    rows in the same order, so that the result does not depend on the number of processes.
    """

    def __init__(self, recognizer: nn.Module) -> None:
        super().__init__()
        self.recognizer: Any = recognizer
        self.automatic_optimization = False
        self._network, self._count, self._cluster = "network", 0, Cluster()
        self._rows: list[tuple[Tensor, ...]] = []

    def observe(self, batch: Any, index: int) -> tuple[Tensor, ...]:
        """Give a batch's samples, as tensors of one length."""
        raise NotImplementedError

    def solve(self, *columns: Tensor) -> dict[str, float]:
        """Set the weights from all the samples, and give figures to log."""
        raise NotImplementedError

    def share_of(self, network: str, count: int, cluster: Cluster) -> list[int]:
        """Prepare for `count` batches, and list this process's.

        DDP needs as many steps of each process, so a short share ends with a batch that is not observed.
        """
        self._network, self._count, self._cluster = network, count, cluster
        return [min(first + cluster.rank, count - 1) for first in range(0, count, cluster.size)]

    def configure_optimizers(self) -> None:
        return None

    def on_train_start(self) -> None:
        self.recognizer.eval()

    @torch.no_grad()
    def training_step(self, batch: Any, batch_index: int) -> None:
        index = batch_index * self._cluster.size + self._cluster.rank
        if index < self._count:
            self._rows.append(tuple(part.cpu() for part in self.observe(batch, index)))

    @torch.no_grad()
    def on_fit_end(self) -> None:
        """Solve, now that Lightning has moved the module back to the host."""
        shares, size = self._cluster.gathered(self._rows), self._cluster.size
        in_order = (shares[index % size][index // size] for index in range(self._count))
        figures = self.solve(*map(torch.cat, zip(*in_order, strict=True)))
        for logger in self.loggers:
            logger.log_metrics({f"{self._network}/{name}": value for name, value in figures.items()})


def subspace_figures(classes: Tensor) -> dict[str, float]:
    """Count the samples of `(M,)` true classes, and the classes among them."""
    return {"subspace_samples": len(classes), "subspace_classes": len(classes.unique())}


def histogram_figures(correct: Tensor) -> dict[str, float]:
    """Count the samples of `(M, K)` candidates, and give the share whose first candidate is wrong."""
    wrong = int((~correct[:, 0]).sum())
    return {"histogram_samples": len(correct), "histogram_error": wrong / max(1, len(correct))}
