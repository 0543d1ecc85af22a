"""Jeong, Jang, Lim and Nam's noise and barcode rules. Lengths are pixels of a halved 200 dpi image."""

import torch
from torch import Tensor

from postnet.ops.components import Components, extents, select_components
from postnet.ops.groups import group_sum

SPECK_AREA = 10
MARGINS = (0.05, 0.025, 0.025, 0.025)  # left, top, right and bottom, as shares of the image
BORDER_SIDE = 100
BORDER_STROKE = 4  # ink for each pixel of width and height
MATRIX_SIDES, MATRIX_SQUARENESS, MATRIX_FILL, MATRIX_EDGE = (28, 40), 2, 0.45, 0.8
BAR_HEIGHT, SPACE_HEIGHT = 25, 20  # ink in a column that is a bar, and in one that is a space
BARCODES = ((20, 0.4), (25, 0.35), (40, 0.25))  # least changes between the two, with the least fill


def remove_noise(components: Components, sizes: Tensor) -> Components:
    """Drop specks, the edges of the image, and the outlines of windows and labels."""
    width, height = extents(components.regions)
    border = (torch.maximum(width, height) > BORDER_SIDE) & (
        components.area < BORDER_STROKE * (width + height)
    )
    piece, boxes = components.regions
    room = torch.cat([boxes[:, :2] / sizes[piece], 1 - boxes[:, 2:] / sizes[piece]], 1)
    inside = (room > torch.tensor(MARGINS, device=sizes.device)).all(1)
    return select_components(components, (components.area > SPECK_AREA) & inside & ~border)


def remove_barcodes(components: Components) -> Components:
    return select_components(components, ~(_is_matrix_code(components) | _is_linear_code(components)))


def _is_matrix_code(components: Components) -> Tensor:
    """A dense square with solid left and bottom edges."""
    ink, label, (width, height) = components.ink, components.label, extents(components.regions)
    boxes = components.regions.boxes[label]
    on_edge = group_sum((ink.x == boxes[:, 0]).long() + (ink.y == boxes[:, 3] - 1), label, len(width))
    sized = (torch.minimum(width, height) >= MATRIX_SIDES[0]) & (
        torch.maximum(width, height) <= MATRIX_SIDES[1]
    )
    dense = components.area >= MATRIX_FILL * width * height
    return (
        sized
        & ((width - height).abs() <= MATRIX_SQUARENESS)
        & dense
        & (on_edge > MATRIX_EDGE * (width + height))
    )


def _is_linear_code(components: Components) -> Tensor:
    """A dense component whose columns keep changing between bar and space."""
    width, height = extents(components.regions)
    first_column = width.cumsum(0) - width - components.regions.boxes[:, 0]
    profile = torch.bincount(first_column[components.label] + components.ink.x)
    decided = (profile >= BAR_HEIGHT) | (profile <= SPACE_HEIGHT)
    owner, is_bar = torch.repeat_interleave(width)[decided], profile[decided] >= BAR_HEIGHT
    changed = (owner[1:] == owner[:-1]) & (is_bar[1:] != is_bar[:-1])
    changes, fill = group_sum(changed.long(), owner[1:], len(width)), components.area / (width * height)
    return torch.stack([(changes >= least) & (fill >= density) for least, density in BARCODES]).any(0)
