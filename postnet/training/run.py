"""Holds what every stage of a training run starts from."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import lightning as L
import torch
from omegaconf import DictConfig
from torch import Tensor
from torch.utils.data import DataLoader

from postnet.io.labels import Label
from postnet.runtime.cluster import Cluster
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.text.phrases import Phrases


class Run(NamedTuple):
    """One stage's trainer, with the run's settings, fonts and mail."""

    config: DictConfig
    trainer: L.Trainer
    cluster: Cluster
    checkpoint: Path | None  # to resume from
    phrases: Phrases
    train_fonts: FontSet
    validation_fonts: FontSet
    mail: list[Label]
    held_out: list[Label]

    def loader(
        self, batches: Any, indices: Iterable[int], workers: int, persistent: bool = False
    ) -> DataLoader[Any]:
        """Make a loader for a dataset whose items are whole `batches`, in the order of `indices`."""
        pinned = self.trainer.strategy.root_device.type == "cuda"
        return DataLoader(
            batches,
            None,
            sampler=indices,
            num_workers=workers,
            persistent_workers=persistent and workers > 0,
            pin_memory=pinned,
        )

    def fit(
        self, module: L.LightningModule, training: DataLoader[Any], validation: DataLoader[Any] | None = None
    ) -> None:
        """Train a module, from the checkpoint if there is one.

        It ends on the host, alike on every process.
        """
        self.trainer.fit(module, training, validation, ckpt_path=self.checkpoint, weights_only=True)
        # The weights agree, but each process has norm statistics of its own.
        module.load_state_dict(self.cluster.gathered(module.cpu().state_dict())[0])

    def figures(self) -> dict[str, float]:
        return {name: round(float(value), 4) for name, value in self.trainer.callback_metrics.items()}

    def predict(self, module: L.LightningModule, batches: Any, count: int, workers: int = 0) -> list[Tensor]:
        """Return each output for the first `count` batches, joined in order whichever process made it."""
        own = range(self.cluster.rank, count, self.cluster.size)
        outputs = self.trainer.predict(module, self.loader(batches, own or [0], workers)) or []
        everyones = self.cluster.gathered(dict(zip(own, outputs, strict=False)))
        in_order = (everyones[index % self.cluster.size][index] for index in range(count))
        return list(map(torch.cat, zip(*in_order, strict=True)))
