"""Makes a run's Lightning trainers from the settings under `trainer`."""

import inspect
from functools import cached_property
from pathlib import Path
from typing import Any, cast

import lightning as L
import torch
from hydra.errors import InstantiationException
from hydra.utils import instantiate
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger, Logger, TensorBoardLogger
from lightning.pytorch.utilities.exceptions import MisconfigurationException
from omegaconf import DictConfig, OmegaConf

from postnet.errors import SettingError
from postnet.runtime.cluster import Cluster
from postnet.runtime.devices import device_named, has_bfloat16

# What a single pass over some batches shares with training. The rest is about steps, epochs and checkpoints.
HARDWARE = ("accelerator", "devices", "num_nodes", "strategy", "precision", "benchmark", "deterministic")
FIXED = {
    "use_distributed_sampler": False,  # which would pad an uneven share with repeats
    "inference_mode": False,  # aligning frames takes a gradient
    "num_sanity_val_steps": 0,
    "enable_model_summary": False,
    "enable_autolog_hparams": False,  # the run's settings are logged instead
}


def device_of(accelerator: str) -> torch.device:
    """Return the device that Lightning's name stands for, or raise `SettingError` if there is none."""
    if accelerator == "gpu":
        accelerator = "mps" if torch.backends.mps.is_available() else "cuda"
    return device_named(accelerator)


class Trainers:
    """Makes a trainer for each stage of a run. All log to the same CSV file, and to `trainer.logger`."""

    def __init__(self, config: DictConfig, cluster: Cluster) -> None:
        """Refuse now a setting that Lightning would refuse only when some stage begins."""
        self._config, self._cluster, self._output = config, cluster, Path(config.output)
        if unknown := config.trainer.keys() - inspect.signature(L.Trainer).parameters.keys():
            raise SettingError(f"trainer.{min(unknown)} is no argument of Lightning's Trainer")
        if cluster.size == 1 and config.trainer.devices != 1:
            raise SettingError(
                "leave trainer.devices at 1, and start a process for each device with torchrun"
            )
        self._others = _loggers(self._built("logger"), self._output)
        self._trainer(self._settings(), [])

    def descending(self, checkpoint: Path) -> L.Trainer:
        """Make the trainer of one network, which writes `checkpoint` after each epoch."""
        settings = self._settings()
        saving = ModelCheckpoint(
            self._output, checkpoint.stem, enable_version_counter=False, save_on_train_epoch_end=True
        )
        return self._trainer(
            settings | {"callbacks": [*_listed(settings.get("callbacks")), saving]}, self._loggers
        )

    def one_pass(self) -> L.Trainer:
        """Make a trainer that goes through its batches once, and saves nothing."""
        shared = (*HARDWARE, "enable_progress_bar")
        settings = {name: value for name, value in self._settings().items() if name in shared}
        return self._trainer(
            settings | {"max_epochs": 1, "log_every_n_steps": 1, "enable_checkpointing": False}, self._loggers
        )

    @cached_property
    def _loggers(self) -> list[Logger]:
        loggers = [CSVLogger(self._output, "logs"), *self._others]
        for logger in loggers:
            logger.log_hyperparams(cast(dict, OmegaConf.to_container(self._config)))
        return loggers

    def _settings(self) -> dict[str, Any]:
        """Build the arguments anew, since a callback or a strategy keeps the state of its trainer."""
        settings = {name: self._built(name) for name in self._config.trainer if name != "logger"}
        if settings["precision"] == "auto":
            is_native = has_bfloat16(device_of(settings["accelerator"]))
            settings["precision"] = "bf16-mixed" if is_native else "32-true"
        if (cluster := self._cluster).size > 1:
            machines = cluster.size // cluster.per_machine
            settings |= {"strategy": "ddp", "devices": cluster.per_machine, "num_nodes": machines}
        return settings

    def _built(self, name: str) -> Any:
        """Give a setting, with an object in place of each mapping that has a `_target_`."""
        value = self._config.trainer.get(name)
        try:
            return instantiate(value, _convert_="all") if OmegaConf.is_config(value) else value
        except InstantiationException as error:
            raise SettingError(f"trainer.{name} cannot be made: {error.__cause__ or error}") from error

    def _trainer(self, settings: dict[str, Any], loggers: list[Logger]) -> L.Trainer:
        try:
            return L.Trainer(**{"default_root_dir": self._output, **FIXED, **settings}, logger=loggers)
        except (MisconfigurationException, TypeError, ValueError) as error:
            raise SettingError(f"Lightning refuses the settings under trainer: {error}") from error


def _loggers(given: Any, output: Path) -> list[Logger]:
    if given is True:  # which in Lightning means TensorBoard
        try:
            return [TensorBoardLogger(output, "tensorboard")]
        except ModuleNotFoundError as error:
            raise SettingError("trainer.logger=true needs TensorBoard: pip install tensorboard") from error
    loggers = _listed(given)
    if not all(isinstance(logger, Logger) for logger in loggers):
        raise SettingError(
            "trainer.logger must be true, or one or more of Lightning's loggers, "
            "as in '+trainer.logger={_target_:lightning.pytorch.loggers.WandbLogger,project:postnet}'"
        )
    return loggers


def _listed(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given] if given else []
