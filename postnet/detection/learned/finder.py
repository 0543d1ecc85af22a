"""Finds every line on a batch of images, at a scale and an angle that it takes from the text.

A first look at the whole image shows how large the text is and how it lies. Where that is far from what the
detector knows best, a second look is taken, levelled and zoomed. Headlines are seen again from further off.
"""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from postnet.detection.learned.maps import Detections, detections_of, joined, offsets, selected
from postnet.detection.learned.network import COARSEST_STRIDE, Detector, FrozenDetector, Maps, normalized
from postnet.ops.sampling import stacked
from postnet.ops.skew import rotate
from postnet.ops.warping import QUARTER_TURN, Window, view_through
from postnet.runtime.devices import is_accelerator

FIRST_PIXELS, MOST_PIXELS = 1_000_000, 2_600_000  # of the two looks
LEAST_PIXELS, LEAST_SIDE = 500_000, 40  # towards which the first look is enlarged
MAX_LOOK_SIDE, MAX_ZOOM = 4000, 3.0  # px, however thin the image; times the image's own resolution
SMALL, BEST, LARGE, HUGE = 10.5, 16.0, 30.0, 60.0  # px of text height in a look
STEP_BACK, STEPS_BACK = 3.0, 2  # times smaller that a look from further off is; how many there may be
SMALL_SHARE = 0.2  # of the text's length, that may be smaller than SMALL
LEVEL_ENOUGH = math.radians(12)
LOOK_MARGIN = 0.12  # of the image's longer side, kept around the text in the second look
SIDE_STEP = 2 * COARSEST_STRIDE  # px; a kernel is compiled for each new shape


class LineFinder(nn.Module):
    """Finds lines with a trained detector, whose convolutions compute in `dtype`."""

    def __init__(self, detector: Detector, dtype: torch.dtype) -> None:
        super().__init__()
        self.detect = FrozenDetector(detector, dtype)

    def forward(self, images: list[Tensor]) -> list[Detections]:
        """Find the lines of each `(1, H, W)` uint8 image, in its pixels and on the host."""
        wholes = [_whole(image) for image in images]
        found = self._with_large_text(images, wholes, self._look(images, wholes))
        owners: list[int] = []
        windows: list[Window] = []
        for index, whole in enumerate(wholes):
            closer = _closer(whole, found[index])
            if closer is not None:
                owners.append(index)
                windows.append(closer)
        for place, again in enumerate(self._look([images[index] for index in owners], windows)):
            found[owners[place]] = _with_headlines(again, found[owners[place]], windows[place].zoom)
        return found

    def _with_large_text(
        self, images: list[Tensor], wholes: list[Window], found: list[Detections]
    ) -> list[Detections]:
        """Step back from each image whose last look showed huge text. Still larger text shows as nothing."""
        owners, last = list(range(len(images))), found.copy()
        for step in range(STEPS_BACK):
            further: list[int] = []
            windows: list[Window] = []
            for index, seen in zip(owners, last, strict=True):
                zoom = wholes[index].zoom / STEP_BACK**step
                has_room = min(images[index].shape[1:]) * zoom > HUGE
                if has_room and (len(seen.height) == 0 or float(seen.height.max()) * zoom > HUGE):
                    further.append(index)
                    windows.append(_zoomed(wholes[index], zoom / STEP_BACK))
            owners, last = further, self._look([images[index] for index in further], windows)
            for index, window, again in zip(owners, windows, last, strict=True):
                zoom = window.zoom * STEP_BACK
                found[index] = _with_headlines(found[index], again, zoom, LARGE / zoom)
        return found

    def _look(self, images: list[Tensor], windows: list[Window]) -> list[Detections]:
        """A device takes all the looks at once, and a processor each alone, which then stays in its cache."""
        looks = [view_through(image, window) for image, window in zip(images, windows, strict=True)]
        step = len(looks) if len(looks) > 0 and is_accelerator(looks[0].device) else 1
        found: list[Detections] = []
        for first in range(0, len(looks), step):
            found += detections_of(self._maps(looks[first : first + step]))
        return [_in_image(found[index], window, images[index]) for index, window in enumerate(windows)]

    def _maps(self, looks: list[Tensor]) -> Maps:
        """Only looks of one shape are detected together, since padding would change what a border shows."""
        batches: dict[int, list[int]] = {}
        for index, look in enumerate(looks):
            key = -look.shape[1] // SIDE_STEP * MAX_LOOK_SIDE + -look.shape[2] // SIDE_STEP
            batches[key] = batches[key] + [index] if key in batches else [index]
        cores, traits = looks.copy(), looks.copy()
        for batch in batches.values():
            maps = self.detect(normalized(torch.cat([_padded(looks[index]) for index in batch])))
            if len(batches) == 1:
                return maps
            for row, index in enumerate(batch):
                cores[index], traits[index] = maps.core[row], maps.traits[row]
        return Maps(stacked(cores, -math.inf), stacked(traits, 0.0))


