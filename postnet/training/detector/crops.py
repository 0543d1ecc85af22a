"""Makes batches of crops from labelled mail, zoomed and turned at random, with their target maps."""

import math
import random
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from PIL import Image, ImageFilter
from torch import Tensor
from torch.utils.data import Dataset

from postnet.detection.learned.network import TRAIT_STRIDE
from postnet.io.labels import Label, PlacedLine, known_lines
from postnet.training.detector.targets import draw_targets

SIDE = 256  # px
CROPS_OF_A_PIECE = 6  # decoding costs more than cropping
TEXT_HEIGHTS = (6.5, 64.0, 10.5)  # px of the line that a crop is centred near: least, most and commonest
NO_LINE_SHARE, NEGATIVE_SHARE, STRIP_SHARE = 0.15, 0.03, 0.1


class Crops(NamedTuple):
    grey: Tensor  # (N, 1, 256, 256) uint8
    core: Tensor  # (N, 2, 128, 128): the target and its weight
    traits: Tensor  # (N, 6, 64, 64): the five targets and their weight


class CropStream(Dataset[Crops]):
    """An endless stream, in which a batch depends only on the stream's name and its index.

    Each of `sources` gives an equal share, so that a user's few pieces count beside many synthesised ones.
    """

    def __init__(self, name: str, sources: Sequence[Sequence[Label]], batch_size: int) -> None:
        self._name, self._sources, self._batch_size = name, sources, batch_size

    def __getitem__(self, index: int) -> Crops:
        rng = random.Random(f"{self._name} {index}")
        crops: list[tuple[np.ndarray, ...]] = []
        while len(crops) < self._batch_size:
            label = rng.choice(rng.choice(self._sources))
            page = Image.fromarray(label.image()[0].numpy())
            crops += [_crop(page, label, rng) for _ in range(CROPS_OF_A_PIECE)]
        return Crops(
            *(torch.from_numpy(np.stack(part)) for part in zip(*crops[: self._batch_size], strict=True))
        )


def _crop(page: Image.Image, label: Label, rng: random.Random) -> tuple[np.ndarray, ...]:
    lines, complete = known_lines(label), label.all_lines is not None
    to_crop = _placement(page.size, lines, complete, rng)
    back = np.linalg.inv(to_crop)
    shrink = max(1, int(math.sqrt(abs(np.linalg.det(back))) + 0.5))  # or sampling would skip pixels
    seen = (back @ [[0, SIDE, 0, SIDE], [0, 0, SIDE, SIDE], [1, 1, 1, 1]])[:2]
    x0, y0 = (seen.min(1) - 2 * shrink).clip(0, np.array(page.size) - 1).astype(int).tolist()
    x1, y1 = (seen.max(1) + 2 * shrink).clip([x0 + 1, y0 + 1], page.size).astype(int).tolist()
    part, terms = page.reduce(shrink, (x0, y0, x1, y1)), (back[:2] - [[0, 0, x0], [0, 0, y0]]) / shrink
    ground = int(np.asarray(part)[::4, ::4].mean())
    crop = part.transform(
        (SIDE, SIDE),
        Image.Transform.AFFINE,
        terms.flatten().tolist(),
        Image.Resampling.BILINEAR,
        fillcolor=ground,
    )
    negative = rng.random() < NEGATIVE_SHARE
    core, traits = draw_targets(lines, to_crop, SIDE, complete, negative)
    grey = np.array(_degraded(crop, negative, rng))[None]
    if (
        rng.random() < STRIP_SHARE
    ):  # as a user's crop is, through its neighbours, once the finder has padded it
        top = TRAIT_STRIDE * rng.randrange(SIDE // TRAIT_STRIDE // 2)
        bottom = top + TRAIT_STRIDE * rng.randint(6, 32)
        for plane, fill in ((grey[0], grey[0, top:bottom].mean()), (core[0], 0), (traits[-1], 0)):
            stride = SIDE // len(plane)
            plane[: top // stride], plane[bottom // stride :] = fill, fill
    return grey, core, traits


def _placement(
    size: tuple[int, int], lines: Sequence[PlacedLine], complete: bool, rng: random.Random
) -> np.ndarray:
    """Choose the `(3, 3)` affine map from the page to a crop."""
    if lines and (not complete or rng.random() > NO_LINE_SHARE):
        weights = [
            1 + 2 * (line.role == "recipient") + 2 * line.struck + line.role.endswith("cue") for line in lines
        ]
        corners = np.array(rng.choices(lines, weights)[0].corners)
        along = corners[1] - corners[0]
        zoom = math.exp(rng.triangular(*map(math.log, TEXT_HEIGHTS))) / max(
            4, math.dist(corners[3], corners[0])
        )
        centre = corners[0] + along * rng.random() + [rng.gauss(0, 0.2 * SIDE / zoom) for _ in range(2)]
        angle = -math.atan2(along[1], along[0])
    else:
        zoom, angle = rng.uniform(0.4, 1.3), 0.0
        centre = np.array([rng.uniform(0, side) for side in size])
    angle += rng.choices(
        [0, math.pi, math.pi / 2, -math.pi / 2, rng.uniform(0, math.tau)], [50, 20, 7, 7, 16]
    )[0]
    angle += rng.choice([0, rng.gauss(0, 0.03), rng.gauss(0, 0.12)])
    cos, sin, squeeze = math.cos(angle), math.sin(angle), rng.lognormvariate(0, 0.13)
    linear = np.array([[cos, -sin], [sin, cos]]) * [[zoom * squeeze], [zoom]]
    return np.vstack([np.column_stack([linear, SIDE / 2 - linear @ centre]), [0, 0, 1]])


def _degraded(crop: Image.Image, negative: bool, rng: random.Random) -> Image.Image:
    if rng.random() < 0.2:
        crop = crop.filter(
            ImageFilter.BoxBlur(rng.uniform(0.4, 1.3)) if rng.random() < 0.5 else ImageFilter.SHARPEN
        )
    gamma, black, white = rng.lognormvariate(0, 0.3), rng.triangular(0, 130, 0), rng.triangular(150, 300, 255)
    curve = np.minimum(255, black + (white - black) * np.linspace(0, 1, 256) ** gamma).astype(int)
    return crop.point((255 - curve if negative else curve).tolist())
