"""Measures the line, word and symbol stages on typeset pages."""

import random
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from postnet.detection.geometric.clutter import remove_specks
from postnet.ops.components import Regions, ink_of, label_components
from postnet.ops.sampling import crop_boxes
from postnet.pipeline.methods import LINES, WORDS
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.ink.pages import Page, bilevel_scan, typeset
from postnet.synthesis.text.phrases import Phrases

# px at either end: less than the narrowest letter with its gap, and for a line less than two
TOLERANCES = {"lines": 16, "words": 6, "symbols": 6, "gaps": 6}

VARIANTS = ("paper", "default")


class Found(NamedTuple):
    """Boxes on a page."""

    lines: Tensor
    words: Tensor
    symbols: Tensor
    gaps: Tensor


def scanned_pages(
    phrases: Phrases, fonts: FontSet, words: int, seed: int, journal: bool = False
) -> Iterator[tuple[Page, Tensor]]:
    """Typeset pages, with their `(1, 1, H, W)` masks, until they hold `words` words."""
    rng = random.Random(f"pages {seed}")
    while words > 0:
        page = typeset(phrases, fonts, rng, journal=journal)
        words -= len(page.words)
        yield page, torch.from_numpy(bilevel_scan(page.ink, rng))[None, None]


def measure_words(pages: Iterator[tuple[Page, Tensor]]) -> dict[str, dict[str, float]]:
    """Give each variant's percentages of true lines, words, symbols and word gaps found, and their counts."""
    tallies: dict[str, Counter[str]] = {name: Counter() for name in VARIANTS}
    for page, mask in pages:
        for name, tally in tallies.items():
            for kind, found in segment(mask, name)._asdict().items():
                matches = matching(torch.tensor(getattr(page, kind)).view(-1, 4), found, TOLERANCES[kind])
                tally.update({kind: len(matches), f"right_{kind}": int((matches.sum(1) == 1).sum())})
                tally.update({f"false_{kind}": int((~matches.any(0)).sum())})
    return {
        name: {
            key: value
            for kind in Found._fields
            for key, value in (
                (kind, round(100 * tally[f"right_{kind}"] / max(1, tally[kind]), 2)),
                (f"true_{kind}", tally[kind]),
                (f"false_{kind}", tally[f"false_{kind}"]),
            )
        }
        for name, tally in tallies.items()
    }


def segment(mask: Tensor, variant: str) -> Found:
    """Divide a `(1, 1, H, W)` bool page by the `default` or the `paper` variant."""
    divide_block, divide_lines = LINES[variant], WORDS[variant]
    boxes = divide_block(remove_specks(label_components(ink_of(mask)), 1), 1).boxes
    # As in reading, a line is cut with a margin for a rare descender or a closing stop.
    left, top, width, height = crop_boxes(boxes)
    edges = torch.stack([left, top, left + width, top + height], 1).round().long().clamp_min(0)
    cut = [mask[0, :, y0:y1, x0:x1] for x0, y0, x1, y1 in edges.tolist()]
    rows, columns = (max(crop.shape[axis] for crop in cut) for axis in (1, 2))
    crops = [F.pad(crop, (0, columns - crop.shape[2], 0, rows - crop.shape[1])) for crop in cut]
    found = divide_lines(torch.stack(crops), torch.zeros(len(crops), dtype=torch.long))

    def on_page(regions: Regions) -> Tensor:
        return regions.boxes + edges[regions.piece, :2].repeat(1, 2)

    gaps = boxes[found.spaces.piece]
    gaps[:, 0::2] = on_page(found.spaces)[:, :1]
    return Found(boxes, on_page(found.words), on_page(found.symbols), gaps)


def matching(true: Tensor, found: Tensor, tolerance: int) -> Tensor:
    """Tell, in `(T, F)`, whether a found box starts and ends where a true one does, and shares most rows."""
    true, found = true[:, None], found[None]
    offset = found - true
    shared = torch.minimum(true[..., 3], found[..., 3]) - torch.maximum(true[..., 1], found[..., 1])
    spanned = torch.maximum(true[..., 3], found[..., 3]) - torch.minimum(true[..., 1], found[..., 1])
    level = (shared + 4) / spanned >= 0.7
    return (offset[..., 0].abs() <= tolerance) & (offset[..., 2].abs() <= tolerance) & level
