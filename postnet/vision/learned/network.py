"""The detector: a small feature pyramid that marks the core of each line of text, and describes the line."""

import json
from collections.abc import Callable, Sequence
from copy import deepcopy
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from postnet.io.networks import load_network, save_network
from postnet.vision.layers import ConvLayer, folded

FORMAT_VERSION = 1
CORE_STRIDE, TRAIT_STRIDE, COARSEST_STRIDE = 2, 4, 32  # px to a cell
CORE_HEIGHT, CORE_INSET = 0.4, 0.15  # line heights: the core's thickness, and what it leaves at each end
USUAL_HEIGHT = 16.0  # px of the text that the height map calls zero
CONTRAST_CELL = 16  # px; contrast is measured over three such cells each way
LEAST_CONTRAST = (
    1.5,
    0.02,
)  # grey levels, and a share of the brightness: paper is not stretched into strokes


class Maps(NamedTuple):
    core: Tensor  # (B, 1, H / 2, W / 2) logits
    traits: Tensor  # (B, 5, H / 4, W / 4): log height, cosine and sine of twice the angle, light, struck


def normalized(grey: Tensor) -> Tensor:
    """`(B, 1, H, W)` grey levels as deviations from their surroundings, whatever the light and the paper."""

    def local_mean(values: Tensor) -> Tensor:
        cells = F.avg_pool2d(F.avg_pool2d(values, CONTRAST_CELL), 3, 1, 1, count_include_pad=False)
        return F.interpolate(cells, scale_factor=CONTRAST_CELL, mode="bilinear")

    mean = local_mean(grey)
    darkness = mean - grey
    spread = local_mean(darkness.abs()).add_(mean, alpha=LEAST_CONTRAST[1]).add_(LEAST_CONTRAST[0])
    return darkness.div_(spread).clamp_(-6, 6)


class Detector(nn.Module):
    """`channels` are those of the five levels, from a half of the image's size to a thirty-second."""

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
        """Of `normalized` images whose sides are multiples of `COARSEST_STRIDE`."""
        maps = self.stem(contrast.to(self.head.weight.dtype).contiguous(memory_format=torch.channels_last))
        levels = []
        for step in self.down:
            levels.append(maps := step(maps))
        for index in reversed(range(len(self.up))):
            maps = self.up[index](levels[index] + F.interpolate(self.lateral[index](maps), scale_factor=2))
        core, traits = self.head(maps).float().split([4, 5], 1)
        return Maps(F.pixel_shuffle(core, TRAIT_STRIDE // CORE_STRIDE), traits)

    def frozen(self, dtype: torch.dtype) -> Callable[[Tensor], Maps]:
        """A copy for reading, with the norms folded into the kernels."""
        copy = deepcopy(self)
        for name, layer in self.named_modules():
            if isinstance(layer, ConvLayer):
                copy.set_submodule(name, nn.Sequential(folded(layer, dtype), nn.ReLU(inplace=True)))
        return copy.to(dtype)


def save_detector(detector: Detector, path: Path, training: dict[str, object]) -> Path:
    header = {"architecture": json.dumps({"channels": detector.channels}), "training": json.dumps(training)}
    return save_network(detector, path, "detector", FORMAT_VERSION, header)


def load_detector(path: Path) -> Detector:
    return load_network(
        path,
        "detector",
        FORMAT_VERSION,
        "line detector",
        lambda header: Detector(**json.loads(header["architecture"])),
    )
