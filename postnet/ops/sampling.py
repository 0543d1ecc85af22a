"""Resamples images: down to the working scale, and lines out of the original."""

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.ops.groups import expand_ranges
from postnet.ops.lines import Lines
from postnet.ops.skew import rotate

LINE_MARGIN = 0.1  # of a line's height, above and below
START_MARGIN = 0.25  # of its height
END_MARGIN = 0.6  # room for a last digit that touched a border and was removed with it
WIDTH_STEP = 4  # px; the line recogniser takes whole frames
MAX_LINE_WIDTH = 4096  # px after scaling, about 150 syllables; a longer line is squeezed


def rescale(images: list[Tensor], scales: list[float]) -> tuple[Tensor, Tensor]:
    """Scale `(1, H, W)` uint8 images and pad them into one batch; also returns `(B, 2)` sizes."""
    resized = [scaled(image, scale) for image, scale in zip(images, scales, strict=True)]
    sizes = [[image.shape[2], image.shape[1]] for image in resized]
    return stacked(resized, 0.0), torch.tensor(sizes, device=images[0].device)


def stacked(planes: list[Tensor], value: float) -> Tensor:
    """Make one batch of `(C, H, W)` tensors, padded with `value` to the right and below."""
    height, width = max([one.shape[1] for one in planes]), max([one.shape[2] for one in planes])
    return torch.stack(
        [F.pad(one, [0, width - one.shape[2], 0, height - one.shape[1]], value=value) for one in planes]
    )


def scaled(image: Tensor, scale: float) -> Tensor:
    """Scale one `(1, H, W)` uint8 image, without aliasing."""
    least = int(1.5 / scale) + 1  # a pixel must be left, though halving rounds down
    if min(image.shape[1:]) < least:
        image = F.pad(image[None].float(), (0, least, 0, least), mode="replicate")[0].byte()
    while scale == 0.5 or scale < 0.25:  # a large photo would take hundreds of megabytes in floating point
        image, scale = _halved(image), 2 * scale
    if scale == 1:
        return image
    if image.is_cpu:
        return _scaled_in_bytes(image, scale)
    grey = image[None].float()
    # Given a factor rather than a size, interpolate keeps both axes at exactly that scale.
    return F.interpolate(grey, scale_factor=scale, mode="bilinear", antialias=True)[0].round_().int().byte()


def _scaled_in_bytes(image: Tensor, scale: float) -> Tensor:
    """Scale one axis at a time. The kernel for bytes takes four channels, so other pixels pose as those."""
    height, width = image.shape[1], image.shape[2]
    fours = F.pad(image, [0, -width % 4]).contiguous().view(1, height, -1, 4).permute(0, 3, 1, 2)
    fours = F.interpolate(fours, scale_factor=[scale, 1.0], mode="bilinear", antialias=True)
    rows = fours.permute(0, 2, 3, 1).flatten(2)[0, :, :width]
    bands = F.pad(rows, [0, 0, 0, -len(rows) % 4]).contiguous().view(1, 4, -1, width)
    bands = F.interpolate(bands, scale_factor=[1.0, scale], mode="bilinear", antialias=True)
    return bands.flatten(1, 2)[:, : len(rows)].contiguous()


def _halved(image: Tensor) -> Tensor:
    """Sum whole rows first, which is many times faster than pooling."""
    height, width = image.shape[1] // 2 * 2, image.shape[2] // 2 * 2
    rows = image[:, 0:height:2, :width].short().contiguous().add_(image[:, 1:height:2, :width].short())
    if torch.jit.is_scripting():  # which cannot view two numbers as one
        sums = rows[..., 0::2] + rows[..., 1::2]
    else:
        pairs = rows[0].view(torch.int32)[None]
        sums = (pairs >> 16).add_(pairs)  # the upper half falls away in the cast
    return sums.add_(2).bitwise_right_shift_(2).byte()


