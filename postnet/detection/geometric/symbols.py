"""Finds dashes and brackets by the outline of single components, whatever their slant."""

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.detection.geometric.merging import close_pairs
from postnet.ops.components import Components, bound, extents, masks_of, select_components, select_ink
from postnet.ops.groups import group_sum

DASH_HEIGHT, DASH_WIDTH, DASH_ASPECT = 0.3, 0.2, 1.6  # most and least, in text heights; width over height
DASH_BAND = (0.25, 0.8)  # of the line's height, where its centre lies
BRACKET_HEIGHT = 0.79  # least, in text heights
PARTNER_FIT, CROWDING = 0.78, 0.4  # share of the shape that is ink, less that weight of the ink beside it
# The rest are shares of the bracket's own height.
BRACKET_WIDTH = 0.6
BOW, BOTH_BOWS = 0.04, 0.07  # by which the ends reach past the middle: on the inner edge, and on both
ASYMMETRY = 0.03  # mean difference between the upper half and the lower
END_SHARE = 0.12  # of its height
_STEPS = 32


def is_dash(parts: Components, line_boxes: Tensor, unit: Tensor) -> Tensor:
    """Mark the flat parts at mid height. The vowel ㅡ is one too, but it has a consonant above it."""
    (width, height), line = extents(parts.regions), parts.regions.piece
    top, bottom = line_boxes[line, 1], line_boxes[line, 3]
    centre = (parts.regions.boxes[:, 1::2].sum(1) / 2 - top) / (bottom - top)
    flat = (height <= DASH_HEIGHT * unit[line]) & (width >= DASH_WIDTH * unit[line])
    pairs = close_pairs(parts.regions, 1 << 12)
    shared = (-pairs.x_gap).clamp_min(0)
    covered = group_sum(shared, pairs.first, len(line)) + group_sum(shared, pairs.second, len(line))
    alone = 4 * covered < width
    return flat & (width >= DASH_ASPECT * height) & (centre > DASH_BAND[0]) & (centre < DASH_BAND[1]) & alone


def with_partners(parts: Components, bracket: Tensor, masks: Tensor) -> tuple[Components, Tensor]:
    """Cut free the brackets that touch a letter. Each is its partner on the line, turned half round."""
    line, boxes = parts.regions
    lonely = bracket & (group_sum(bracket.long(), line, len(masks)) % 2 == 1)[line]
    if not bool(lonely.any()):
        return parts, bracket
    piece, y, x = select_ink(parts.ink, ~bracket[parts.label])
    letters, freed = torch.zeros_like(masks, dtype=torch.float), torch.zeros_like(masks)
    letters[piece, 0, y, x] = 1
    shapes = masks_of(select_components(parts, lonely))
    for shape, own, (x0, y0, x1, y1) in zip(
        shapes, line[lonely].tolist(), boxes[lonely].tolist(), strict=True
    ):
        turned = shape[:, : y1 - y0, : x1 - x0].flip(1, 2)
        top = max(0, y0 - 1)
        band = letters[own, :, top : y1 + 1]
        # Ink under the shape counts for it, and ink in the rest of its box against.
        fits = F.conv2d(band, (turned * (1 + CROWDING) - CROWDING)[None].float())[0] / turned.sum()
        row, column = divmod(int(fits.argmax()), fits.shape[1])
        # The side of a ㅁ fits a square bracket too, but there both arms run on.
        beside = F.pad(band[0, row : row + y1 - y0], (1, 1))[:, [column, column + x1 - x0 + 1]] > 0
        runs_on = beside & turned[0][:, [0, -1]]
        both_arms = (runs_on[: (y1 - y0) // 4].any(0) & runs_on[-((y1 - y0) // 4) :].any(0)).any()
        if fits[row, column] >= PARTNER_FIT and not both_arms:
            area = own, slice(None), slice(top + row, top + row + y1 - y0), slice(column, column + x1 - x0)
            freed[area] = F.max_pool2d(turned.float(), 3, 1, 1) > 0
    cut = freed[parts.ink.piece, 0, parts.ink.y, parts.ink.x]
    label = (2 * parts.label + cut).unique(return_inverse=True)[1]
    area_of = torch.bincount(label)
    found = group_sum((cut | bracket[parts.label]).long(), label, len(area_of)) > 0
    return Components(parts.ink, label, bound(parts.ink, label), area_of), found


def is_bracket(parts: Components, unit: Tensor) -> Tensor:
    """Mark the tall single strokes whose two ends turn the same way, by the same amount."""
    width, height = extents(parts.regions)
    tall = (height >= BRACKET_HEIGHT * unit[parts.regions.piece]) & (width <= BRACKET_WIDTH * height)
    if not bool(tall.any()):
        return tall
    masks, height = masks_of(select_components(parts, tall))[:, 0], height[tall]
    steps = (torch.arange(_STEPS, device=height.device) + 0.5) / _STEPS
    rows = masks.gather(1, (steps * height[:, None]).long()[..., None].expand(-1, -1, masks.shape[2]))
    left, right = rows.int().argmax(2), masks.shape[2] - rows.flip(2).int().argmax(2)
    single = ((right - left) > rows.sum(2) + 1).sum(1) <= 2

    # An opening bracket's inner edge is its right one; a closing one is its mirror image.
    inner, outer = (
        torch.stack([right, -left]) / height[:, None],
        torch.stack([left, -right]) / height[:, None],
    )
    middle = (inner + outer) / 2
    slant = ((middle - middle.flip(2)) * (steps - 0.5)).sum(2, keepdim=True) / (
        2 * (steps - 0.5).square().sum()
    )
    inner, outer = inner - slant * (steps - 0.5), outer - slant * (steps - 0.5)
    end, third = round(END_SHARE * _STEPS), _STEPS // 3
    ends = torch.stack([inner[..., :end].amax(2), inner[..., -end:].amax(2)])
    bow = ends.amin(0) - inner[..., third:-third].amin(2)
    back = torch.minimum(outer[..., :end].amin(2), outer[..., -end:].amin(2)) - outer[..., third:-third].amin(
        2
    )
    lopsided = torch.maximum((inner - inner.flip(2)).abs().mean(2), (outer - outer.flip(2)).abs().mean(2))
    hollow = inner[..., third:-third].amax(2) < ends.amin(0) + 0.01  # unlike E and the vowel ㅏ
    shaped = (bow >= BOW) & (bow + back >= BOTH_BOWS) & (back > -BOW) & (lopsided < ASYMMETRY) & hollow
    return tall.masked_scatter(tall, single & shaped.any(0))
