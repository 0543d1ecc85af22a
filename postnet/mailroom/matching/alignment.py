"""Finds the warp, gain and softness that make a new scan look most like a stored picture.

The systems are tiny, and are solved on the host.
"""

from typing import NamedTuple

import numpy as np

from postnet.mailroom.matching.field import Sampler

KNOTS = 5  # of the warp along the lines, which follows an uneven belt as time warping would
STEPS = (2.5, 2.0, 0.9)  # px over which each round takes its slopes
PATIENT_STEPS = (6.0, 5.0, 4.0, 3.0, 2.5, 2.0, 1.5, 0.9)
CONVERGED, SETTLING_ROUNDS = 0.25, 5  # the last round is repeated until it moves less than that many px
CLOSE, UNLIKE = 0.06, 0.3  # shares of the ink left unexplained, at which coarse rounds and all rounds end
LOOSE_STEP = 1.5
POINTS = 900
_CROSS = np.array([[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]], np.float32)[:, :, None]
_FREE = np.eye(KNOTS + 1, dtype=np.float32)
# While the lines are far apart, free knots would let each part slip by a character.
_RIGID = np.array([[1] * KNOTS + [0], [*np.linspace(-1, 1, KNOTS), 0], [0] * KNOTS + [1]], np.float32)


class _Fit(NamedTuple):
    shifts: np.ndarray  # (2, KNOTS + 1)
    tone: np.ndarray  # weights of the ink, its curvature and a constant


def aligned(
    sample: Sampler,
    points: np.ndarray,
    region: np.ndarray,
    stored: np.ndarray,
    own: np.ndarray,
    steps: tuple[float, ...],
) -> np.ndarray:
    """Sample the scan at `(2, P)` `points` of a `region`, fitted to the `stored` ink of the `own` ones."""
    along, down = (points - region[:2, None]) / (region[2:, None] - region[:2, None] + 1)
    hats = (1 - abs(along * (KNOTS - 1) - np.arange(KNOTS, dtype=np.float32)[:, None])).clip(0)
    basis = np.vstack([hats, down - 0.5])
    some = np.flatnonzero(own)[:: max(1, own.sum() // POINTS)]
    fit = _fitted(sample, points[:, some], basis[:, some], stored[some], steps)
    return (fit.tone @ _tones(sample, points + fit.shifts @ basis, steps[-1])[0]).clip(0, 1)


def _fitted(
    sample: Sampler, points: np.ndarray, basis: np.ndarray, wanted: np.ndarray, steps: tuple[float, ...]
) -> _Fit:
    """Fit the warp and the tone by Gauss-Newton steps."""
    shifts, tone = np.zeros((2, KNOTS + 1), np.float32), np.zeros(3, np.float32)
    settled = False
    for step in (*steps, *[steps[-1]] * SETTLING_ROUNDS):
        if settled and step > steps[-1]:
            continue
        freedom = _RIGID if step > LOOSE_STEP else _FREE
        tones, slopes = _tones(sample, points + shifts @ basis, step)
        terms = np.vstack([tones, *(slopes[:, None] * (freedom @ basis))])
        normal = terms @ terms.T
        normal.flat[:: len(normal) + 1] += 1e-4 * normal.trace() / len(normal) + 1e-6
        solution = np.linalg.solve(normal, terms @ wanted)
        tone = solution[:3]
        move = (solution[3:].reshape(2, -1) @ freedom / max(tone[0], 0.5)).clip(-step, step)
        shifts += move
        moved, left = abs(move @ basis).max(initial=0), wanted - solution @ terms
        settled = steps is STEPS and moved < 4 * CONVERGED and left @ left < CLOSE * (wanted @ wanted)
        if step == steps[-1] and (moved < CONVERGED or left @ left > UNLIKE * (wanted @ wanted)):
            break
    return _Fit(shifts, tone)


def _tones(sample: Sampler, points: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Give the `(3, P)` ink, curvature and a constant, and the `(2, P)` slopes."""
    ink, right, left, below, above = sample(points[:, None] + step * _CROSS)
    curvature = (right + left + below + above - 4 * ink) / step**2
    return np.array([ink, curvature, np.full_like(ink, 0.1)]), np.array([right - left, below - above]) / (
        2 * step
    )
