"""Wraps the detector in a Lightning module."""

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.detection.learned.network import Detector, Maps, normalized
from postnet.training.detector.crops import Crops
from postnet.training.optimization import MuonModule, Optimization

TRAIT_WEIGHTS = (1.5, 0.3, 0.3, 0.5, 3.0)  # few lines are struck, and a mistake either way loses a piece


class DetectorModule(MuonModule):
    def __init__(self, detector: Detector, optimization: Optimization) -> None:
        super().__init__(optimization)
        self.detector = detector

    def training_step(self, batch: Crops) -> Tensor:
        with torch.autocast(self.device.type, enabled=False):
            grey = batch.grey.float()
            noise = torch.rand(len(grey), 1, 1, 1, device=self.device) ** 3 * 6 * torch.randn_like(grey[:1])
            contrast = normalized(grey + noise)
        return self.reported(detection_loss(self.detector(contrast), batch))


def detection_loss(maps: Maps, batch: Crops) -> Tensor:
    """Add the core's cross-entropy, for each cell of true core, to the traits' errors on the core."""
    wanted, weight = batch.core.split(1, 1)
    core = F.binary_cross_entropy_with_logits(maps.core, wanted, weight, reduction="sum")
    measures, flags, on_core = batch.traits.split([3, 2, 1], 1)
    errors = torch.cat(
        [
            F.smooth_l1_loss(maps.traits[:, :3], measures, reduction="none", beta=0.05),
            F.binary_cross_entropy_with_logits(maps.traits[:, 3:], flags, reduction="none"),
        ],
        1,
    )
    traits = (errors * on_core).sum((0, 2, 3)) @ errors.new_tensor(TRAIT_WEIGHTS)
    return core / (wanted * weight).sum().clamp_min(100) + traits / on_core.sum().clamp_min(25)