def _padded(look: Tensor) -> Tensor:
    """Pad a look with its own mean, which unlike repeated edges draws no streaks."""
    grey = look[None].float()
    margins = [0, -look.shape[2] % SIDE_STEP, 0, -look.shape[1] % SIDE_STEP]
    mean = grey.mean()
    return F.pad(grey.sub_(mean), margins).add_(mean)


def _whole(image: Tensor) -> Window:
    """Choose the first look. A small image, or a thin strip, likely has small text."""
    zoom = max([1.0, min(1.6, math.sqrt(LEAST_PIXELS / image.numel())), LEAST_SIDE / min(image.shape[1:])])
    window = Window(0.0, 0.0, float(image.shape[2]), float(image.shape[1]), 0.0, min(zoom, MAX_ZOOM))
    return _bounded(window, FIRST_PIXELS)


def _zoomed(window: Window, zoom: float) -> Window:
    return Window(window.left, window.top, window.width, window.height, window.angle, zoom)


def _bounded(window: Window, pixels: int) -> Window:
    most = min(
        math.sqrt(pixels / (window.width * window.height)), MAX_LOOK_SIDE / max(window.width, window.height)
    )
    return _zoomed(window, min(window.zoom, most))


def _closer(whole: Window, found: Detections) -> Window | None:
    """Choose the second look, if one would see the text better than the first."""
    if len(found.length) == 0:
        window = _bounded(_zoomed(whole, 2.0), MOST_PIXELS)
        return window if window.zoom > 1.2 * whole.zoom else None
    order, characters = found.height.argsort(), found.length / found.height
    running = characters[order].cumsum(0) / characters.sum()
    small = float(found.height[order][(running < SMALL_SHARE).sum()])
    twice = 2 * found.angle
    angle = math.atan2(float((characters * twice.sin()).sum()), float((characters * twice.cos()).sum())) / 2
    level = abs(angle) < LEVEL_ENOUGH
    if level and small * whole.zoom >= SMALL and small * whole.zoom <= LARGE:
        return None
    # A quarter turn needs no resampling, and leaves no empty corners.
    quarter = round(angle / QUARTER_TURN) * QUARTER_TURN
    turn = torch.tensor(quarter if abs(angle - quarter) < LEVEL_ENOUGH else angle)
    reach = torch.stack(rotate(found.length / 2, 0 * found.length, found.angle), 1)
    ends = torch.cat([found.centre - reach, found.centre + reach])
    edges = torch.tensor([[0, 0], [1, 0], [0, 1], [1, 1]]) * torch.tensor([whole.width, whole.height])
    text = torch.stack(rotate(ends[:, 0], ends[:, 1], -turn), 1)
    page = torch.stack(rotate(edges[:, 0], edges[:, 1], -turn), 1).round()
    margin = LOOK_MARGIN * max(whole.width, whole.height) + found.height.max()
    near = torch.maximum(text.amin(0) - margin, page.amin(0)).floor()
    far = torch.minimum(text.amax(0) + margin, page.amax(0)).ceil()
    area: list[float] = torch.cat([near, (far - near).clamp_min(1)]).tolist()
    zoom = min(MAX_ZOOM, BEST / small)
    window = _bounded(Window(area[0], area[1], area[2], area[3], float(turn), zoom), MOST_PIXELS)
    return None if level and abs(math.log(window.zoom / whole.zoom)) < 0.15 else window


def _in_image(found: Detections, window: Window, image: Tensor) -> Detections:
    x, y = (found.centre / window.zoom).unbind(1)
    x, y = rotate(x + window.left, y + window.top, torch.tensor(window.angle))
    length, height, angle = found.length / window.zoom, found.height / window.zoom, found.angle + window.angle
    moved = Detections(torch.stack([x, y], 1), length, height, angle, found.score, found.light, found.struck)
    return selected(moved, (x >= 0) & (y >= 0) & (x < image.shape[2]) & (y < image.shape[1]))


def _with_headlines(closer: Detections, further: Detections, zoom: float, least: float = 0.0) -> Detections:
    """Type that is too large for the closer look replaces its fragments there, down to the `least` height."""
    huge = selected(further, further.height * zoom > HUGE)
    along, across = offsets(huge, closer.centre)
    covered = (2 * along.abs() < huge.length[:, None]) & (2 * across.abs() < huge.height[:, None])
    return joined([selected(closer, ~covered.any(0) | (closer.height < least)), huge])
