"""Lays a stored picture over a new scan, and finds the place where they differ most.

The pieces of a bulk mailing agree everywhere but in a few characters, so any mean would call them equal.
"""

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.sorting.field import Field, ink_field, upright_box
from postnet.sorting.fingerprint import PALEST, Picture, inside
from postnet.sorting.index import Candidate
from postnet.sorting.scans import Scan
from postnet.vision.skew import rotate
from postnet.vision.windows import window_max

KNOTS = 5  # of the warp along the lines, which follows an uneven belt as time warping would
STEPS = (2.5, 2.0, 0.9)  # px over which each round of the alignment takes its slopes
PATIENT_STEPS = (6.0, 5.0, 4.0, 3.0, 2.5, 2.0, 1.5, 0.9)
SETTLED, SETTLING_ROUNDS = 0.25, 5  # the last round is repeated until it moves less than that many px
LOOSE_STEP = 1.5
ALIGNMENT_POINTS = 1500
ALIGNED, HOPELESS = 0.93, 0.35  # shares of the stored ink that a warp explains
NOISE_MARGIN = 2.0  # median differences on the ink, which count as noise
TOLERANCE = (0.05, 0.2)  # bounds on that, as shares of the darkest ink
EDGE_RUN, EDGE_DEPTH = 21, 0.06  # samples, which is longer than any stroke; and share of the darkest ink
RIM = 4  # px at the top of a line, which the print above it may slide into
SLIDE = 30  # px by which the insert may have moved against what is printed on the envelope


def similarity(picture: Picture, scan: Scan, candidate: Candidate, patient: bool = True) -> float:
    """From 0 to 1: one less the largest difference in ink, over a patch the size of a stroke.

    If the lines do not meet at once, a `patient` comparison searches further for them.
    """
    turn, best = scan.skew[0].cpu(), 0.0
    offsets = _offsets(picture, candidate, turn)
    for offset, steps in ((offsets[0], STEPS), *((one, PATIENT_STEPS) for one in offsets[: 2 * patient])):
        score, explained = _compare(picture, scan, offset, turn, steps)
        best = max(best, score)
        if explained >= ALIGNED or (explained < HOPELESS and steps is PATIENT_STEPS):
            break
    return best


def _offsets(picture: Picture, candidate: Candidate, turn: Tensor) -> Tensor:
    """`(K, 2)` from the picture's level frame to the scan's, by each line that agrees, its own first."""
    stored = torch.stack(
        rotate(candidate.stored_centres[:, 0], candidate.stored_centres[:, 1], torch.tensor(-picture.skew))
    )
    own = torch.stack(rotate(candidate.own_centres[:, 0], candidate.own_centres[:, 1], -turn))
    return (own - stored).T[
        inside(stored[:1], stored[1:], picture.lines, 0.0)[0].int().argsort(descending=True, stable=True)
    ]


