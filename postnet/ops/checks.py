"""Refuses a batch that a method would misread."""

import torch
from torch import Tensor

from postnet.errors import SettingError


def check_batch(batch: Tensor, dtype: torch.dtype, sizes: Tensor | None = None) -> None:
    """Raise a `SettingError` unless `batch` is `(B, 1, H, W)` of `dtype`, and any `sizes` fit it."""
    if not isinstance(batch, Tensor):
        raise SettingError(f"expected a (B, 1, H, W) tensor of {dtype}, not a {type(batch).__name__}")
    if batch.dtype != dtype or batch.dim() != 4 or batch.shape[1] != 1 or batch.numel() == 0:
        raise SettingError(
            f"expected a (B, 1, H, W) tensor of {dtype} with at least one pixel, "
            f"not {tuple(batch.shape)} of {batch.dtype}"
        )
    if sizes is not None and (sizes.shape != (len(batch), 2) or sizes.device != batch.device):
        raise SettingError(
            f"sizes must be a width and a height for each image, ({len(batch)}, 2) on {batch.device}, "
            f"not {tuple(sizes.shape)} on {sizes.device}"
        )


def check_labels(features: Tensor, labels: Tensor, classes: int) -> None:
    """Raise a `SettingError` unless each row of `features` has one int64 label below `classes`."""
    if features.dim() != 2 or labels.shape != features.shape[:1] or labels.dtype != torch.int64:
        raise SettingError(
            "expected (M, D) features and (M,) int64 labels, "
            f"not {tuple(features.shape)} and {tuple(labels.shape)} of {labels.dtype}"
        )
    if bool(((labels < 0) | (labels >= classes)).any()):
        raise SettingError(f"the labels must be from 0 to {classes - 1}")
