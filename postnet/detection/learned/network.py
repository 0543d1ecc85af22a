"""The detector: a small feature pyramid that marks the core of each line of text, and describes the line."""

import json
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from postnet.io.networks import load_network, save_network
from postnet.ops.kernels import Convolution, Span, added, folded, kernel, span_of_sum
from postnet.ops.layers import ConvLayer

FORMAT_VERSION = 1
CORE_STRIDE, TRAIT_STRIDE, COARSEST_STRIDE = 2, 4, 32  # px to a cell
CORE_HEIGHT, CORE_INSET = 0.4, 0.15  # line heights: the core's thickness, and what it leaves at each end
USUAL_HEIGHT = 16.0  # px of the text that the height map calls zero
CONTRAST_CELL = 16  # px; contrast is measured over three such cells each way
LEAST_CONTRAST = [
    1.5,
    0.02,
]  # grey levels, and a share of the brightness: paper is not stretched into strokes
MAX_CONTRAST = 6.0


class Maps(NamedTuple):
    """What the detector says of a batch of `H` by `W` pixels."""

    core: Tensor  # (B, 1, H / 2, W / 2) logits
    traits: Tensor  # (B, 5, H / 4, W / 4): log height, cosine and sine of twice the angle, light, struck


def normalized(grey: Tensor) -> Tensor:
    """Turn `(B, 1, H, W)` grey levels into deviations from their surroundings, whatever the light."""
    cells = _local_means(grey)
    darkness = _spread_out(cells).sub_(grey)
    spread = _local_means(darkness.abs()).add_(cells, alpha=LEAST_CONTRAST[1]).add_(LEAST_CONTRAST[0])
    return darkness.div_(_spread_out(spread)).clamp_(-MAX_CONTRAST, MAX_CONTRAST)


def _local_means(values: Tensor) -> Tensor:
    """Give one mean for each cell. Summing whole rows first is several times faster than pooling."""
    rows = values.unflatten(2, [-1, CONTRAST_CELL]).sum(3)
    cells = rows.unflatten(3, [-1, CONTRAST_CELL]).sum(4) / (CONTRAST_CELL * CONTRAST_CELL)
    return F.avg_pool2d(cells, 3, 1, 1, count_include_pad=False)


