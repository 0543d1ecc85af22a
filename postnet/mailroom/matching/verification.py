"""Lays a stored picture over a new scan, and finds the place where they differ most.

The pieces of a bulk mailing agree everywhere but in a few characters, so any mean would call them equal.
"""

import math
from typing import NamedTuple

import numpy as np
import torch

from postnet.mailroom.matching.alignment import PATIENT_STEPS, STEPS, aligned
from postnet.mailroom.matching.field import Sampler, ink_field
from postnet.mailroom.matching.fingerprint import PALEST, Picture, inside
from postnet.mailroom.matching.index import Candidate
from postnet.mailroom.matching.scans import Scan
from postnet.ops.windows import window_max

ALIGNED, HOPELESS = 0.93, 0.35  # shares of the stored ink that a warp explains
NOISE_MARGIN = 2.0  # median differences on the ink, which count as noise
TOLERANCE = (0.05, 0.2)  # bounds on that, as shares of the darkest ink
EDGE_RUN, EDGE_DEPTH = 21, 0.06  # samples, which is longer than any stroke; and share of the darkest ink
CORE = np.array([-2, 4, 2, -1])  # px; the print above a line may slide into the top of its box
SLIDE = 30  # px by which the insert may have moved against what is printed on the envelope


class Likeness(NamedTuple):
    """How well a scan agrees with a stored picture; 1 is wholly."""

    similarity: float
    explained: float  # the share of the stored ink that the scan accounts for


class Verifier:
    """Compares one scan with stored pictures."""

    def __init__(self, scan: Scan) -> None:
        self._image, self._field = scan.image, scan.field
        self._skew, self._lines = float(scan.skew[0]), scan.level_boxes.cpu().numpy()

    def likeness(self, picture: Picture, candidate: Candidate, patient: bool = True) -> Likeness:
        """Compare the scan with a candidate's picture.

        The similarity is one less the largest difference in ink, over a patch the size of a stroke.

        If the lines do not meet at once, a `patient` comparison searches further for them.
        """
        best, offsets = Likeness(0.0, 0.0), self._offsets(picture, candidate)
        for offset, steps in ((offsets[0], STEPS), *((one, PATIENT_STEPS) for one in offsets[: 2 * patient])):
            score, explained = self._compare(picture, offset, steps)
            best = max(best, Likeness(score, explained))
            if explained >= ALIGNED or (explained < HOPELESS and steps is PATIENT_STEPS):
                break
        return best

    def _offsets(self, picture: Picture, candidate: Candidate) -> np.ndarray:
        """Give `(K, 2)` offsets from the picture to the scan, by each line that agrees, its own first."""
        stored, own = (
            _turned(candidate.stored_centres, -picture.skew),
            _turned(candidate.own_centres, -self._skew),
        )
        pictured = (
            ((picture.lines[:, None, :2] <= stored) & (stored <= picture.lines[:, None, 2:])).all(2).any(0)
        )
        return (own - stored)[np.argsort(~pictured, stable=True)]

    def _compare(self, picture: Picture, offset: np.ndarray, steps: tuple[float, ...]) -> tuple[float, float]:
        """Give the similarity, and the share of the stored ink that the scan explains."""
        x, y = picture.points()
        region, cores = np.array([x[0], y[0], x[-1], y[-1]]), picture.lines + CORE
        lines = self._lines - np.tile(offset, 2)
        middle = (lines[:, 1:2] + lines[:, 3:]) / 2
        level = (picture.lines[:, 1] < middle) & (middle < picture.lines[:, 3])
        if (level & (lines[:, :1] < picture.lines[:, 2]) & (lines[:, 2:3] > region[2] + SLIDE)).any():
            return 0.0, 0.0  # a line runs on past the picture
        # What is at the picture's top edge, as a cue or a barcode is, may have been outside it before.
        others = ~level.any(1) & (middle[:, 0] > region[1] + SLIDE / 2)
        text, in_rows = inside(x, y, cores), ((cores[:, 1:2] <= y) & (y <= cores[:, 3:])).any(0)[:, None]
        continued = inside(x, y, lines[level.any(1)]) & in_rows & (x >= picture.lines[:, 0].min() - SLIDE / 2)
        written = continued | (inside(x, y, lines[others]) & ~in_rows)

        where = row, column = np.nonzero(text | written)
        stored, own, moved = picture.ink[where], text[where], region + np.tile(offset, 2)
        points = np.array([x[column], y[row]]) + offset[:, None]
        seen = aligned(self._sampler(points), points, moved, stored, own, steps)
        # A line that goes on is compared as it stands. Any other may have slid there from nearby.
        expected = (
            np.where(in_rows[row, 0], stored, np.maximum(stored, _slid_print(picture)[where]))
            if others.any()
            else stored
        )
        missing, extra = (stored - seen) * own, (seen - expected.clip(PALEST)) * written[where]
        on_ink = abs(missing[own & (stored > 0)])
        tolerance = np.clip(NOISE_MARGIN * np.median(on_ink) if len(on_ink) else 0, *TOLERANCE)
        excess = np.zeros_like(picture.ink)
        excess[where] = (np.maximum(missing, extra) - tolerance).clip(0)
        explained = 1 - float(missing @ missing / max(stored[own] @ stored[own], 1e-6))
        return max(0.0, min(1 - _worst_patch(excess), explained * abs(explained))), explained

    def _sampler(self, points: np.ndarray) -> Sampler:
        """Sample a field that holds the `(2, P)` level points.

        It is kept, as the next picture is much alike.
        """
        if points.size:
            x, y = _turned(points.T, self._skew).T
            if not self._field.holds(needed := (x.min() - 4, y.min() - 4, x.max() + 4, y.max() + 4)):
                self._field = ink_field(
                    self._image, (needed[0] - SLIDE, needed[1] - SLIDE, needed[2] + SLIDE, needed[3] + SLIDE)
                )
        return self._field.levelled(self._skew)


def _turned(points: np.ndarray, angle: float) -> np.ndarray:
    cos, sin = math.cos(angle), math.sin(angle)
    return points @ np.array([[cos, sin], [-sin, cos]], np.float32)


def _slid_print(picture: Picture) -> np.ndarray:
    """Give the darkest that each sample could be, if what lies outside the lines has slid."""
    apart = picture.ink * ~inside(*picture.points(), picture.lines + np.array([-2, -2, 2, 2]))
    return 2 * window_max(torch.from_numpy(apart)[None, None], round(SLIDE / picture.pitch))[0, 0].numpy()


def _worst_patch(excess: np.ndarray) -> float:
    # A long straight difference is the edge of a window that slid into a line.
    for row in np.flatnonzero((deep := excess >= EDGE_DEPTH).sum(1) >= EDGE_RUN):
        excess[row] *= b"\1" * EDGE_RUN not in deep[row].tobytes()
    squares = np.pad(excess * excess, 1)
    rows = squares[:-2] + squares[1:-1] + squares[2:]
    return math.sqrt((rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]).max() / 2)
