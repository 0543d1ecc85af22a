"""Scores records against labels."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
from rapidfuzz.distance import Levenshtein

from postnet.address.parsing.cues import RECIPIENT_CUE
from postnet.address.search.confidence import Confidence
from postnet.evaluation.curves import binomial_interval
from postnet.evaluation.particulars import particular_figures
from postnet.io.labels import Label
from postnet.results import Record, around

Outcome = Literal["right", "coarse", "wrong", "review", "error"]
BlockOutcome = Literal["located", "text_added", "text_lost", "added_and_lost", "no_block"]
Pairs = Sequence[tuple[Record, Label]]

SHOWN_ERROR_RATES = (0.001, 0.005, 0.02)
MIN_COVER = 0.85  # of each true line, that a located block holds
MAX_SPILL = 80  # px that it may reach past the true block


def outcome(record: Record, label: Label) -> Outcome:
    """Judge a record: `right` is the true building, and `coarse` a true answer that is less deep."""
    if record.status != "accepted":
        return record.status
    assert record.address is not None
    if not label.is_addressed:
        return "wrong"
    if label.postcode and record.postcode not in (None, label.postcode):
        return "wrong"
    if label.road and record.address.road not in (None, label.road):
        return "wrong"
    if not label.road or record.depth != "building":
        return "coarse"
    if record.address.number != label.number:
        return "wrong"
    return "right" if record.postcode else "coarse"


def block_outcome(record: Record, label: Label) -> BlockOutcome | None:
    """Judge a record's block.

    Jeong, Jang, Lim and Nam's type I error is `text_added`, and their type II `text_lost`.
    """
    boxes = [line.box for line in label.lines if line.box]
    true = label.block or (boxes and around(boxes))
    if not true:
        return None
    if record.block is None:
        return "no_block"
    left, top, right, bottom = record.block
    added = max(true[0] - left, true[1] - top, right - true[2], bottom - true[3]) > MAX_SPILL
    lost = any(
        max(0, min(x1, right) - max(x0, left)) * max(0, min(y1, bottom) - max(y0, top))
        < MIN_COVER * (x1 - x0) * (y1 - y0)
        for x0, y0, x1, y1 in boxes or [true]
    )
    return ("added_and_lost" if lost else "text_added") if added else ("text_lost" if lost else "located")


def character_errors(record: Record, label: Label) -> tuple[int, int]:
    """Count the edits and the true characters, without spaces and cues."""
    read, true = (_characters([line.text for line in one.lines]) for one in (record, label))
    return (Levenshtein.distance(read, true), len(true)) if label.lines else (0, 0)


def summarize(pairs: Pairs) -> dict[str, float]:
    """Give percentages of each outcome and block outcome, of characters misread, and of lines' words."""
    counts = Counter(outcome(record, label) for record, label in pairs)
    figures = {kind: 100 * counts[kind] / len(pairs) for kind in get_args(Outcome)}
    edits, characters = map(sum, zip(*(character_errors(*pair) for pair in pairs), strict=True))
    if characters:
        figures["cer"] = 100 * edits / characters
    if blocks := Counter(filter(None, (block_outcome(*pair) for pair in pairs))):
        figures |= {kind: 100 * blocks[kind] / blocks.total() for kind in get_args(BlockOutcome)}
    figures |= particular_figures(pair for pair in pairs if outcome(*pair) in ("right", "coarse"))
    counted = [
        len(read.words) == len(true.text.split())
        for record, label in pairs
        if len(record.lines) == len(label.lines)
        for read, true in zip(record.lines, label.lines, strict=True)
        if true.text.replace(" ", "").isalnum()  # a symbol parts words in some methods only
    ]
    if counted:
        figures["word_count"] = 100 * sum(counted) / len(counted)
    return {"pieces": len(pairs)} | {name: round(value, 2) for name, value in figures.items()}


def first_guess(record: Record) -> Record:
    """Give the record as it would be with no threshold."""
    unsure = record.reason_code == "low_confidence" and record.alternatives
    return replace(record, status="accepted", **vars(record.alternatives[0])) if unsure else record


def judged_guesses(pairs: Pairs) -> tuple[np.ndarray, np.ndarray]:
    """List the confidence of each answer that only a threshold accepts or refuses, and whether it is true."""
    guesses = []
    for record, label in pairs:
        record = first_guess(record)
        if record.status == "accepted":
            guesses.append((record.confidence, outcome(record, label) != "wrong"))
    return np.array([one for one, _ in guesses], float), np.array([one for _, one in guesses], bool)


def at_error_rates(pairs: Pairs, confidence: Confidence) -> dict[str, dict[str, float]]:
    """Say what each `--max-error` would accept, and the wrong share of that with its exact 95% interval."""
    confidences, right = judged_guesses(pairs)
    rows = {}
    for rate in SHOWN_ERROR_RATES:
        accepted = confidences >= confidence.threshold(rate)
        count, wrong = int(accepted.sum()), int((accepted & ~right).sum())
        low, high = binomial_interval(wrong, count)
        shares = {"accepted": count / len(pairs), "wrong": wrong / max(1, count), "low": low, "high": high}
        rows[f"{rate:.1%}"] = {name: round(100 * share, 3) for name, share in shares.items()}
    return rows


def _characters(lines: list[str]) -> str:
    return "".join("".join(RECIPIENT_CUE.sub("", line) for line in lines).split())
