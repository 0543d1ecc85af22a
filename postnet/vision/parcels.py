"""Makes the cues of a parcel label readable. They are often white on a dark band, or written downwards.

Lengths are pixels at the working scale.
"""

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.groups import group_sum, take
from postnet.results import Box
from postnet.vision.components import (
    Regions,
    enclose,
    extents,
    label_mask,
    select_regions,
    transposed,
    values_at,
)
from postnet.vision.lines import Lines, Parts
from postnet.vision.merging import link_in_rows, merge_into_lines
from postnet.vision.sampling import rescale
from postnet.vision.survey import envelope_scales, find_ink, text_among
from postnet.vision.views import View
from postnet.vision.windows import closed, opened, window_max

BAND_LEVEL = 0.6  # of the paper's
BAND_STROKE, BAND_REACH = 3, 5  # half the widest stroke on a band, and half the narrowest band
BAND_FILL, BAND_AREA = 0.66, 600  # bold print and barcodes are about half dark
MARGIN = 32  # px of the image itself, around a lifted line
WORD_GAP, STACK_GAP = 9, 18
SYLLABLE_SIDES = (7, 34)
STACK_HEIGHTS = (2.3, 11)  # in its own widths
SYLLABLE_HEIGHT = 1.35  # the same, at most


def with_plain_cues(view: View) -> View | None:
    """None if it has neither kind."""
    (scale,) = envelope_scales([view.image])
    image = _without_bands(view.image, scale)
    lifted = tuple(_as_line(image, syllables) for syllables in _stacks(image, scale))
    if not lifted and image is view.image:
        return None
    image = image.clone()
    for (x0, y0, x1, y1), line in lifted:
        image[:, y0:y1, x0:x1] = line[0, 0, 0]
    return view._replace(image=image, lifted=lifted)


def lifted_line(image: Tensor) -> Lines:
    """Where the one line stands in the image of a lifted cue."""
    box = torch.tensor(
        [[MARGIN, MARGIN, image.shape[2] - MARGIN, image.shape[1] - MARGIN]], device=image.device
    )
    zero = box.new_zeros(1)
    return Lines(zero, box, box.float(), zero.float(), Parts(zero[:0], zero[:0].float(), box[:0]))


def _without_bands(image: Tensor, scale: float) -> Tensor:
    grey = rescale([image], [scale])[0]
    paper = int(grey[..., ::4, ::4].float().quantile(0.8))
    dark = (grey < BAND_LEVEL * paper).byte() * 255
    areas = label_mask(opened(closed(dark, BAND_STROKE), BAND_REACH))
    inked = group_sum((values_at(dark, areas.ink) > 0).long(), areas.label, len(areas.area))
    bands = (inked >= BAND_FILL * areas.area) & (areas.area >= BAND_AREA) & (inked < areas.area)
    if not bool(bands.any()):
        return image
    mask = torch.zeros_like(dark)
    mask[areas.ink.piece, 0, areas.ink.y, areas.ink.x] = take(bands, areas.label).byte()
    level = int(grey[mask > 0].median())
    inner = F.interpolate(~window_max(~mask, 1), image.shape[1:])[0] > 0
    rim = F.interpolate(window_max(mask, 1), image.shape[1:])[0] > 0
    return torch.where(
        inner, (paper + level - image.short()).clamp(0, paper).byte(), image.masked_fill(rim, paper)
    )


def _stacks(image: Tensor, scale: float) -> list[list[Box]]:
    """The syllables of each word that runs downwards with nothing close beside it, in the image's pixels."""
    parts = text_among(find_ink([image], [scale]).components).regions
    words = enclose(parts, link_in_rows(parts, WORD_GAP))
    narrow = select_regions(words, extents(words)[0] <= SYLLABLE_SIDES[1])
    column = merge_into_lines(transposed(narrow), STACK_GAP)
    width, height = extents(enclose(narrow, column))
    fits = (
        (width >= SYLLABLE_SIDES[0])
        & (height >= STACK_HEIGHTS[0] * width)
        & (height <= STACK_HEIGHTS[1] * width)
    )
    stacks = (
        _syllables(select_regions(narrow, column == index), scale) for index in fits.nonzero()[:, 0].tolist()
    )
    return [stack for stack in stacks if len(stack) >= 3]


def _syllables(parts: Regions, scale: float) -> list[Box]:
    left, right = int(parts.boxes[:, 0].min()), int(parts.boxes[:, 2].max())
    spans: list[list[int]] = []
    for top, bottom in sorted(parts.boxes[:, 1::2].tolist()):
        if spans and (top < spans[-1][1] or bottom - spans[-1][0] <= SYLLABLE_HEIGHT * (right - left)):
            spans[-1][1] = max(spans[-1][1], bottom)
        else:
            spans.append([top, bottom])

    def grown(edge: int, margin: int) -> int:
        return max(0, round((edge + margin) / scale))

    return [(grown(left, -1), grown(top, -1), grown(right, 1), grown(bottom, 1)) for top, bottom in spans]


def _as_line(image: Tensor, syllables: list[Box]) -> tuple[Box, Tensor]:
    """The box around them, and an image of them side by side."""
    crops = [image[:, y0:y1, x0:x1] for x0, y0, x1, y1 in syllables]
    height, paper = max(crop.shape[1] for crop in crops), float(crops[0].float().quantile(0.8))
    padded = [
        F.pad(crop, (0, 0, (spare := height - crop.shape[1]) // 2, spare - spare // 2), value=paper)
        for crop in crops
    ]
    return (*syllables[0][:2], *syllables[-1][2:]), F.pad(torch.cat(padded, 2), [MARGIN] * 4, value=paper)
