"""Brings a destination that was read in any pose to a scale and angle at which it can be fingerprinted.

Two photos of one label share no geometry, so the lines that were read stand in for it.
"""

from collections.abc import Sequence

import numpy as np
import torch
from rapidfuzz import fuzz
from torch import Tensor

from postnet.address.tagging.geometry import bounds, direction, level_boxes, places_of
from postnet.address.tagging.text_lines import TextLine
from postnet.mailroom.matching.fingerprint import Picture
from postnet.mailroom.matching.index import Candidate
from postnet.mailroom.matching.scans import Scan, scan_of
from postnet.mailroom.matching.verification import Likeness, Verifier
from postnet.ops.warping import Window, view_through, warped

LEVELLED_HEIGHT = 30  # px, as a usual envelope's lines are at 200 dpi
LEVELLED_MARGIN = 90  # px
MAX_LEVELLED_SIDE = 2000  # px, however long the lines are
SAME_LINE = 60  # percent of its text that a line shares with its earlier reading
HEIGHT_WEIGHT = 0.3  # a line's height is less certain than its ends
PARTIAL_WEIGHT = 0.1  # of a line that one reading found only a part of
MAX_STRETCH = 1.8


def levelled_scan(image: Tensor, lines: Sequence[TextLine]) -> Scan:
    """Scan the lines of a `(1, H, W)` uint8 image upright, and at a usual size."""
    places = places_of(lines)
    angle = direction(places)
    boxes = level_boxes(places, angle)
    near, far = bounds(boxes).reshape(2, 2)
    zoom = min(
        LEVELLED_HEIGHT / float(np.median(places[:, 3])), MAX_LEVELLED_SIDE / float((far - near).max())
    )
    near, far = near - LEVELLED_MARGIN / zoom, far + LEVELLED_MARGIN / zoom
    (left, top), (width, height) = near.tolist(), (far - near).tolist()
    view = view_through(image, Window(left, top, width, height, angle, zoom))
    return _scan(view, (boxes - np.tile(near, 2)) * zoom)


def likeness_by_lines(
    image: Tensor, lines: Sequence[TextLine], picture: Picture, texts: Sequence[str]
) -> Likeness | None:
    """Compare a piece with a stored picture. Give None if its lines cannot be laid over the picture's."""
    if not (laid := scan_as_pictured(image, lines, picture, texts)):
        return None
    scan, offset = laid
    return Verifier(scan).likeness(picture, Candidate(0, 0.0, np.zeros((1, 2), np.float32), offset[None]))


def scan_as_pictured(
    image: Tensor, lines: Sequence[TextLine], picture: Picture, texts: Sequence[str]
) -> tuple[Scan, np.ndarray] | None:
    """Lay the lines over a picture's, which read as `texts`. Give that scan, and its offset from the picture.

    None if no line reads alike, or if no likely view of the piece would make them meet.
    """
    corner = np.array([picture.left, picture.top]) - LEVELLED_MARGIN
    stored, seen, weights = [], [], []
    for box, text in zip(picture.lines - np.tile(corner, 2), texts, strict=False):
        likeness, place, again = max((fuzz.ratio(text, line.text), line.place, line.text) for line in lines)
        if likeness >= SAME_LINE:
            (x0, y0, x1, y1), half = box, place.length / 2
            stored += [(x0, (y0 + y1) / 2), (x1, (y0 + y1) / 2), ((x0 + x1) / 2, y0), ((x0 + x1) / 2, y1)]
            seen += [
                place.point(-half),
                place.point(half),
                *(place.point(0, way * place.height / 2) for way in (-1, 1)),
            ]
            is_whole = abs(len(text.replace(" ", "")) - len(again.replace(" ", ""))) <= 1
            weights += [1, 1, HEIGHT_WEIGHT, HEIGHT_WEIGHT] if is_whole else [PARTIAL_WEIGHT] * 4
    if not stored:
        return None
    weight = np.array(weights)[:, None]
    fitted = np.linalg.lstsq(
        np.column_stack([stored, np.ones(len(stored))]) * weight, np.array(seen) * weight
    )[0]
    most, least = np.linalg.svd(fitted[:2], compute_uv=False)
    if most > MAX_STRETCH * least:
        return None
    to_source = fitted.T
    rows, columns = (round(count * picture.pitch) + 2 * LEVELLED_MARGIN for count in picture.ink.shape)
    corners = (np.array([line.place.corners() for line in lines]) - fitted[2]) @ np.linalg.inv(fitted[:2])
    boxes = np.concatenate([corners[:, [0, 3], :1].mean(1), corners[:, :2, 1:].mean(1)], 1)
    boxes = np.concatenate([boxes, corners[:, 1:3, :1].mean(1), corners[:, 2:, 1:].mean(1)], 1)
    return _scan(warped(image, to_source.tolist(), columns, rows, 1 / most), boxes), -corner.astype(
        np.float32
    )


def _scan(image: Tensor, boxes: np.ndarray) -> Scan:
    level = torch.tensor(boxes, dtype=torch.float32, device=image.device)
    return scan_of(image, 1.0, level, torch.zeros_like(level[:, 0]))
