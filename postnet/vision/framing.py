"""Where the piece lies in an image that it does not fill, and which ways up it may be."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.groups import group_max, group_min, group_sum
from postnet.vision.clutter import MARGIN, remove_margins
from postnet.vision.components import (
    Components,
    Ink,
    Regions,
    enclose,
    extents,
    select_components,
    transposed,
)
from postnet.vision.lines import Lines
from postnet.vision.merging import link_in_rows
from postnet.vision.outline import find_outline
from postnet.vision.sampling import rescale
from postnet.vision.skew import estimate_skew, level, rotate
from postnet.vision.survey import WORKING_HEIGHT, Survey, bounded_scale, envelope_scales, find_ink, text_among
from postnet.vision.views import View, flattened

LONG_ASPECT = 1.55  # a sheet or a photo is squarer
TEXT_SPAN = 0.5  # of the height, which an envelope on a sheet does not reach
SHEET_ASPECTS = (1.27, 1.44)  # Letter, A4 and a flatbed's glass
BACKGROUND_CONTRAST = 0.25  # by which a border differs from the paper where it is something else
WHOLE_SHARE, MAIN_SHARE = 0.9, 0.5  # of the writing, that an open and a closed outline must hold to be sure
LEAST_AREA_LOST = 0.06  # an outline that cuts off less is only the scan's margin
MAX_SKEW, LEVEL_ENOUGH = 20, 5  # degrees
ENVELOPE_ON_SHEET = (0.72, 0.37)  # 215 x 110 mm, as shares of a sheet's longer side
PART_OF_SHEET = 0.7  # of a sheet's width or height, within which the writing is an envelope's
CORNER_SPAN = 0.6  # of a guessed envelope, each way, that its writing must span
NEGATIVE_SKEW = 0.4
SHADOW_STEP = 0.27  # nats of brightness within a fifth of a line; a window's film takes less
WRITING_MARGIN = 0.04  # of the image's shorter side
SMALL_PART = 0.5  # of its area
ROW_GAP, ROW_PARTS, ROW_ASPECT = 16, 6, 2  # px at the working scale; components; length over height


class Frame(NamedTuple):
    view: View
    sure: bool  # that it holds the whole piece, rather than one label of it
    closed: bool = False  # by the piece's own edges


def show_no_background(images: list[Tensor]) -> list[bool]:
    """Whether the borders of each are about as bright as its middle, by a few hundred pixels."""
    samples = []
    for image in images:
        rows, columns = (
            torch.linspace(0.03 * side, 0.97 * side, 16, device=image.device).long()
            for side in image.shape[1:]
        )
        samples.append(image[0][rows[:, None], columns])
    grids = torch.stack(samples).float()
    paper = grids[:, 4:12, 4:12].flatten(1).median(1).values
    borders = torch.stack([grids[:, 0], grids[:, -1], grids[:, :, 0], grids[:, :, -1]], 1).median(2).values
    return (((borders - paper[:, None]).abs() > BACKGROUND_CONTRAST * paper[:, None]).sum(1) < 2).tolist()


def are_filled(images: list[Tensor], survey: Survey) -> list[bool]:
    """Whether each is one piece from edge to edge: it is as long as an envelope, or its text spans it."""
    piece, boxes = survey.text.regions
    spans = group_max(boxes[:, 3], piece, len(images)) - group_min(boxes[:, 1], piece, len(images))
    spanned = (spans >= TEXT_SPAN * survey.pages.sizes[:, 1]).tolist()
    return [own or _is_long(image) for own, image in zip(spanned, images, strict=True)]


def are_shadowed(survey: Survey, lines: Lines) -> list[bool]:
    """Whether a shadow's edge crosses any of a piece's lines, or lies just past its end."""
    grey, _, sizes, scales, _ = survey.pages
    x0, y0, x1, y1 = (lines.boxes * scales[lines.piece, None]).T[..., None]
    steps, height = torch.linspace(0, 1, 16, device=grey.device), y1 - y0
    width, depth = ((sizes[lines.piece] - 1) * (1 - MARGIN)).T[..., None]
    x = torch.lerp(x0, (x1 + 2 * height).minimum(width), steps).long()
    y = torch.lerp(y0 - height / 3, (y1 + height / 3).minimum(depth), steps).long().clamp_min(0)
    paper = grey[lines.piece[:, None, None], 0, y[:, :, None], x[:, None]].amax(1).float()
    paper = paper.unfold(1, 2, 1).amax(2)  # one dark sample is a stroke or a frame
    crossed = (paper[:, 3:] / paper[:, :-3].clamp_min(1)).log().abs().amax(1) > SHADOW_STEP
    return (group_sum(crossed.long(), lines.piece, len(grey)) > 0).tolist()


def _is_long(image: Tensor) -> bool:
    return image.shape[2] >= LONG_ASPECT * image.shape[1]


def find_frames(image: Tensor) -> Iterator[Frame]:
    """By the piece's edges, and then by the slope and the place of its writing."""
    outline = find_outline(image)
    if outline and _area(outline.corners) < (1 - LEAST_AREA_LOST) * image.numel():
        closed = outline.sides_seen == 4
        yield Frame(
            flattened(image, outline.corners),
            outline.ink_share >= (MAIN_SHARE if closed else WHOLE_SHARE),
            closed,
        )
    text, scale = _text(image)
    across, down = _in_rows(text.regions), _in_rows(transposed(text.regions))
    if not bool((across | down).any()):
        return
    sideways = bool(down.sum() > across.sum())
    piece, y, x = select_components(text, down if sideways else across).ink
    skew = (
        -estimate_skew(Ink(piece, x, y), 1, MAX_SKEW)
        if sideways
        else estimate_skew(Ink(piece, y, x), 1, MAX_SKEW)
    )
    size = skew.new_tensor([image.shape[2], image.shape[1]]) * scale
    _, y, x = level(text.ink, skew)
    points, margin = torch.stack([x, y], 1), WRITING_MARGIN * size.min()
    writing = torch.cat([points.amin(0) - margin, points.amax(0) + margin])

    def frame(box: Tensor, angle: Tensor, sure: bool) -> Frame:
        x, y = _corners(box).unbind(1)
        return Frame(flattened(image, torch.stack(rotate(x, y, angle), 1) / scale), sure)

    if abs(math.degrees(float(skew))) >= LEVEL_ENOUGH:
        yield frame(_turned_within(size, skew, writing), skew, True)
    elif (corner := _corner_of_sheet(text.regions.boxes.float(), size)) is not None:
        # A little writing fits several corners.
        yield frame(
            corner,
            0 * skew,
            bool(((writing[2:] - writing[:2]) / (corner[2:] - corner[:2]) > CORNER_SPAN).all()),
        )
    if not _is_long(image) and (writing[2:] - writing[:2]).prod() < SMALL_PART * size.prod():
        yield frame(writing, skew, False)


