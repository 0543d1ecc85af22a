"""What the stages of either recogniser's training start from."""

from pathlib import Path
from typing import NamedTuple

import lightning as L
from omegaconf import DictConfig

from postnet.labels import Label
from postnet.synthesis.fonts import FontSet
from postnet.synthesis.phrases import Phrases


class Run(NamedTuple):
    config: DictConfig
    trainer: L.Trainer
    checkpoint: Path | None  # to resume from
    phrases: Phrases
    train_fonts: FontSet
    validation_fonts: FontSet
    mail: list[Label]
    held_out: list[Label]
