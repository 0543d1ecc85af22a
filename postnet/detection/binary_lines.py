"""Cuts the lines that were found out of their images, in black and white."""

import torch
from torch import Tensor

from postnet.detection.geometric.binarize import Binarizer
from postnet.ops.lines import Lines
from postnet.ops.sampling import cut_lines
from postnet.results import around

BLOCK_CROP = (1217, 513)  # px around an address: the crop that a binarizer's constants were fitted to
INK_LEVEL = 0.57  # a little above a half, so that resampling breaks no thin stroke


def binary_lines(images: list[Tensor], found: Lines, binarize: Binarizer, height: int) -> list[Tensor]:
    """Binarize the block of each `(1, H, W)` uint8 image alone, and cut it to `(1, height, w)` masks."""
    pages = []
    for piece, image in enumerate(images):
        page, own = torch.full_like(image, 255), found.piece == piece
        if bool(own.any()):
            x0, y0, x1, y1 = around(found.boxes[own].tolist())
            area = (
                ...,
                _widened(y0, y1, BLOCK_CROP[1], image.shape[1]),
                _widened(x0, x1, BLOCK_CROP[0], image.shape[2]),
            )
            page[area] = page[area].masked_fill(binarize(image[area][None], None)[0], 0)
        pages.append(page)
    return [crop < INK_LEVEL for crop in cut_lines(pages, found, height)]


def _widened(start: int, end: int, length: int, limit: int) -> slice:
    length = max(length, round(1.2 * (end - start)))
    first = max(0, min((start + end - length) // 2, limit - length))
    return slice(first, first + length)
