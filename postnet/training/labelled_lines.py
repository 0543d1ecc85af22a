"""Cuts lines from labelled mail as the reader's own finders do, and gives each its true text."""

import math
from collections.abc import Iterator, Sequence

import torch
from torch import Tensor
from torchvision.ops import box_iou

from postnet.detection.geometric.finder import BlockFinder
from postnet.detection.learned.cutting import as_lines, cut_evenly
from postnet.detection.learned.finder import LineFinder
from postnet.detection.learned.maps import offsets, selected
from postnet.io.labels import Label, LabelledLine, PlacedLine, known_lines
from postnet.ops.sampling import cut_lines
from postnet.recognition.encoder import LINE_HEIGHT
from postnet.results import Layout

MIN_OVERLAP = 0.45  # intersection over union at which a found line takes a labelled one's text
END_REACH = 0.5  # line heights by which the ends of a detected line may miss the labelled one's
LEAST_HEIGHT = 9  # px; nobody could read less


@torch.no_grad()
def labelled_lines(label: Label, layout: Layout, finder: LineFinder) -> Iterator[tuple[Tensor, str]]:
    """Yield each labelled line that a finder cuts whole, as `(1, 32, w)` uint8 with its true text.

    The learned `finder` is asked where the geometric one misses any. A line that both find then comes twice.
    """
    image = label.image()
    pairs = [] if label.all_lines else list(_geometric(image, layout, label.lines))
    wanted = [line for line in known_lines(label) if line.text and not (line.struck or line.partial)]
    if len(pairs) < len(wanted):
        pairs += _learned(image, finder, wanted)
    return (((crop * 255).round().byte(), text) for crop, text in pairs)


def _geometric(image: Tensor, layout: Layout, lines: Sequence[LabelledLine]) -> Iterator[tuple[Tensor, str]]:
    found = BlockFinder().find([image], layout)[1]
    crops = cut_lines([image], found, LINE_HEIGHT)
    for line in lines:
        if line.box is None or not crops:
            continue
        overlap, index = box_iou(torch.tensor([line.box]), found.boxes)[0].max(0)
        x0, y0, x1, y1 = found.boxes[index].tolist()
        whole = max(x0 - line.box[0], line.box[2] - x1) <= 0.3 * min(y1 - y0, 40)
        if overlap >= MIN_OVERLAP and whole:
            yield crops[index], line.text


def _learned(image: Tensor, finder: LineFinder, lines: Sequence[PlacedLine]) -> Iterator[tuple[Tensor, str]]:
    (found,) = finder([image])
    if len(found.score) == 0:
        return
    corners = torch.tensor([line.corners for line in lines], dtype=torch.float32)
    ends = (corners[:, [0, 1]] + corners[:, [3, 2]]) / 2
    along, across = (own.view(-1, len(lines), 2) for own in offsets(found, ends.flatten(0, 1)))
    missed = (
        torch.hypot(along.abs() - found.length[:, None, None] / 2, across).amax(2) / found.height[:, None]
    )
    miss, nearest = missed.masked_fill(along.prod(2) > 0, math.inf).min(0)
    backwards = along[nearest, torch.arange(len(lines)), 0] > 0
    own = selected(found, nearest)
    own = own._replace(angle=own.angle + math.pi * backwards)
    crops = cut_evenly([image], as_lines(own, 0 * nearest), [line.light for line in lines], LINE_HEIGHT)
    usable = ((miss <= END_REACH) & (own.height >= LEAST_HEIGHT)).tolist()
    yield from ((crop, line.text) for crop, line, kept in zip(crops, lines, usable, strict=True) if kept)
