"""Finds every line on a batch of images, at a scale and an angle that it takes from the text.

A first look at the whole image shows how large the text is and how it lies. Where that is far from what the
detector knows best, a second look is taken, levelled and zoomed. Headlines are seen again from further off.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.devices import is_accelerator
from postnet.vision.learned.maps import Detections, detections_of, joined
from postnet.vision.learned.network import COARSEST_STRIDE, Maps, normalized
from postnet.vision.skew import rotate
from postnet.vision.views import Window, view_through

FIRST_PIXELS, MOST_PIXELS = 1_000_000, 2_600_000  # of the two looks
LEAST_PIXELS, LEAST_SIDE = 500_000, 40  # towards which the first look is enlarged
MAX_SIDE, MAX_ZOOM = 4000, 3.0  # px, however thin the image; times the image's own resolution
SMALL, BEST, LARGE, HUGE = 10.5, 16.0, 30.0, 60.0  # px of text height in a look
SMALL_SHARE = 0.2  # of the text's length, that may be smaller than SMALL
LEVEL_ENOUGH = math.radians(12)
CONTEXT = 0.12  # of the image's longer side, kept around the text in the second look
SIDE_STEP = 2 * COARSEST_STRIDE  # px; a kernel is compiled for each new shape


class LineFinder(NamedTuple):
    detect: Callable[[Tensor], Maps]

    def __call__(self, images: list[Tensor]) -> list[Detections]:
        """The lines of each `(1, H, W)` uint8 image, in its pixels."""
        wholes = [_whole(image) for image in images]
        found = self._look(images, wholes)
        closer = {
            index: window
            for index, image in enumerate(images)
            if (window := _closer(image, wholes[index], found[index]))
        }
        further = {
            index: wholes[index]._replace(zoom=LARGE / tallest)
            for index, own in enumerate(found)
            if (tallest := max(own.height.tolist(), default=0)) * wholes[index].zoom > HUGE
        }
        for index, again in self._look_again(images, further):
            zoom = wholes[index].zoom
            found[index] = _with_headlines(found[index], again, zoom, LARGE / zoom)
        for index, again in self._look_again(images, closer):
            found[index] = _with_headlines(again, found[index], closer[index].zoom)
        return found

    def _look_again(
        self, images: list[Tensor], windows: dict[int, Window]
    ) -> Iterator[tuple[int, Detections]]:
        seen = self._look([images[index] for index in windows], list(windows.values()))
        return zip(windows, seen, strict=True)

    def _look(self, images: list[Tensor], windows: list[Window]) -> list[Detections]:
        """Only looks of one shape share a batch, since padding would change what is seen at a border."""
        looks = [_padded(view_through(image, window)) for image, window in zip(images, windows, strict=True)]
        batches = defaultdict(list)
        for index, look in enumerate(looks):
            batches[look.shape if is_accelerator(look.device) else index].append(index)
        found = {}
        for batch in batches.values():
            maps = self.detect(normalized(torch.cat([looks[index] for index in batch])))
            for index, core, traits in zip(batch, *maps, strict=True):
                found[index] = _in_image(
                    detections_of(Maps(core[None], traits[None])), windows[index], images[index]
                )
        return [found[index] for index in range(len(looks))]


def _padded(look: Tensor) -> Tensor:
    """With its own mean, which unlike repeated edges draws no streaks."""
    grey = look[None].float()
    return (
        F.pad(grey - (mean := grey.mean()), (0, -look.shape[2] % SIDE_STEP, 0, -look.shape[1] % SIDE_STEP))
        + mean
    )


def _whole(image: Tensor) -> Window:
    """A small image, or a thin strip, likely has small text."""
    zoom = max(1.0, min(1.6, math.sqrt(LEAST_PIXELS / image.numel())), LEAST_SIDE / min(image.shape[1:]))
    return _bounded(Window.around(image)._replace(zoom=min(zoom, MAX_ZOOM)), FIRST_PIXELS)


def _bounded(window: Window, pixels: int) -> Window:
    most = min(
        math.sqrt(pixels / (window.width * window.height)), MAX_SIDE / max(window.width, window.height)
    )
    return window._replace(zoom=min(window.zoom, most))


def _closer(image: Tensor, whole: Window, found: Detections) -> Window | None:
    """The second look, if it would see the text better than the first."""
    if len(found.length) == 0:
        window = _bounded(whole._replace(zoom=2.0), MOST_PIXELS)
        return window if window.zoom > 1.2 * whole.zoom else None
    order, characters = found.height.argsort(), found.length / found.height
    running = characters[order].cumsum(0) / characters.sum()
    small = float(found.height[order][(running < SMALL_SHARE).sum()])
    twice = 2 * found.angle
    angle = math.atan2(float((characters * twice.sin()).sum()), float((characters * twice.cos()).sum())) / 2
    level = abs(angle) < LEVEL_ENOUGH
    if level and SMALL <= small * whole.zoom <= LARGE:
        return None
    turn = found.angle.new_tensor(0.0 if level else angle)
    reach = torch.stack(rotate(found.length / 2, 0 * found.length, found.angle), 1)
    ends = torch.cat([found.centre - reach, found.centre + reach])
    edges = ends.new_tensor([[0, 0], [1, 0], [0, 1], [1, 1]]) * ends.new_tensor([whole.width, whole.height])
    text, frame = (torch.stack(rotate(points[:, 0], points[:, 1], -turn), 1) for points in (ends, edges))
    margin = CONTEXT * max(image.shape[1:]) + found.height.max()
    near = torch.maximum(text.amin(0) - margin, frame.amin(0)).floor()
    far = torch.minimum(text.amax(0) + margin, frame.amax(0)).ceil()
    (left, top), (width, height) = near.tolist(), (far - near).clamp_min(1).tolist()
    window = _bounded(Window(left, top, width, height, float(turn), min(MAX_ZOOM, BEST / small)), MOST_PIXELS)
    return None if level and abs(math.log(window.zoom / whole.zoom)) < 0.15 else window


def _in_image(found: Detections, window: Window, image: Tensor) -> Detections:
    x, y = (found.centre / window.zoom).unbind(1)
    x, y = rotate(x + window.left, y + window.top, x.new_tensor(window.angle))
    moved = found._replace(
        centre=torch.stack([x, y], 1),
        length=found.length / window.zoom,
        height=found.height / window.zoom,
        angle=found.angle + window.angle,
    )
    return moved.select((x >= 0) & (y >= 0) & (x < image.shape[2]) & (y < image.shape[1]))


def _with_headlines(closer: Detections, further: Detections, zoom: float, least: float = 0.0) -> Detections:
    """Type that is too large for the closer look replaces its fragments there, down to the `least` height."""
    huge = further.select(further.height * zoom > HUGE)
    along, across = huge.offsets(closer.centre)
    covered = (2 * along.abs() < huge.length[:, None]) & (2 * across.abs() < huge.height[:, None])
    return joined([closer.select(~covered.any(0) | (closer.height < least)), huge])
