"""Sets up a training run from its configuration, and saves what it made."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import lightning as L
import torch
from lightning.pytorch.callbacks import ModelCheckpoint
from lightning.pytorch.loggers import CSVLogger
from omegaconf import DictConfig

from postnet.address.directory import Directory
from postnet.address.text import normalize
from postnet.errors import FontError, SettingError, TableError
from postnet.recognition.weights import save_recognizer
from postnet.synthesis.fonts import FontSet
from postnet.synthesis.phrases import Phrases
from postnet.tables import read_text
from postnet.training.characters import train_characters
from postnet.training.lines import train_lines
from postnet.training.run import Run

log = logging.getLogger(__name__)


def train(config: DictConfig) -> Path:
    """Run every stage of `conf/train.yaml`, and return the model file."""
    if config.recognizer not in ("line", "characters"):
        raise SettingError(f"the recognizer must be line or characters, not {config.recognizer!r}")
    output = Path(config.output)
    checkpoint = _checkpoint_to_resume(output, config.resume)
    L.seed_everything(config.seed)
    if config.threads:
        torch.set_num_threads(config.threads)
    phrases = Phrases(Directory(config.directory), _word_list(config.data.words))
    run = Run(
        config, _trainer(config.trainer, output), checkpoint, phrases, *_fonts(config.fonts, config.data)
    )
    recognizer, figures = (train_lines if config.recognizer == "line" else train_characters)(run)
    record = {"seed": config.seed, "fonts": sorted(run.train_fonts.names()), **figures}
    return save_recognizer(recognizer, output, record)


def _word_list(path: str | None) -> dict[str, float]:
    if path is None:
        return {}
    rows = [line.split() for line in read_text(Path(path)).splitlines() if line.strip()]
    try:
        return {normalize(word): float(frequency) for word, frequency in rows}
    except ValueError as error:
        raise TableError(f"each line of {path} must be a word and its frequency: {error}") from error


def _checkpoint_to_resume(output: Path, resume: bool) -> Path | None:
    checkpoint = output / "last.ckpt"
    if resume and not checkpoint.exists():
        raise SettingError(f"there is no {checkpoint} to resume; set output= to the earlier run's folder")
    if checkpoint.exists() and not resume:
        raise SettingError(f"{output} holds an earlier run; add resume=true or choose another output")
    return checkpoint if resume else None


def _fonts(config: DictConfig, data: DictConfig) -> tuple[FontSet, FontSet]:
    train_fonts = FontSet(config.train.print, config.train.hand, data.pen_share, data.digits)
    validation_fonts = FontSet(config.validation.print, config.validation.hand)
    if shared := train_fonts.names() & validation_fonts.names():
        raise FontError(f"validation fonts must not be trained on: {', '.join(sorted(shared))}")
    if not train_fonts.names():
        log.warning("Training on the bundled font alone; the model will read little else. Set fonts.train.")
    if not validation_fonts.names():
        log.warning(
            "Calibrating on the bundled font alone; confidences will be too high. Set fonts.validation."
        )
    return train_fonts, validation_fonts


def _trainer(settings: Mapping[str, Any], output: Path) -> L.Trainer:
    return L.Trainer(
        **settings,
        default_root_dir=output,
        logger=CSVLogger(output, "logs"),
        callbacks=[
            ModelCheckpoint(output, "last", enable_version_counter=False, save_on_train_epoch_end=True)
        ],
        inference_mode=False,  # aligning frames takes a gradient
        num_sanity_val_steps=0,
        enable_model_summary=False,
    )
