"""Resamples images: down to the working scale, and lines out of the original."""

import torch
from torch import Tensor
from torch.nn import functional as F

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
    width, height = max([size[0] for size in sizes]), max([size[1] for size in sizes])
    batch = torch.stack(
        [F.pad(image, (0, width - image.shape[2], 0, height - image.shape[1])) for image in resized]
    )
    return batch, torch.tensor(sizes, device=batch.device)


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
    """Cut level `(1, height, w)` grey lines in 0..1 from the `(1, H, W)` uint8 images of their pieces."""
    left, top, length, tallness = crop_boxes(lines.level_boxes)
    x, y = rotate(
        torch.stack([left, left + length, left, left + length], 1),
        torch.stack([top, top, top + tallness, top + tallness], 1),
        lines.skew[:, None],
    )
    # Bilinear sampling skips pixels once the pitch passes two, so large writing is shrunk first.
    shrinks = (tallness / height + 0.3).long().clamp_min(1)
    plans: list[list[int]] = torch.stack(
        [lines.piece, line_widths(lines.level_boxes, height), shrinks], 1
    ).tolist()
    xs: list[list[float]] = x.tolist()
    ys: list[list[float]] = y.tolist()
    across = torch.arange(MAX_LINE_WIDTH, device=images[0].device) + 0.5
    down = cell_centres(height, images[0].device)[:, None]
    return [
        _cut(images[plan[0]], xs[index], ys[index], across[: plan[1]], down, plan[2])
        for index, plan in enumerate(plans)
    ]


def _cut(
    image: Tensor, xs: list[float], ys: list[float], across: Tensor, down: Tensor, shrink: int
) -> Tensor:
    """Cut one line, whose corners are at `xs` and `ys`, row by row.

    `across` is in columns, and `down` in 0..1.
    """
    box = [
        int(min(xs)) - 2 * shrink,
        int(min(ys)) - 2 * shrink,
        int(max(xs)) + 2 * shrink,
        int(max(ys)) + 2 * shrink,
    ]
    x0, y0 = min(max(box[0], 0), image.shape[2] - 1), min(max(box[1], 0), image.shape[1] - 1)
    grey = image[:, y0 : max(box[3], y0 + 1), x0 : max(box[2], x0 + 1)].float()
    shrink = min(shrink, min(grey.shape[1:]))
    if shrink > 1:
        grey = F.avg_pool2d(grey, shrink)
    x = across * ((xs[1] - xs[0]) / len(across) / shrink) + (down * (xs[2] - xs[0]) + (xs[0] - x0)) / shrink
    y = across * ((ys[1] - ys[0]) / len(across) / shrink) + (down * (ys[2] - ys[0]) + (ys[0] - y0)) / shrink
    line = sampled(grey, x, y, "bilinear").div_(255)
    if box[0] >= 0 and box[1] >= 0 and box[2] <= image.shape[2] and box[3] <= image.shape[1]:
        return line
    # Ink at the very edge of the image would be drawn out into streaks.
    outside = (x < 0) | (y < 0) | (x > grey.shape[2]) | (y > grey.shape[1])
    return torch.where(outside, (line.mean() + line.max()) / 2, line)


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