def crop_boxes(level_boxes: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Give the left, top, width and height in pixels of what is cut out for `(N, 4)` lines."""
    x0, y0, x1, y1 = level_boxes.float().unbind(1)
    height = y1 - y0
    width = x1 - x0 + (START_MARGIN + END_MARGIN) * height
    return x0 - START_MARGIN * height, y0 - LINE_MARGIN * height, width, (1 + 2 * LINE_MARGIN) * height


def line_widths(level_boxes: Tensor, height: int) -> Tensor:
    """Give the `(N,)` width in pixels of each line's image, once that is `height` high."""
    _, _, length, tallness = crop_boxes(level_boxes)
    return (length / (tallness / height)).clamp_max(MAX_LINE_WIDTH).div(WIDTH_STEP).ceil().long() * WIDTH_STEP


def cut_lines(images: list[Tensor], lines: Lines, height: int) -> list[Tensor]:
    """Cut level `(1, height, w)` grey lines in 0..1 from the `(1, H, W)` uint8 images of their pieces.

    The lines of an image that are of like size are sampled together, end to end.
    """
    left, top, length, tallness = crop_boxes(lines.level_boxes)
    x, y = rotate(
        torch.stack([left, left + length, left, left + length], 1),
        torch.stack([top, top, top + tallness, top + tallness], 1),
        lines.skew[:, None],
    )
    # Bilinear sampling skips pixels once the pitch passes two, so large writing is shrunk first.
    shrinks, widths = (tallness / height + 0.3).long().clamp_min(1), line_widths(lines.level_boxes, height)
    reached = torch.stack([x.amin(1), y.amin(1), x.amax(1), y.amax(1)], 1).long()
    reached += 2 * shrinks[:, None] * torch.tensor([-1, -1, 1, 1])
    plans: list[list[int]] = torch.cat([torch.stack([lines.piece, shrinks, widths], 1), reached], 1).tolist()
    groups: dict[int, list[int]] = {}
    for index, plan in enumerate(plans):
        key = plan[1] * len(images) + plan[0]
        groups[key] = groups[key] + [index] if key in groups else [index]
    order: list[int] = []
    for group in groups.values():
        order += group
    columns = _columns(torch.stack([x, y])[:, order], widths[order]).to(images[0].device)
    crops, start = [columns for _ in plans], 0
    for group in groups.values():
        own = [plans[index] for index in group]
        end = start + sum([plan[2] for plan in own])
        for index, crop in zip(
            group, _cut(images[own[0][0]], own, columns[:, :, start:end], height), strict=True
        ):
            crops[index] = crop
        start = end
    return crops


def _columns(corners: Tensor, widths: Tensor) -> Tensor:
    """Give the x and y of each column's top and of its way down, as `(2, 2, W)`, from `(2, N, 4)` corners."""
    line, column = expand_ranges(torch.zeros_like(widths), widths)
    origin, right, bottom, _ = corners.unbind(2)
    steps = torch.stack([origin, (right - origin) / widths, bottom - origin]).index_select(2, line)
    return torch.stack([steps[0] + steps[1] * (column + 0.5), steps[2]])


def _cut(image: Tensor, plans: list[list[int]], columns: Tensor, height: int) -> list[Tensor]:
    """Cut the lines whose `plans` are their piece, how much it is shrunk, their width, and their box."""
    shrink = min(plans[0][1], min(image.shape[1:]))
    x0, x1 = _covering(
        min([plan[3] for plan in plans]), max([plan[5] for plan in plans]), shrink, image.shape[2]
    )
    y0, y1 = _covering(
        min([plan[4] for plan in plans]), max([plan[6] for plan in plans]), shrink, image.shape[1]
    )
    grey = _shrunk(image[:, y0:y1, x0:x1], shrink)
    down = cell_centres(height, image.device)[:, None] / shrink
    x = torch.addcmul((columns[0, 0] - x0) / shrink, down, columns[1, 0])
    y = torch.addcmul((columns[0, 1] - y0) / shrink, down, columns[1, 1])
    strip, crops, start = sampled(grey, x, y, "bilinear").div_(255), torch.jit.annotate(list[Tensor], []), 0
    for plan in plans:
        line = strip.narrow(2, start, plan[2])
        if min(plan[3], plan[4]) < 0 or plan[5] > image.shape[2] or plan[6] > image.shape[1]:
            # Ink at the very edge of the image would be drawn out into streaks.
            across, below = x.narrow(1, start, plan[2]), y.narrow(1, start, plan[2])
            outside = (across < 0) | (below < 0) | (across > grey.shape[2]) | (below > grey.shape[1])
            line = torch.where(outside, (line.mean() + line.max()) / 2, line)
        crops.append(line)
        start += plan[2]
    return crops


def _covering(start: int, end: int, cell: int, side: int) -> tuple[int, int]:
    """Give the pixels of the one or more whole cells of an image's `side` that cover a range."""
    first = min(max(start // cell, 0), side // cell - 1)
    return first * cell, min(max(end // cell, first) + 1, side // cell) * cell


def _shrunk(image: Tensor, times: int) -> Tensor:
    """Average squares of a uint8 image, as floats. Summing whole rows first is faster than pooling."""
    if times == 1:
        return image.float()
    rows = image[:, ::times].float()
    for row in range(1, times):
        rows += image[:, row::times].float()
    return F.avg_pool2d(rows, [1, times], divisor_override=times * times)


def cell_centres(count: int, device: torch.device) -> Tensor:
    """Give the middles of `count` equal cells from 0 to 1."""
    return (torch.arange(count, device=device) + 0.5) / count


def sampled(grey: Tensor, x: Tensor, y: Tensor, mode: str) -> Tensor:
    """Sample a `(1, H, W)` float image at points in its pixels. Beyond it, its edge goes on."""
    height, width = grey.shape[1], grey.shape[2]
    # MPS lacks the padding mode `border`, so the points are kept inside instead.
    rim = 2 if mode == "bicubic" else 0
    source = F.pad(grey[None], [rim, rim, rim, rim], mode="replicate") if rim > 0 else grey[None]
    across = x.clamp(0.5, width - 0.5).sub_(width / 2).mul_(2 / source.shape[3])
    down = y.clamp(0.5, height - 0.5).sub_(height / 2).mul_(2 / source.shape[2])
    return F.grid_sample(
        source, torch.stack([across, down]).permute(1, 2, 0)[None], mode, align_corners=False
    )[0]
