"""The binarizers by name."""

from collections.abc import Callable

import torch
from torch import Tensor

from postnet.detection.geometric.binarize import binarize
from postnet.detection.paper.thresholds import block_niblack, otsu, sauvola

BY_NAME: dict[str, Callable[[Tensor, Tensor], Tensor]] = {
    "default": binarize,
    "otsu": otsu,
    "sauvola": sauvola,
    "paper": block_niblack,
}


def binarize_page(image: Tensor, method: str) -> Tensor:
    """The `(1, H, W)` bool mask of one `(1, H, W)` uint8 image."""
    return BY_NAME[method](
        image[None], image.new_tensor([[image.shape[2], image.shape[1]]], dtype=torch.long)
    )[0]
