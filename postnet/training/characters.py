"""Trains the paper's recogniser: the MLP, then its subspaces, then the histograms of both."""

import json
import string
from pathlib import Path
from typing import Any

import lightning as L
import torch
from torch import Tensor
from torch.nn import functional as F
from torch.utils.data import DataLoader, DistributedSampler, TensorDataset

from postnet.evaluation.characters import CANDIDATES, score_characters, summarize_characters
from postnet.papers.character_confidence import CharacterArchitecture, CharacterRecognizer
from postnet.recognition.alphabet import BLANK
from postnet.synthesis.ink.characters import draw_samples
from postnet.synthesis.ink.fonts import FontSet
from postnet.training.run import Run

MAIL_MARKS = string.digits + "-,.()ABFTel"
LEAST_LIKELY = -6.0  # logit that every output starts from


class CharacterModule(L.LightningModule):
    """Fitting trains the MLP. Predicting gives hidden vectors, candidates and the true classes."""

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
        loss = (F.softplus(logits[:, BLANK + 1 :]).sum(1) - wanted).mean()
        self.log("loss", loss, on_step=False, on_epoch=True, prog_bar=True, sync_dist=True)
        return loss

    def predict_step(self, batch: tuple[Tensor, Tensor]) -> tuple[Tensor, ...]:
        features, labels = batch
        return labels, self.recognizer.logits(features)[1], *self.recognizer.scores(features, CANDIDATES)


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

    def predict(stage: str, fonts: FontSet) -> list[Tensor]:
        batches = list(
            zip(*(column.split(settings.batch_size) for column in rows(stage, fonts).tensors), strict=True)
        )
        return run.predict(module, batches, len(batches))

    training = rows("train", run.train_fonts, settings.miscut_share)
    shuffled: DistributedSampler[int] = DistributedSampler(
        training, run.cluster.size, run.cluster.rank, seed=seed
    )
    run.fit(module, DataLoader(training, settings.batch_size, sampler=shuffled, collate_fn=tuple))
    labels, hidden, *_ = predict("subspaces", run.train_fonts)
    recognizer.cpu().subspaces.fit(hidden, labels)
    labels, _, classes, outputs, nearest, fits = predict("validation", run.validation_fonts)
    recognizer.cpu().by_output.fit(classes, outputs, classes == labels[:, None], settings.prior_samples)
    recognizer.by_fit.fit(nearest, fits, nearest == labels[:, None], settings.prior_samples)

    figures = summarize_characters(
        score_characters(recognizer, run.phrases, run.validation_fonts, settings.test, seed)
    )
    if run.cluster.leads:
        (Path(run.config.output) / "metrics.json").write_text(json.dumps(figures, indent=1) + "\n", "utf-8")
    return recognizer, {"steps": run.trainer.global_step, "test": figures}