def likely_turns(image: Tensor) -> list[int]:
    """Degrees clockwise, likeliest first. Sideways is left out where shape and writing are both level."""
    text, _ = _text(image)
    across, down = (int(_in_rows(regions).sum()) for regions in (text.regions, transposed(text.regions)))
    if image.shape[2] >= image.shape[1]:
        return [0, 180] if 2 * down <= across else [0, 180, 90, 270]
    return [0, 180, 90, 270] if across > 2 * down else [90, 270, 0, 180]


def is_negative(image: Tensor) -> bool:
    """Whether the writing is lighter than the paper."""
    grey = rescale([image], envelope_scales([image]))[0].float()
    paper = F.interpolate(F.avg_pool2d(grey, 16, ceil_mode=True), grey.shape[2:], mode="bilinear")
    # Thin strokes lie far from the mean, and on one side of it. So may the scan's border.
    rows, columns = (side // 12 for side in grey.shape[2:])
    cubes = (grey - paper)[0, 0, rows : -rows or None, columns : -columns or None] ** 3
    return bool(cubes.sum() > NEGATIVE_SKEW * cubes.abs().sum())


def _text(image: Tensor) -> tuple[Components, float]:
    """At a scale between that of an envelope and that of a sheet."""
    scale = bounded_scale(image, min(2.0, 1.5 * WORKING_HEIGHT / min(image.shape[1:])))
    pages = find_ink([image], [scale])
    return text_among(remove_margins(pages.components, pages.sizes)), scale


def _in_rows(regions: Regions) -> Tensor:
    """Whether each region is one of a long row, which may slope."""
    row = link_in_rows(regions, ROW_GAP)
    width, height = extents(enclose(regions, row))
    return ((group_sum(torch.ones_like(row), row, len(width)) >= ROW_PARTS) & (width >= ROW_ASPECT * height))[
        row
    ]


def _turned_within(size: Tensor, skew: Tensor, writing: Tensor) -> Tensor:
    """The level box of a rectangle at `skew` that touches the image's sides, grown to hold the `writing`."""
    cos, sin = skew.cos(), skew.sin().abs()
    half = ((size * cos - size.flip(0) * sin) / (cos**2 - sin**2)).clamp_min(0) / 2
    centre = torch.cat(rotate(size[:1] / 2, size[1:] / 2, -skew))
    return torch.cat([torch.minimum(centre - half, writing[:2]), torch.maximum(centre + half, writing[2:])])


def _corner_of_sheet(boxes: Tensor, size: Tensor) -> Tensor | None:
    """An envelope's box in the corner that the writing is nearest, for white paper on a white lid."""
    near, far = boxes[:, :2].amin(0), boxes[:, 2:].amax(0)
    if not SHEET_ASPECTS[0] <= size.max() / size.min() <= SHEET_ASPECTS[1]:
        return None
    from_start = near <= size - far
    reach = torch.where(from_start, far, size - near) + WRITING_MARGIN * size.min()
    if (reach / size).min() > PART_OF_SHEET:
        return None
    least = size.new_tensor(ENVELOPE_ON_SHEET) * size.max()
    extent = torch.maximum(reach, least if reach[0] >= reach[1] else least.flip(0)).minimum(size)
    start = (size - extent) * ~from_start
    return torch.cat([start, start + extent])


def _corners(box: Tensor) -> Tensor:
    return box[[0, 1, 2, 1, 2, 3, 0, 3]].view(4, 2)


def _area(corners: Tensor) -> float:
    (x, y), (next_x, next_y) = corners.T, corners.roll(-1, 0).T
    return float((x * next_y - y * next_x).sum()) / 2
