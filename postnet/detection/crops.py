"""Finds the one line in a crop, whatever margins its data set gave it."""

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.detection.learned.cutting import as_lines
from postnet.detection.learned.maps import Detections
from postnet.ops.lines import Lines

EXTREME_SHARE = 0.002  # of the pixels, darkest or lightest, which may be specks
INK_DEPTH = 0.35  # of the way from the paper to the darkest ink
LEAST_HEIGHT = 0.25  # of the crop: a lone dash is not blown up to fill a line


def single_lines(crops: list[Tensor]) -> tuple[list[Tensor], Lines]:
    """Take all the ink of each `(1, H, W)` uint8 crop for one level line.

    It returns the crops as dark on light, with paper all round, and their lines as a finder gives them.
    """
    images, boxes = zip(*map(_with_ink_box, crops), strict=True)
    first, last = torch.tensor(boxes).view(-1, 2, 2).unbind(1)
    (length, height), none = (last - first).unbind(1), torch.zeros(len(crops))
    found = Detections((first + last) / 2, length, height, none, none + 1, none, none)
    return list(images), as_lines(found, torch.arange(len(crops)))


def _with_ink_box(crop: Tensor) -> tuple[Tensor, list[float]]:
    shares = torch.tensor([EXTREME_SHARE, 0.5, 1 - EXTREME_SHARE])
    reached = crop.flatten().bincount(minlength=256).cumsum(0)
    darkest, middle, lightest = torch.searchsorted(reached, shares * crop.numel()).tolist()
    # Bold ink may fill most of a crop, and a frame its rim, but seldom both.
    rim = torch.cat([crop[0, 0], crop[0, -1], crop[0, :, 0], crop[0, :, -1]])
    dark, paper = sorted([middle, int(rim.median())])
    if lightest - paper > paper - darkest:
        crop, darkest, paper = 255 - crop, 255 - lightest, 255 - dark
    ink = crop[0] <= paper - INK_DEPTH * (paper - darkest)
    columns, rows = ink.any(0).nonzero(), ink.any(1).nonzero()
    x0, y0, x1, y1 = int(columns[0]), int(rows[0]), int(columns[-1]) + 1, int(rows[-1]) + 1
    more = max(0.0, LEAST_HEIGHT * len(ink) - (y1 - y0)) / 2
    margin = round(y1 - y0 + 2 * more)
    box = [edge + margin for edge in (x0, y0 - more, x1, y1 + more)]
    return F.pad(crop, [margin] * 4, value=paper), box
