"""Measures the papers' methods alone, also on data that is made to each paper's own description."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import mean
from typing import Any

from torch import Tensor

from postnet.evaluation.metrics import block_outcome
from postnet.evaluation.words import measure_words, scanned_pages
from postnet.io.labels import Label, read_labels
from postnet.papers.virtual_id import NEIGHBOURS, box_similarities, kept_candidates
from postnet.pipeline.composition import block_finder
from postnet.pipeline.methods import PRESETS
from postnet.results import Record, around
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.mail.maker import MailMaker
from postnet.synthesis.mail.piles import save_pile
from postnet.synthesis.mail.plain import AS_DESCRIBED

# The paper on blocks thresholds globally.
AS_PUBLISHED = block_finder(replace(PRESETS["paper"], binarizer="otsu"))
PAPER_PAIRS = 291  # as many as the paper on Virtual ID had
BULK_SHARE = 0.4  # of its pile; it says that one mailing's pieces often follow each other


def measure_as_described(fonts: FontSet, folder: Path, count: int, words: int, seed: int) -> dict[str, Any]:
    """Measure the papers' methods on `count` envelopes of each kind, and journal pages of so many `words`."""
    maker = MailMaker(fonts, 0.0, plain=AS_DESCRIBED)
    list(maker.save(folder / "print", count, seed))
    figures: dict[str, Any] = {"block": measure_block_location(read_labels(folder / "print"))}
    if fonts.writes_by_hand:
        list(MailMaker(fonts, 1.0, plain=AS_DESCRIBED).save(folder / "hand", count, seed))
        figures["hand_block"] = measure_block_location(read_labels(folder / "hand"))
    pairs = min(count, PAPER_PAIRS)
    passes = save_pile(maker, folder, pairs, round(BULK_SHARE * pairs), seed)
    figures["virtual_id"] = measure_virtual_id(*map(read_labels, passes))
    if words:
        figures["words"] = measure_words(scanned_pages(maker.phrases, fonts, words, seed, journal=True))[
            "paper"
        ]
    return figures


def measure_block_location(labels: Sequence[Label]) -> dict[str, float]:
    """Give the percentage of each `BlockOutcome`, for the block before any of its lines is read."""
    outcomes: Counter[str | None] = Counter()
    for label in labels:
        pages, text, in_block, _ = AS_PUBLISHED([label.image()])[0]
        boxes = (text.regions.boxes[in_block] / pages.scales[0]).round().long().tolist()
        outcomes[
            block_outcome(Record(source="", status="review", block=around(boxes) if boxes else None), label)
        ] += 1
    judged = outcomes.total() - outcomes[None]
    return {name: round(100 * count / judged, 2) for name, count in outcomes.items() if name}


def measure_virtual_id(before: list[Label], after: list[Label]) -> dict[str, float]:
    """Give the paper's three figures. It takes both passes in one order, so a piece meets its neighbours."""
    again = {label.same_as: label for label in after}
    start = max(0, len(before) - PAPER_PAIRS) // 2
    before = before[start : start + PAPER_PAIRS]
    stored, ranks, kept = list(map(_line_boxes, before)), [], []
    for place, label in enumerate(before):
        if label.path.name in again:
            first = max(0, place - NEIGHBOURS)
            boxes = _line_boxes(again[label.path.name])
            near = kept_candidates(box_similarities(boxes, stored[first : place + NEIGHBOURS + 1]))
            ranks.append(near.index(place - first) if place - first in near else -1)
            kept.append(len(near))
    if not ranks:
        return {}
    return {
        "paper_top_1": round(100 * mean(rank == 0 for rank in ranks), 2),
        "paper_in_kept": round(100 * mean(rank >= 0 for rank in ranks), 2),
        "paper_kept": round(mean(kept), 2),
    }


def _line_boxes(label: Label) -> Tensor:
    return AS_PUBLISHED([label.image()])[1].boxes
