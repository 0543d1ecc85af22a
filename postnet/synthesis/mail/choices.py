"""Makes the independent choices that a piece is composed from, and holds some combinations out."""

import random
import zlib
from typing import Literal, NamedTuple

KINDS = {
    **{"letter": 18, "window": 9, "large": 5, "postcard": 6, "carton": 4, "bare": 7, "wrap": 3},
    **{"label": 24, "form": 8, "waybill": 28},
}
TABULAR = ("label", "form", "waybill")
CAPTURES = {"scan": 5, "thermal": 1, "photo": 4, "counter": 0}
PARCEL_CAPTURES = {
    "label": {"thermal": 4, "counter": 7},
    "waybill": {"scan": 1, "thermal": 1, "photo": 2, "counter": 14},
}
EVENTS = {"": 86, "returned": 7, "forwarded": 5, "two_pieces": 4}
LETTER_CUES = {"none": 50, "above": 26, "inline": 7, "beside": 8, "tab": 3, "downwards": 2, "two_rows": 4}
TABLE_CUES = {"none": 16, "above": 11, "inline": 9, "beside": 13, "tab": 13, "downwards": 24, "two_rows": 14}
FAULTS = {"blank": 35, "scribbled": 25, "covered": 20, "back": 25}
HELD_OUT_EVERY = 5

Combinations = Literal["all", "training", "held-out"]


class Choices(NamedTuple):
    """What kind of piece is to be composed, and how it is captured."""

    kind: str
    cues: str
    capture: str
    recipient_first: bool  # above the sender, or left of it
    handwritten: bool
    fault: str | None  # why there is no recipient to read
    event: str  # what has happened to it, if anything

    @property
    def is_held_out(self) -> bool:
        """Tell whether training leaves out this combination of kind, cues, capture and order."""
        return zlib.crc32(repr(self[:4]).encode()) % HELD_OUT_EVERY == 0


def weighted(rng: random.Random, weights: dict[str, int]) -> str:
    """Pick a name with a chance in proportion to its weight."""
    return rng.choices(list(weights), list(weights.values()))[0]


def choose(rng: random.Random, handwritten: bool, addressed: bool, combinations: Combinations) -> Choices:
    """Draw a piece's choices from among the `combinations`. One that is not `addressed` gets a fault."""
    while True:
        kind = weighted(rng, KINDS)
        if rng.random() > _suits(kind, handwritten):
            continue
        tabular = kind in TABULAR
        choices = Choices(
            kind,
            weighted(rng, TABLE_CUES if tabular else LETTER_CUES),
            weighted(rng, CAPTURES | PARCEL_CAPTURES.get(kind, {"thermal": int(not handwritten)})),
            rng.random()
            < (
                0.7 if kind == "label" else 0.4 if tabular else 0.35 if kind in ("window", "carton") else 0.08
            ),
            handwritten,
            None if addressed else weighted(rng, FAULTS | {"back": 0} if tabular else FAULTS),
            weighted(rng, EVENTS) if addressed and (not tabular or rng.random() < 0.2) else "",
        )
        if combinations == "all" or choices.is_held_out == (combinations == "held-out"):
            return choices


def _suits(kind: str, handwritten: bool) -> float:
    by_machine = {"window": 0.0, "label": 0.05, "waybill": 0.0, "wrap": 0.0, "bare": 0.3}
    rare = by_machine if handwritten else {"carton": 0.3, "postcard": 0.5, "form": 0.5}
    return rare.get(kind, 1.0)
