"""Runs the detector's stage of training."""

from collections.abc import Sequence
from typing import Any

from postnet.detection.learned.network import Detector
from postnet.errors import SettingError
from postnet.io.labels import Label, known_lines
from postnet.training.data import FreshIndices
from postnet.training.detector.crops import CropStream
from postnet.training.detector.module import DetectorModule
from postnet.training.optimization import Optimization
from postnet.training.run import Run


def train_detector(
    run: Run, composed: Sequence[Label], earlier: Detector | None
) -> tuple[Detector, dict[str, Any]]:
    """Train a detector on `composed` mail and the user's, and return it with its figures.

    It goes on from an `earlier` detector, if one is given.
    """
    config, settings = run.config, run.config.detector
    sources = [labels for labels in (composed, list(filter(known_lines, run.mail))) if labels]
    if not sources:
        raise SettingError("the detector has nothing to learn from; set detector.pieces or detector.mail")
    detector = earlier.train().requires_grad_() if earlier else Detector(settings.channels)
    crops = CropStream(f"crops {config.seed}", sources, settings.batch_size)
    indices = FreshIndices(config.data.epoch_batches, run.cluster)
    run.fit(
        DetectorModule(detector, Optimization(**config.optimization)),
        run.loader(crops, indices, run.workers, persistent=True),
    )
    return detector, {"steps": run.trainer.global_step, **run.figures()}
