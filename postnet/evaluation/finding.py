"""Measures the finding of lines and the choice of the recipient, by kind of mail."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from postnet.address.recipient.choice import LIKELY
from postnet.address.tagging.text_lines import TextLine
from postnet.io.labels import Label, PlacedLine, known_lines
from postnet.pipeline.pages import Reading

FOUND_SHARE = 0.85  # of a line's length, that found lines of about its height must cover
MAX_HEIGHT_ERROR = 1.6
_ALONG = np.linspace(0.025, 0.975, 20)[:, None]


def roles_of(lines: Sequence[TextLine], label: Label) -> list[str]:
    """Give each line read the role of the labelled line that it covers most of, or none."""
    known = known_lines(label)
    if not (lines and known):
        return [""] * len(lines)
    cover = covered(lines, known, np.inf).sum(2) * [
        math.dist(one.corners[0], one.corners[1]) for one in known
    ]
    roles = [one.role if label.is_addressed or not one.role.startswith("recipient") else "" for one in known]
    return [roles[own.argmax()] if own.any() else "" for own in cover]


def tally(reading: Reading, label: Label) -> Counter[str]:
    """Count one piece's lines and choices. The geometric finder is only asked for the recipient's lines."""
    counts, lines = Counter(pieces=1, addressed=int(label.is_addressed)), reading.text.lines
    known = [line for line in known_lines(label) if not (line.partial or line.struck)]
    if known:
        found = covered(lines, known, MAX_HEIGHT_ERROR).any(0).mean(1) >= FOUND_SHARE
        own = np.array([line.role == "recipient" for line in known])
        counts.update(own=own.sum(), own_found=(found & own).sum())
        if label.all_lines and reading.text.whole:
            true = covered(lines, label.all_lines, np.inf).any((1, 2))
            counts.update(lines=len(known), lines_found=found.sum(), seen=len(lines), seen_true=true.sum())
    destination = reading.destination
    chose = bool(destination.weighed) and destination.chance >= LIKELY
    if known or not label.is_addressed:
        roles = set(roles_of(destination.lines, label)) if chose else set()
        right = bool(roles & {"recipient", "recipient_copy", "routing"}) and label.is_addressed
        counts.update(
            judged=1,
            chosen_right=right if label.is_addressed else not chose,
            chosen_other=chose and not right,
        )
    if label.sender:
        given = destination.sender and (destination.sender.road, destination.sender.number)
        counts.update(
            senders=1, senders_right=given == label.sender, senders_wrong=given not in (None, label.sender)
        )
    return counts


def by_kind(labels: Sequence[Label], tallies: Sequence[Counter[str]]) -> dict[str, dict[str, float]]:
    """Turn the tallies into percentages for each kind and for all; docs/evaluation.md defines them."""
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for label, counts in zip(labels, tallies, strict=True):
        for kind in filter(None, (label.kind, "all")):
            totals[kind].update(counts)
    shares = {
        "lines_found": ("lines_found", "lines"),
        "recipient_lines_found": ("own_found", "own"),
        "found_are_lines": ("seen_true", "seen"),
        "chosen_right": ("chosen_right", "judged"),
        "chosen_other": ("chosen_other", "judged"),
        "right": ("right", "addressed"),
        "wrong": ("wrong", "pieces"),
        "sender_right": ("senders_right", "senders"),
        "sender_wrong": ("senders_wrong", "senders"),
    }
    return {
        kind: {"pieces": counts["pieces"]}
        | {
            name: round(100 * float(counts[part] / counts[whole]), 2)
            for name, (part, whole) in shares.items()
            if counts[whole]
        }
        for kind, counts in sorted(totals.items(), key=lambda item: (item[0] == "all", item[0]))
    }


def covered(lines: Sequence[TextLine], known: Sequence[PlacedLine], growth: float) -> np.ndarray:
    """Tell, in `(read, known, 20)`, whether a line read holds each point along the middle of a known one."""
    corners = np.array([line.corners for line in known])
    start, end = (corners[:, 0] + corners[:, 3]) / 2, (corners[:, 1] + corners[:, 2]) / 2
    points = start[:, None] + _ALONG * (end - start)[:, None]
    x, y, length, height, angle = np.array([line.place for line in lines]).reshape(-1, 5).T[..., None, None]
    dx, dy = points[..., 0] - x, points[..., 1] - y
    along, down = dx * np.cos(angle) + dy * np.sin(angle), dy * np.cos(angle) - dx * np.sin(angle)
    ratio = height / np.linalg.norm(corners[:, 3] - corners[:, 0], axis=1).clip(1)[:, None]
    return (
        (2 * abs(along) <= length + height / 2)
        & (2 * abs(down) <= height)
        & (np.maximum(ratio, 1 / ratio) <= growth)
    )
