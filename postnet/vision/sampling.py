"""Resamples images: down to the working scale, and lines out of the original."""

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.vision.skew import rotate

LINE_MARGIN = 0.1  # of a line's height, above and below
START_MARGIN = 0.25  # of its height
END_MARGIN = 0.6  # room for a last digit that touched a frame and was removed with it
MAX_LINE_WIDTH = 4096  # px after scaling, about 150 syllables; a longer line is squeezed


def rescale(images: list[Tensor], scales: list[float]) -> tuple[Tensor, Tensor]:
    """Scale `(1, H, W)` uint8 images and pad them into one batch; also returns `(B, 2)` sizes."""
    scaled = [_scaled(image, scale) for image, scale in zip(images, scales, strict=True)]
    sizes = [[image.shape[2], image.shape[1]] for image in scaled]
    width, height = max(size[0] for size in sizes), max(size[1] for size in sizes)
    batch = torch.stack(
        [F.pad(image, (0, width - image.shape[2], 0, height - image.shape[1])) for image in scaled]
    )
    return batch, torch.tensor(sizes, device=batch.device)


def _scaled(image: Tensor, scale: float) -> Tensor:
    least = int(1 / scale) + 1
    if min(image.shape[1:]) < least:
        image = F.pad(image[None].float(), (0, least, 0, least), mode="replicate")[0].byte()
    if scale == 1:
        return image
    if scale == 0.5:  # whole rows first, which is several times faster than pooling
        height, width = image.shape[1] // 2 * 2, image.shape[2] // 2 * 2
        rows = image[:, 0:height:2, :width].short() + image[:, 1:height:2, :width].short()
        return ((rows[..., 0::2] + rows[..., 1::2] + 2) >> 2).byte()
    grey = image[None].float()
    # Given a factor rather than a size, interpolate keeps both axes at exactly that scale.
    return F.interpolate(grey, scale_factor=scale, mode="bilinear", antialias=True)[0].round().byte()


def line_frames(level_boxes: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """The left, top, width and height of what is cut out for each line."""
    x0, y0, x1, y1 = level_boxes.float().unbind(1)
    height = y1 - y0
    width = x1 - x0 + (START_MARGIN + END_MARGIN) * height
    return x0 - START_MARGIN * height, y0 - LINE_MARGIN * height, width, (1 + 2 * LINE_MARGIN) * height


def cut_lines(image: Tensor, level_boxes: Tensor, skew: Tensor, height: int, width_step: int) -> list[Tensor]:
    """Level `(1, height, w)` grey lines in 0..1 from one `(1, H, W)` uint8 image.

    `level_boxes` `(N, 4)` and `skew` `(N,)` are as in `Lines`; each `w` is a multiple of `width_step`.
    """
    if len(level_boxes) == 0:
        return []
    left, top, length, tallness = line_frames(level_boxes)
    pitch = tallness / height
    widths = (length / pitch).clamp_max(MAX_LINE_WIDTH).div(width_step).ceil().long() * width_step

    # Bilinear sampling skips pixels once the pitch passes two, so shrink large writing first.
    shrink = max(1, min(int(float(pitch.median()) + 0.3), *image.shape[1:]))
    grey = F.avg_pool2d(image[None].float(), shrink) if shrink > 1 else image[None].float()
    columns = torch.arange(int(widths.max()), device=image.device) + 0.5
    rows = torch.arange(height, device=image.device) + 0.5
    x = (left[:, None] + columns * (length / widths)[:, None])[:, None, :]
    y = (top[:, None] + rows * pitch[:, None])[:, :, None]
    x, y = rotate(x, y, skew[:, None, None])
    grid = torch.stack([x / grey.shape[3], y / grey.shape[2]], 3) * (2 / shrink) - 1
    lines = F.grid_sample(grey, grid.flatten(0, 1)[None], padding_mode="border", align_corners=False) / 255
    lines = lines.view(len(widths), 1, height, -1)
    outside = (grid.abs() > 1).any(3)[:, None]
    return [
        _on_paper(lines[n, :, :, :width], outside[n, :, :, :width]) for n, width in enumerate(widths.tolist())
    ]


def _on_paper(line: Tensor, outside: Tensor) -> Tensor:
    """Blank what lies beyond the image, where ink at its very edge would be drawn out into streaks."""
    return torch.where(outside, (line.mean() + line.max()) / 2, line)
