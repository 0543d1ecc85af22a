"""The default front end: a convolutional encoder over a whole grey line."""

import torch
from torch import Tensor, nn

from postnet.ops.layers import ConvLayer

LINE_HEIGHT = 32  # px
FRAME_WIDTH = 4  # px of a line to one frame; the narrowest digits still get two
MIN_CONTRAST = 0.01  # of the grey range: blank paper is not stretched into strokes


def within(widths: Tensor, length: int) -> Tensor:
    """Mark, in `(N, length)`, the columns that lie inside lines of those `(N,)` widths."""
    return torch.arange(length, device=widths.device) < widths[:, None]


def standardize(lines: Tensor, widths: Tensor) -> Tensor:
    """Give each line zero mean and unit variance, with ink positive and padding zero."""
    inside = within(widths, lines.shape[-1])[:, None, None]
    area = (widths * lines.shape[-2]).view(-1, 1, 1, 1)
    darkness = ((lines * inside).sum((2, 3), keepdim=True) / area - lines) * inside
    deviation = (darkness.square().sum((2, 3), keepdim=True) / area).sqrt()
    return darkness / deviation.clamp_min(MIN_CONTRAST)


class LineEncoder(nn.Module):
    """Encodes `(N, 1, 32, W)` grey lines in 0..1 as `(N, W / 4, features)` frames.

    Widths are multiples of `FRAME_WIDTH`. Padding is zeroed after each layer, so that a line is
    encoded the same way whatever it is batched with.
    """

    def __init__(self, channels: int, features: int, context_layers: int) -> None:
        super().__init__()
        self.shapes = nn.ModuleList(
            [
                ConvLayer(1, channels, (5, 5), stride=(2, 2), padding=(2, 2)),
                ConvLayer(channels, 2 * channels, (3, 3), stride=(2, 2)),
                ConvLayer(2 * channels, 2 * channels, (3, 3)),
                ConvLayer(2 * channels, 3 * channels, (3, 3), stride=(2, 1)),
                ConvLayer(3 * channels, 3 * channels, (3, 3)),
                ConvLayer(3 * channels, features, (LINE_HEIGHT // 8, 1), padding=(0, 0)),
            ]
        )
        self.context = nn.ModuleList(
            ConvLayer(features, features, (1, 5), padding=(0, 2)) for _ in range(context_layers)
        )

    def forward(self, lines: Tensor, widths: Tensor) -> Tensor:
        maps = standardize(lines, widths).contiguous(memory_format=torch.channels_last)
        for layer in self.shapes:
            maps = self._unpadded(layer(maps), widths, lines.shape[-1])
        for layer in self.context:
            maps = maps + self._unpadded(layer(maps), widths, lines.shape[-1])
        return maps.squeeze(2).transpose(1, 2)

    def _unpadded(self, maps: Tensor, widths: Tensor, full_width: int) -> Tensor:
        if self.training:  # training lines fill their batch
            return maps
        columns = maps.shape[-1]
        return maps * within(widths * columns // full_width, columns)[:, None, None]
