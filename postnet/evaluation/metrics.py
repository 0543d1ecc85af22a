"""Scores records against labels."""

from collections import Counter
from collections.abc import Sequence
from typing import Literal, get_args

from rapidfuzz.distance import Levenshtein

from postnet.address.addressee import without_recipient_cue
from postnet.labels import Label
from postnet.results import Record

Outcome = Literal["right", "coarse", "wrong", "review", "error"]


def outcome(record: Record, label: Label) -> Outcome:
    """`right` is the true building, and `coarse` a true answer that is less deep than that."""
    if record.status != "accepted":
        return record.status
    assert record.address is not None
    if not (label.lines or label.road or label.postcode):  # the piece has no destination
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


def summarize(pairs: Sequence[tuple[Record, Label]]) -> dict[str, float]:
    """Percentages of pieces by outcome, and `cer`: of characters misread, spaces aside."""
    counts = Counter(outcome(record, label) for record, label in pairs)
    figures = {kind: 100 * counts[kind] / len(pairs) for kind in get_args(Outcome)}
    texts = [
        (_characters([line.text for line in record.lines]), _characters([line.text for line in label.lines]))
        for record, label in pairs
        if label.lines
    ]
    if characters := sum(len(true) for _, true in texts):
        figures["cer"] = 100 * sum(Levenshtein.distance(read, true) for read, true in texts) / characters
    return {"pieces": len(pairs)} | {name: round(value, 2) for name, value in figures.items()}


def _characters(lines: list[str]) -> str:
    return "".join("".join(map(without_recipient_cue, lines)).split())
