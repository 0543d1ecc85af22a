"""Jeong, Jang, Lim and Nam's location of the destination address block, in the order of its steps.

The paper thresholds an image of 200 dpi and halves it. The constants are in pixels of that half.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.detection.geometric.binarize import Binarizer
from postnet.detection.geometric.block import cluster_lines, is_lower_right
from postnet.detection.geometric.merging import merge_into_lines
from postnet.detection.geometric.survey import Pages, Survey, labelled
from postnet.ops.checks import check_batch
from postnet.ops.components import Components, enclose, extents, label_mask, select_components
from postnet.ops.groups import group_max, group_min, group_sum
from postnet.ops.sampling import rescale
from postnet.papers.binarization import otsu

SPECK_AREA = 10
MARGINS = (0.05, 0.025, 0.025, 0.025)  # left, top, right and bottom, as shares of the image
BORDER_SIDE = 100
BORDER_STROKE = 4  # ink for each pixel of width and height
MATRIX_SIDES, MATRIX_SQUARENESS, MATRIX_FILL, MATRIX_EDGE = (28, 40), 2, 0.45, 0.8
BAR_HEIGHT, SPACE_HEIGHT = 25, 20  # ink in a column that is a bar, and in one that is a space
BARCODES = ((20, 0.4), (25, 0.35), (40, 0.25))  # least changes between the two, with the least fill
LINE_GAP = 50  # up to which neighbours are of one line
DISTANCE_RATIO = 2.5


class Labelled(NamedTuple):
    """The `N` components of `B` masks, in the raster order of their first pixels through the batch."""

    labels: Tensor  # (B, 1, H, W) int64: each pixel's component, or -1 for paper
    piece: Tensor  # (N,) each component's mask
    boxes: Tensor  # (N, 4)
    area: Tensor  # (N,) pixels


class Clusters(NamedTuple):
    """The `N` text lines of `B` envelopes, in nine clusters each."""

    piece: Tensor  # (N,) each line's envelope
    boxes: Tensor  # (N, 4)
    cluster: Tensor  # (N,) from 0 to 8, in reading order over the envelope; the paper counts from 1
    centres: Tensor  # (B, 9, 2) x and y
    kept: Tensor  # (N,) bool: whether each line is of the destination


def locate_block(
    images: Tensor,
    sizes: Tensor | None = None,
    *,
    binarize: Binarizer = otsu,
    line_gap: int = LINE_GAP,
    distance_ratio: float = DISTANCE_RATIO,
) -> Tensor:
    """Find the destination address block on upright envelopes of about 200 dpi.

    Args:
        images: `(B, 1, H, W)` uint8, dark on light.
        sizes: `(B, 2)` int64, each image's width and height, where the batch is padded right and below.
        binarize: takes both, and gives a mask. The paper's is `otsu`; `niblack` survives tinted windows.
        line_gap: the widest gap within a line, in pixels of the halved image.
        distance_ratio: a cluster in the lower right is dropped if the next one there is so many times as
            far as the nearest of the others.

    Returns:
        `(B, 4)` int64 boxes `x0, y0, x1, y1` in the images' pixels, end-exclusive; zeros where there is none.
    """
    lines = cluster_text(images, sizes, binarize=binarize, line_gap=line_gap, distance_ratio=distance_ratio)
    piece, (x0, y0, x1, y1) = lines.piece[lines.kept], lines.boxes[lines.kept].unbind(1)
    near = [group_min(side, piece, len(images)) for side in (x0, y0)]
    return torch.stack(near + [group_max(side, piece, len(images)) for side in (x1, y1)], 1)


def cluster_text(
    images: Tensor,
    sizes: Tensor | None = None,
    *,
    binarize: Binarizer = otsu,
    line_gap: int = LINE_GAP,
    distance_ratio: float = DISTANCE_RATIO,
) -> Clusters:
    """Run `locate_block` up to its last step, with the same arguments, and give every line and cluster.

    Boxes and centres are in the images' pixels.
    """
    check_batch(images, torch.uint8, sizes)
    if sizes is None:
        sizes = torch.tensor([[images.shape[3], images.shape[2]]] * len(images), device=images.device)
    halves = (sizes + 1) // 2
    text = remove_barcodes(remove_noise(label_mask(halved(binarize(images, sizes))), halves))
    lines = _clustered(text, halves, line_gap, distance_ratio)[0]
    boxes = torch.minimum(2 * lines.boxes, sizes[lines.piece].repeat(1, 2))
    return lines._replace(boxes=boxes, centres=2 * lines.centres)


def halved(masks: Tensor) -> Tensor:
    """Halve `(B, 1, H, W)` bool masks by a 2x2 OR, to uint8 ones and zeros."""
    return F.max_pool2d(masks.float(), 2, ceil_mode=True).byte()


def label_components(masks: Tensor) -> Labelled:
    """Label the 8-connected components of `(B, 1, H, W)` bool masks, exactly.

    Runs of ink that touch are joined by union-find, so the work grows with the ink and not with the page.
    """
    check_batch(masks, torch.bool)
    (piece, y, x), label, regions, area = label_mask(masks)
    labels = torch.full_like(masks, -1, dtype=torch.long)
    labels[piece, 0, y, x] = label
    return Labelled(labels, *regions, area)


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
    """Drop the components that are a matrix code or a linear one."""
    return select_components(components, ~(_is_matrix_code(components) | _is_linear_code(components)))


def _is_matrix_code(components: Components) -> Tensor:
    """A matrix code is a dense square with solid left and bottom edges."""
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
    """A linear code is a dense component whose columns keep changing between bar and space."""
    width, height = extents(components.regions)
    first_column = width.cumsum(0) - width - components.regions.boxes[:, 0]
    profile = torch.bincount(first_column[components.label] + components.ink.x)
    decided = (profile >= BAR_HEIGHT) | (profile <= SPACE_HEIGHT)
    owner, is_bar = torch.repeat_interleave(width)[decided], profile[decided] >= BAR_HEIGHT
    changed = (owner[1:] == owner[:-1]) & (is_bar[1:] != is_bar[:-1])
    changes, fill = group_sum(changed.long(), owner[1:], len(width)), components.area / (width * height)
    return torch.stack([(changes >= least) & (fill >= density) for least, density in BARCODES]).any(0)


def _clustered(text: Components, sizes: Tensor, line_gap: int, ratio: float) -> tuple[Clusters, Tensor]:
    """Merge components into lines, cluster those by k-means, and choose. Also give each component's line."""
    line = merge_into_lines(text.regions, line_gap)
    lines = enclose(text.regions, line)
    cluster, centres = cluster_lines(lines, sizes)
    occupied = torch.zeros_like(centres[..., 0], dtype=torch.bool)
    occupied[lines.piece, cluster] = True
    kept = select_clusters(centres, occupied, ratio)[lines.piece, cluster]
    return Clusters(*lines, cluster, centres, kept), line