def _spread_out(cells: Tensor) -> Tensor:
    """Interpolate bilinearly back to pixels, with whole rows last for the same reason."""
    rows = F.interpolate(cells, scale_factor=[1.0, float(CONTRAST_CELL)], mode="bilinear")
    rows = torch.cat([rows[:, :, :1], rows, rows[:, :, -1:]], 2)[:, :, :, None]
    shares = (torch.arange(CONTRAST_CELL, device=cells.device)[:, None] + 0.5) / CONTRAST_CELL
    between = torch.lerp(rows[:, :, :-1], rows[:, :, 1:], shares.to(rows.dtype))
    return between.flatten(2, 3)[:, :, CONTRAST_CELL // 2 : -CONTRAST_CELL // 2]


class Detector(nn.Module):
    """Marks lines.

    `channels` are those of its five levels, from a half of the image's size to a thirty-second.
    """

    def __init__(self, channels: Sequence[int]) -> None:
        super().__init__()
        self.channels = first, *levels = list(channels)
        if len(levels) != 4:
            raise ValueError(f"the detector has five levels, not {len(channels)}")
        self.stem = ConvLayer(1, first, (4, 4), stride=(2, 2))
        self.down = nn.ModuleList(
            nn.Sequential(ConvLayer(finer, own, (3, 3), stride=(2, 2)), ConvLayer(own, own, (3, 3)))
            for finer, own in pairwise(channels)
        )
        self.lateral = nn.ModuleList(
            ConvLayer(coarser, own, (1, 1), padding=(0, 0)) for own, coarser in pairwise(levels)
        )
        self.up = nn.ModuleList(ConvLayer(own, own, (3, 3)) for own in levels[:-1])
        self.head = nn.Conv2d(levels[0], 4 + 5, 1)
        with torch.no_grad():
            self.head.get_parameter("bias").copy_(torch.tensor([-3.0] * 4 + [0, 0, 0, -3, -3]))

    def forward(self, contrast: Tensor) -> Maps:
        """Map `(B, 1, H, W)` `normalized` images, whose sides are multiples of `COARSEST_STRIDE`."""
        maps = self.stem(contrast.to(self.head.weight.dtype).contiguous(memory_format=torch.channels_last))
        levels = []
        for step in self.down:
            levels.append(maps := step(maps))
        for index in reversed(range(len(self.up))):
            maps = self.up[index](levels[index] + F.interpolate(self.lateral[index](maps), scale_factor=2))
        return _as_maps(self.head(maps))


class FrozenDetector(nn.Module):
    """Gives what its `Detector` gives, to the precision of `dtype`."""

    def __init__(self, detector: Detector, dtype: torch.dtype) -> None:
        super().__init__()
        steps = [list(step.children()) for step in detector.down]
        # A level is summed with what comes up from the coarser ones, and so shares their span.
        levels = [
            span_of_sum(step[1], *detector.lateral[index : index + 1]) for index, step in enumerate(steps)
        ]
        finer, risen = [span_of_sum(detector.stem), *levels], [*map(span_of_sum, detector.up), levels[-1]]
        self.stem = kernel(folded(detector.stem), dtype, Span(torch.tensor([MAX_CONTRAST]), 128), finer[0])
        self.down = nn.ModuleList(
            nn.Sequential(
                kernel(folded(first), dtype, finer[index], span_of_sum(first)),
                kernel(folded(second), dtype, span_of_sum(first), levels[index]),
            )
            for index, (first, second) in enumerate(steps)
        )
        rising = range(len(detector.up))[::-1]
        self.lateral = nn.ModuleList(
            kernel(folded(detector.lateral[i]), dtype, risen[i + 1], levels[i]) for i in rising
        )
        self.up = nn.ModuleList(kernel(folded(detector.up[i]), dtype, levels[i], risen[i]) for i in rising)
        self.head = kernel(
            Convolution(detector.head.weight, detector.head.get_parameter("bias")), dtype, risen[0]
        )

    def forward(self, contrast: Tensor) -> Maps:
        maps = self.stem(contrast)
        levels: list[Tensor] = []
        for step in self.down:
            levels.append(maps)
            maps = step(maps)
        for lateral, up in zip(self.lateral, self.up, strict=True):
            maps = up(added(_doubled(lateral(maps)), levels.pop()))
        return _as_maps(self.head(maps))


def _doubled(maps: Tensor) -> Tensor:
    """Double the sides by nearest neighbours, for any type."""
    count, channels, height, width = maps.shape[0], maps.shape[1], maps.shape[2], maps.shape[3]
    cells = maps.permute(0, 2, 3, 1)
    rows = torch.cat([cells, cells], 3).view(count, height, 1, -1).expand(-1, -1, 2, -1)
    return rows.reshape(count, 2 * height, 2 * width, channels).contiguous().permute(0, 3, 1, 2)


def _as_maps(head: Tensor) -> Maps:
    """The first four channels are a cell's four cores. `pixel_shuffle` would be several times slower."""
    cores = torch.stack([head[:, 0:4:2], head[:, 1:4:2]], 4).transpose(1, 2).flatten(3).flatten(1, 2)
    return Maps(cores[:, None].float(), head[:, 4:].float())


def save_detector(detector: Detector, path: Path, training: dict[str, object]) -> Path:
    """Write a detector's file. Its header keeps `training` as a record of its making."""
    header = {"architecture": json.dumps({"channels": detector.channels}), "training": json.dumps(training)}
    return save_network(detector, path, "detector", FORMAT_VERSION, header)


def load_detector(path: Path) -> Detector:
    """Load a detector's file, ready to read."""
    return load_network(
        path,
        "detector",
        FORMAT_VERSION,
        "line detector",
        lambda header: Detector(**json.loads(header["architecture"])),
    )
