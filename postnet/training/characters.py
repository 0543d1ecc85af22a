"""Trains the paper's recogniser: the MLP, then its subspaces, then the histograms of both."""

import json
import string
from pathlib import Path
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional as F
from torch.utils.data import DataLoader, DistributedSampler, TensorDataset

from postnet.evaluation.characters import CANDIDATES, score_characters, summarize_characters
from postnet.papers.character_confidence import CharacterArchitecture, CharacterRecognizer
from postnet.recognition.alphabet import BLANK
from postnet.synthesis.ink.characters import draw_samples
from postnet.synthesis.ink.fonts import FontSet
from postnet.training.logged import LoggedModule
from postnet.training.one_pass import OnePassModule, histogram_figures, subspace_figures
from postnet.training.run import Run

MAIL_MARKS = string.digits + "-,.()ABFTel"
LEAST_LIKELY = -6.0  # logit that every output starts from


class CharacterModule(LoggedModule):
    """Trains the MLP."""

    def __init__(self, recognizer: CharacterRecognizer, lr: float, weight_decay: float) -> None:
        super().__init__()
        self.recognizer, self._lr, self._weight_decay = recognizer, lr, weight_decay

    def configure_optimizers(self) -> Any:
        optimizer = torch.optim.AdamW(self.parameters(), self._lr, weight_decay=self._weight_decay)
        steps = int(self.trainer.estimated_stepping_batches)
        schedule = torch.optim.lr_scheduler.LambdaLR(optimizer, lambda step: min(step / 50, 1 - step / steps))
        return [optimizer], [{"scheduler": schedule, "interval": "step"}]

    def training_step(self, batch: tuple[Tensor, Tensor]) -> Tensor:
        features, labels = batch
        logits = self.recognizer.logits(features)[0]
        # The cross-entropy of independent sigmoids. A miscut is labelled blank, and wants every output low.
        wanted = logits.gather(1, labels[:, None])[:, 0] * (labels != BLANK)
        return self.reported((F.softplus(logits[:, BLANK + 1 :]).sum(1) - wanted).mean())


class CharacterSubspaceModule(OnePassModule):
    """Fits each class's subspace to the MLP's hidden vectors."""

    def observe(self, batch: tuple[Tensor, Tensor], index: int) -> tuple[Tensor, ...]:
        features, labels = batch
        return self.recognizer.logits(features)[1], labels

    def solve(self, *columns: Tensor) -> dict[str, float]:
        hidden, labels = columns
        self.recognizer.subspaces.fit(hidden, labels)
        return subspace_figures(labels)


class CharacterHistogramModule(OnePassModule):
    """Counts the true and the false candidates of both classifiers, by class and score."""

    def __init__(self, recognizer: CharacterRecognizer, prior_samples: float) -> None:
        super().__init__(recognizer)
        self._prior_samples = prior_samples

    def observe(self, batch: tuple[Tensor, Tensor], index: int) -> tuple[Tensor, ...]:
        features, labels = batch
        return labels[:, None], *self.recognizer.scores(features, CANDIDATES)

    def solve(self, *columns: Tensor) -> dict[str, float]:
        labels, classes, outputs, nearest, fits = columns
        self.recognizer.by_output.fit(classes, outputs, classes == labels, self._prior_samples)
        self.recognizer.by_fit.fit(nearest, fits, nearest == labels, self._prior_samples)
        return histogram_figures(classes == labels)


class _Rows(TensorDataset):
    def __getitems__(self, indices: list[int]) -> tuple[Tensor, ...]:
        return tuple(tensor[indices] for tensor in self.tensors)


def train_characters(run: Run) -> tuple[CharacterRecognizer, dict[str, Any]]:
    """Train by `config.characters`, write `metrics.json`, and return the recogniser with its figures."""
    settings, seed = run.config.characters, run.config.seed
    syllables = run.phrases.common_syllables()[: settings.syllables]
    alphabet = ("" if settings.syllables else MAIL_MARKS) + "".join(sorted(syllables))
    architecture = CharacterArchitecture(settings.hidden, settings.subspace_rank, settings.nonlinear)
    recognizer = CharacterRecognizer(alphabet, architecture)
    torch.nn.init.constant_(recognizer.mlp.bias, LEAST_LIKELY)
    module = CharacterModule(recognizer, settings.lr, settings.weight_decay)

    def rows(stage: str, fonts: FontSet, miscut_share: float = 0.0) -> _Rows:
        drawn = draw_samples(
            recognizer.cpu(), run.phrases, fonts, f"{stage} {seed}", settings[stage], miscut_share
        )
        return _Rows(torch.cat([drawn.features, drawn.miscuts]), F.pad(drawn.labels, (0, len(drawn.miscuts))))

    def fit_once(part: OnePassModule, stage: str, fonts: FontSet) -> None:
        batches = list(
            zip(*(column.split(settings.batch_size) for column in rows(stage, fonts).tensors), strict=True)
        )
        run.fit_once(part, batches, len(batches))

    training = rows("train", run.train_fonts, settings.miscut_share)
    shuffled: DistributedSampler[int] = DistributedSampler(
        training, run.cluster.size, run.cluster.rank, seed=seed
    )
    run.fit(module, DataLoader(training, settings.batch_size, sampler=shuffled, collate_fn=tuple))
    fit_once(CharacterSubspaceModule(recognizer), "subspaces", run.train_fonts)
    fit_once(CharacterHistogramModule(recognizer, settings.prior_samples), "validation", run.validation_fonts)

    figures = summarize_characters(
        score_characters(recognizer, run.phrases, run.validation_fonts, settings.test, seed)
    )
    if run.cluster.leads:
        (Path(run.config.output) / "metrics.json").write_text(json.dumps(figures, indent=1) + "\n", "utf-8")
    return recognizer, {"steps": run.trainer.global_step, "test": figures}
