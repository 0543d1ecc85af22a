"""Holds what every stage of a training run starts from."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import lightning as L
from omegaconf import DictConfig
from torch.utils.data import DataLoader

from postnet.io.labels import Label
from postnet.runtime.cluster import Cluster
from postnet.runtime.devices import is_accelerator
from postnet.runtime.workers import Workers, usable_cores
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.text.phrases import Phrases
from postnet.training.logged import LoggedModule
from postnet.training.one_pass import OnePassModule
from postnet.training.trainers import Trainers

Example = TypeVar("Example")

SIMULATED_PART = 250  # pieces that a worker lays out at a time


class Run(NamedTuple):
    """One stage's trainer, with the run's settings, fonts and mail."""

    config: DictConfig
    network: str  # the name that it logs under
    trainer: L.Trainer
    trainers: Trainers
    cluster: Cluster
    checkpoint: Path | None  # to resume from
    phrases: Phrases
    train_fonts: FontSet
    validation_fonts: FontSet
    mail: list[Label]
    held_out: list[Label]

    @property
    def workers(self) -> int:
        """Count the processes that draw this one's batches."""
        if self.config.data.workers != "auto":
            return self.config.data.workers
        if not is_accelerator(self.trainer.strategy.root_device):
            return 1  # which draws faster than a processor trains
        return max(1, usable_cores() // self.cluster.per_machine - 1)

    def simulated(
        self, work: Callable[[Sequence[int]], Iterable[Example]], indices: Sequence[int]
    ) -> Iterator[Example]:
        """Share `work` for the host among the cores or the cluster, and yield its results in order."""
        if self.cluster.size > 1:
            yield from self.cluster.shared(work, indices)
            return
        parts = [indices[start : start + SIMULATED_PART] for start in range(0, len(indices), SIMULATED_PART)]
        with Workers(work, max(1, min(self.config.threads or usable_cores(), len(parts)))) as workers:
            for examples in workers.map(_listed, parts):
                yield from examples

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
        self, module: LoggedModule, training: DataLoader[Any], validation: DataLoader[Any] | None = None
    ) -> None:
        """Train a module, from the checkpoint if there is one.

        It ends on the host, alike on every process.
        """
        module.network = self.network
        self.trainer.fit(module, training, validation, ckpt_path=self.checkpoint, weights_only=True)
        # The weights agree, but each process has norm statistics of its own.
        module.load_state_dict(self.cluster.gathered(module.cpu().state_dict())[0])

    def figures(self) -> dict[str, float]:
        """Give the last losses and error rates of the module that was trained."""
        return cast(LoggedModule, self.trainer.lightning_module).figures()

    def fit_once(self, module: OnePassModule, batches: Any, count: int, workers: int = 0) -> None:
        """Fit a module to the first `count` batches, if there are any."""
        if not count:
            return
        own = module.share_of(self.network, count, self.cluster)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*(no optimizer|in eval mode)")
            self.trainers.one_pass().fit(module, self.loader(batches, own, min(workers, len(own))))


def _listed(work: Callable[[Sequence[int]], Iterable[Example]], indices: Sequence[int]) -> list[Example]:
    return list(work(indices))
