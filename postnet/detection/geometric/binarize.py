"""The default binarizer: how far each pixel lies below the paper around it, against local thresholds."""

from collections.abc import Callable

import torch
from torch import Tensor

from postnet.ops.components import Components, label_mask, select_components, values_at
from postnet.ops.groups import group_max, group_quantile
from postnet.ops.windows import histograms, inside_of, window_max

PAGE_REACH = 16  # px; strokes up to twice as wide are whole
NOISE_MARGIN = 2.4  # median depths of the page, which is the paper's; about 3.5 deviations above it
NOISE_FLOOR = (8.0, 90.0)  # grey levels: least on a clean page, most on a crop that is all text
TINT_REACH = 48  # px; what ink so near is three times deeper than is a tint or a watermark
FAINT_SHARE = 0.5  # of the contrast of typical ink
INK_QUANTILE = 0.75  # above the median, because show-through can outweigh the writing

Binarizer = Callable[[Tensor, Tensor | None], Tensor]  # with the arguments of `binarize`


def binarize(images: Tensor, sizes: Tensor | None = None) -> Tensor:
    """Tell ink from paper in `(B, 1, H, W)` uint8 images, and give a bool mask of that shape.

    `sizes` is `(B, 2)`: each image's width and height, where the batch is padded.
    """
    depth = ink_depth(images, sizes, PAGE_REACH)
    ink = remove_faint(label_mask(depth), images, depth).ink
    mask = torch.zeros_like(depth, dtype=torch.bool)
    mask[ink.piece, 0, ink.y, ink.x] = True
    return mask


def ink_depth(
    images: Tensor, sizes: Tensor | None, reach: int, edge_halvings: int = 1, max_tint: int = 255
) -> Tensor:
    """Measure by how many grey levels each pixel of `(B, 1, H, W)` uint8 images is darker than the paper.

    The result has their shape and type, and is 0 for paper. `reach` is in pixels.

    The paper is the image with all that is narrower than `2 * reach` closed over, so it follows
    shadows, stains and the edge of a window, which a local mean would take for ink. A stroke ends
    where its depth has halved `edge_halvings` times. Nothing deeper than `max_tint` is taken for a tint.
    """
    inside = inside_of(images, sizes)
    paper = 255 - window_max((255 - window_max(images * inside, reach)) * inside, reach)
    depth = (paper - images) * inside
    counts = histograms(depth[..., ::4, ::4], inside[..., ::4, ::4]).cumsum(1)
    median = (2 * counts < counts[:, -1:]).sum(1).view(-1, 1, 1, 1)
    noise_floor = (NOISE_MARGIN * median).clamp(NOISE_FLOOR[0], NOISE_FLOOR[1]).byte()
    edge = window_max(depth, reach // 3) >> edge_halvings
    # A third, without the division, which has no vector kernel for bytes.
    tint = window_max(depth, TINT_REACH).short().add_(1).mul_(85).bitwise_right_shift_(8).byte()
    tint = torch.minimum(tint, (median + max_tint).clamp_max(255).byte())
    return depth * (depth > torch.maximum(edge, torch.maximum(tint, noise_floor)))


def remove_faint(components: Components, images: Tensor, depth: Tensor) -> Components:
    """Drop what is much paler than its piece's ink: show-through, tints and scraps of edges."""
    owner, below = components.regions.piece, values_at(depth, components.ink).float()
    # The share of the light that ink takes is the same in a shadow or a stain as outside it.
    absorbed = below / (below + values_at(images, components.ink))
    darkest = group_max(absorbed, components.label, len(owner))
    typical = group_quantile(darkest, components.area, owner, len(depth), INK_QUANTILE)
    return select_components(components, darkest >= FAINT_SHARE * typical[owner])
