"""Keeps a run's settings in its folder, and gives them back when the run is resumed."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import torch
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from postnet.errors import SettingError

FOLDER = ".hydra"
GROUPS = ("experiment", "fonts")
# Where and how long a run trains, and its last stages. A checkpoint would overrule the rest, or not fit it.
CHANGEABLE = re.compile(
    r"output|resume|threads|(trainer|decision)\..+"
    r"|data\.(workers|batch_size|(validation|subspace|calibration)_batches)"
)


def save_settings(config: DictConfig, overrides: Sequence[str]) -> None:
    """Write the settings into the run's folder. A resumed run adds its overrides to the earlier ones."""
    folder = Path(config.output) / FOLDER
    folder.mkdir(exist_ok=True)
    earlier = _overrides_in(folder) if config.resume else []
    OmegaConf.save(config, folder / "config.yaml")
    OmegaConf.save(OmegaConf.create([*earlier, *overrides]), folder / "overrides.yaml")
    if HydraConfig.initialized() and not config.resume:
        OmegaConf.save({"hydra": HydraConfig.get()}, folder / "hydra.yaml")


def resumed(given: DictConfig, overrides: Sequence[str]) -> DictConfig:
    """Return the settings of the run in `given.output`, with each of the `overrides` applied.

    `given` is what Hydra made of those overrides. One that cannot apply raises `SettingError`, unless it
    repeats what the run has anyway.
    """
    output = Path(given.output)
    folder, checkpoints = output / FOLDER, sorted(output.glob("*.ckpt"))
    if not checkpoints:
        raise SettingError(f"{output} holds no checkpoint to resume; set output= to the earlier run's folder")
    if not (folder / "config.yaml").is_file():
        raise SettingError(f"{output} cannot be resumed without its settings, {folder / 'config.yaml'}")
    # A run of an earlier version lacks the newer settings.
    own = cast(
        DictConfig, OmegaConf.merge(OmegaConf.to_container(given), OmegaConf.load(folder / "config.yaml"))
    )
    own.output, own.resume = given.output, True
    for override in overrides:
        key = override.partition("=")[0].lstrip("+")
        key = "trainer.accelerator" if key == "trainer" else key  # its other settings stay the run's
        if CHANGEABLE.fullmatch(key):
            OmegaConf.update(own, key, _value(given, key), merge=False)
        elif not _repeats(override, key, given, own):
            raise SettingError(
                f"a resumed run keeps its settings, so {override} cannot apply; leave it out, "
                f"or start a new run with start_from={output}"
            )
    _check_budget(own.trainer.max_epochs, checkpoints)
    OmegaConf.set_struct(own, True)
    return own


def _repeats(override: str, key: str, given: DictConfig, own: DictConfig) -> bool:
    if key in GROUPS or key.startswith("~"):
        earlier = _overrides_in(Path(given.output) / FOLDER)
        return override.lstrip("+") in (one.lstrip("+") for one in earlier)
    return _value(given, key) == _value(own, key)


def _value(config: DictConfig, key: str) -> Any:
    value = OmegaConf.select(config, key)
    return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value


def _overrides_in(folder: Path) -> list[str]:
    path = folder / "overrides.yaml"
    return cast(list[str], OmegaConf.to_container(OmegaConf.load(path))) if path.is_file() else []


def _check_budget(epochs: int | None, checkpoints: Sequence[Path]) -> None:
    for path in checkpoints:
        try:
            done = torch.load(path, "cpu", weights_only=True, mmap=True)["epoch"] + 1
        except Exception as error:  # unpickling raises every kind
            raise SettingError(f"the checkpoint {path} is damaged: {error}") from error
        if epochs is not None and 0 <= epochs < done:
            raise SettingError(f"{path} has had {done} epochs, more than trainer.max_epochs={epochs}")