def select_clusters(centres: Tensor, occupied: Tensor, ratio: float = DISTANCE_RATIO) -> Tensor:
    """Mark, in `(B, 9)`, the candidates that are not much further from another than from a non-candidate.

    `centres` is `(B, 9, 2)`. Clusters that are not `occupied` do not count, and a lone candidate is kept.
    """
    roles = torch.arange(centres.shape[1], device=centres.device)
    candidate = is_lower_right(roles)
    distances = (centres[:, :, None] - centres[:, None]).norm(dim=3)
    distances = distances.masked_fill(~occupied[:, None] | (roles[:, None] == roles), float("inf"))
    to_candidate, to_other = distances[..., candidate].amin(2), distances[..., ~candidate].amin(2)
    return candidate & occupied & (to_candidate.isinf() | (to_candidate < ratio * to_other))


# The same steps as stages of a `BlockFinder`, which takes images of any resolution.


def find_ink(binarize: Binarizer, images: list[Tensor], scales: list[float]) -> Pages:
    """Threshold `(1, H, W)` uint8 images at twice their working `scales`, and halve the masks."""
    masks = binarize(*rescale(images, [2 * scale for scale in scales]))
    grey, sizes = rescale(images, scales)
    return labelled(grey, halved(masks), sizes, scales)


def locate_destinations(pages: Pages) -> Survey:
    """Choose each page's destination. The paper forms no paragraphs of the other text."""
    text = remove_barcodes(remove_noise(pages.components, pages.sizes))
    lines, line = _clustered(text, pages.sizes, LINE_GAP, DISTANCE_RATIO)
    return Survey(pages, text, lines.kept[line], torch.full_like(text.area, -1))
