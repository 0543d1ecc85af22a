"""An image cropped, straightened or turned, with the way back to its own pixels."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.results import Box
from postnet.vision.sampling import rescale
from postnet.vision.survey import ENVELOPE_HEIGHTS, WORKING_HEIGHT
from postnet.vision.windows import closed

PAPER_LEVEL, MAX_GAIN = 230, 3
PAPER_REACH = 14  # px


class View(NamedTuple):
    image: Tensor  # (1, H, W) uint8
    to_source: np.ndarray | None = None  # a homography; None where the pixels have not moved
    rotation: int = 0  # degrees clockwise that made it upright
    lifted: tuple[tuple[Box, Tensor], ...] = ()  # upright writing that was taken out, and the same as a line

    def box_in_source(self, box: Box, source: Tensor) -> Box:
        if self.to_source is None:
            return box
        x, y = self.corners_in_source(box)
        x, y = x.clip(0, source.shape[2]), y.clip(0, source.shape[1])
        return round(x.min()), round(y.min()), round(x.max()), round(y.max())

    def shows(self, box: Box, source: Tensor) -> bool:
        """A frame may reach past the image, where it is only filled in."""
        corners = self.corners_in_source(box)
        return bool((corners >= 0).all() and ((source.shape[2], source.shape[1]) >= corners.T).all())

    def corners_in_source(self, box: Box) -> np.ndarray:
        x0, y0, x1, y1 = box
        corners = np.array([[x0, x1, x1, x0], [y0, y0, y1, y1], [1, 1, 1, 1]])
        moved = corners if self.to_source is None else self.to_source @ corners
        return moved[:2] / moved[2]


def turned(view: View, degrees: int) -> View:
    """Clockwise, by a multiple of 90."""
    for _ in range(degrees // 90):
        back = np.array([[0, 1, 0], [-1, 0, view.image.shape[1]], [0, 0, 1]], float)
        to_source = back if view.to_source is None else view.to_source @ back
        view = View(view.image.rot90(-1, (1, 2)), to_source, (view.rotation + 90) % 360)
    return view._replace(image=view.image.contiguous())


def flattened(image: Tensor, corners: Tensor) -> View:
    """What lies within `(4, 2)` corners, clockwise from the top left, as a scan of about 200 dpi."""
    points = corners.cpu().double().numpy()
    lengths = np.hypot(*(np.roll(points, -1, 0) - points).T)
    width, height = lengths[0::2].mean(), lengths[1::2].mean()
    side = min(width, height)
    zoom = 1.0 if ENVELOPE_HEIGHTS[0] <= side <= ENVELOPE_HEIGHTS[1] else 2 * WORKING_HEIGHT / side
    columns, rows = max(1, round(width * zoom)), max(1, round(height * zoom))
    to_source = _homography(np.array([[0, 0], [columns, 0], [columns, rows], [0, rows]], float), points)

    shrink = min(1.0, 1.5 * zoom)  # or sampling would skip pixels
    source = rescale([image], [shrink])[0].float()
    to_grid = np.array(
        [[2 * shrink / source.shape[3], 0, -1], [0, 2 * shrink / source.shape[2], -1], [0, 0, 1]]
    )
    a, b, c = source.new_tensor(to_grid @ to_source).T[..., None, None]
    across, down = (torch.arange(count, device=image.device) + 0.5 for count in (columns, rows))
    x, y, w = a * across + (b * down[:, None] + c)
    flat = F.grid_sample(
        source, torch.stack([x / w, y / w], 2)[None], "bilinear", "border", align_corners=False
    )
    return View(evenly_lit(flat[0].round_().byte()), to_source)


def evenly_lit(grey: Tensor) -> Tensor:
    """Lift the shadows of a `(1, H, W)` uint8 image, in which faint print would pass for noise.

    The paper's level must follow a shadow's edge exactly: a dark rim would be taken for a frame, and
    removed with the digits that touch it.
    """
    paper = closed(grey[None], PAPER_REACH)[0].float()
    return (PAPER_LEVEL / paper).clamp_(1, MAX_GAIN).mul_(grey).clamp_max_(255).byte()


def _homography(points: np.ndarray, images: np.ndarray) -> np.ndarray:
    equations = [
        row
        for (x, y), (u, v) in zip(points, images, strict=True)
        for row in ([x, y, 1, 0, 0, 0, -u * x, -u * y], [0, 0, 0, x, y, 1, -v * x, -v * y])
    ]
    return np.append(np.linalg.solve(equations, images.flatten()), 1).reshape(3, 3)