def _compare(
    picture: Picture, scan: Scan, offset: Tensor, turn: Tensor, steps: tuple[float, ...]
) -> tuple[float, float]:
    x, y = picture.points()
    cores = picture.lines + torch.tensor([-2, RIM, 2, -1])
    text, in_rows = inside(x, y, cores, 0.0), ((cores[:, 1] <= y) & (y <= cores[:, 3])).any(1)
    x, y = x + offset[0], y + offset[1]
    region = torch.stack([x[0, 0], y[0, 0], x[0, -1], y[-1, 0]])
    needed = upright_box(region[None], turn[None], 2)
    field = scan.field if scan.field.holds(needed) else ink_field(scan.image, needed)
    field = field._replace(darkness=field.darkness.cpu())

    lines, stored_lines = scan.level_boxes.cpu(), picture.lines + offset.repeat(2)
    middle = (lines[:, 1:2] + lines[:, 3:]) / 2
    level = (stored_lines[:, 1] < middle) & (middle < stored_lines[:, 3])
    if (level & (lines[:, :1] < stored_lines[:, 2]) & (lines[:, 2:3] > region[2] + SLIDE)).any():
        return 0.0, 1.0  # a line runs on past the picture
    # What is at the picture's top edge, as a cue or a barcode is, may have been outside it the first time.
    others = ~level.any(1) & (middle[:, 0] > region[1] + SLIDE / 2)
    from_the_left = x >= stored_lines[:, 0].min() - SLIDE / 2
    continued = inside(x, y, lines[level.any(1)], 0.0) & in_rows[:, None] & from_the_left
    written = continued | (inside(x, y, lines[others], 0.0) & ~in_rows[:, None])
    row, column = (text | written).nonzero().unbind(1)
    x, y, stored, own = x[0, column], y[row, 0], picture.ink[row, column], text[row, column]
    knot = (x - region[0]) / (region[2] - region[0] + 1) * (KNOTS - 1)
    down = (y - region[1]) / (region[3] - region[1] + 1) - 0.5
    basis = torch.cat([(1 - (knot[:, None] - torch.arange(KNOTS)).abs()).clamp_min(0), down[:, None]], 1)
    some = own.nonzero()[:: max(1, int(own.sum()) // ALIGNMENT_POINTS), 0]
    shifts, tone = _align(field, x[some], y[some], turn, basis[some], stored[some], steps)
    seen = (_tones(field, x + basis @ shifts[0], y + basis @ shifts[1], turn, steps[-1])[0] @ tone).clamp(
        0, 1
    )

    # A line that goes on is compared as it stands. Any other may have slid there from nearby.
    expected = stored
    if others.any():
        apart = picture.ink * ~inside(*picture.points(), picture.lines, 2.0)
        slid = 2 * window_max(apart[None, None], round(SLIDE / picture.pitch))[0, 0, row, column]
        expected = torch.where(in_rows[row], stored, torch.maximum(stored, slid))
    extra = (seen - expected.clamp_min(PALEST)) * written[row, column]
    noise = (stored - seen)[own & (stored > 0)].abs().nanmedian().nan_to_num()
    tolerance = (NOISE_MARGIN * noise).clamp(*TOLERANCE)
    excess = torch.zeros_like(picture.ink)
    excess[row, column] = (torch.maximum((stored - seen) * own, extra) - tolerance).clamp_min(0)
    # A long straight difference is the edge of a window that slid into a line.
    runs = F.pad((excess >= EDGE_DEPTH).cumsum(1), (1, 0))
    excess[(runs[:, EDGE_RUN:] - runs[:, :-EDGE_RUN] == EDGE_RUN).any(1)] = 0
    worst = F.avg_pool2d(excess.square()[None], 3, 1, 1, divisor_override=2).max().sqrt()
    explained = 1 - ((stored - seen) * own).square().sum() / (stored * own).square().sum().clamp_min(1e-6)
    return max(0.0, min(1 - float(worst), float(explained) * abs(float(explained)))), float(explained)


def _align(
    field: Field, x: Tensor, y: Tensor, turn: Tensor, basis: Tensor, wanted: Tensor, steps: tuple[float, ...]
) -> tuple[Tensor, Tensor]:
    """Gauss-Newton on the warp, the gain and the softness. Returns `(2, B)` shifts and the tone's weights."""
    shifts, tone = torch.zeros(2, basis.shape[1]), torch.zeros(3)
    rigid = torch.zeros(KNOTS + 1, 3)
    rigid[:KNOTS, 0], rigid[:KNOTS, 1], rigid[KNOTS, 2] = 1, torch.linspace(-1, 1, KNOTS), 1
    for step in (*steps, *[steps[-1]] * SETTLING_ROUNDS):
        # While the lines are far apart, free knots would let each part slip by a character.
        freedom = rigid if step > LOOSE_STEP else torch.eye(KNOTS + 1)
        tones, slopes = _tones(field, x + basis @ shifts[0], y + basis @ shifts[1], turn, step)
        terms = torch.cat([tones, *(slopes[..., None] * (basis @ freedom))], 1)
        normal = terms.T @ terms
        ridge = (1e-4 * normal.diagonal().mean() + 1e-6) * torch.eye(len(normal))
        solution = torch.linalg.solve(normal + ridge, terms.T @ wanted)
        tone = solution[:3]
        move = (solution[3:].view(2, -1) @ freedom.T / tone[0].clamp_min(0.5)).clamp(-step, step)
        shifts += move
        if step == steps[-1] and float((basis @ move.T).abs().max()) < SETTLED:
            break
    return shifts, tone


def _tones(field: Field, x: Tensor, y: Tensor, turn: Tensor, step: float) -> tuple[Tensor, Tensor]:
    """At level points: ink, curvature and a constant as the last axis, and two slopes as the first."""
    offsets = torch.tensor([[0, step, -step, 0, 0], [0, 0, 0, step, -step]]).view(2, 5, *[1] * x.dim())
    ink, right, left, below, above = field.at(*rotate(x + offsets[0], y + offsets[1], turn))
    curvature = (right + left + below + above - 4 * ink) / step**2
    return torch.stack([ink, curvature, torch.full_like(ink, 0.1)], -1), torch.stack(
        [right - left, below - above]
    ) / (2 * step)
