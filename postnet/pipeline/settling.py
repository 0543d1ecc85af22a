"""Tells whether the first round's answer stands, and else which round's reading is shown."""

from postnet.address.recipient.block import legibility
from postnet.address.tagging.geometry import bounds, distances, level_boxes, places_of
from postnet.address.tagging.text_lines import TextLine
from postnet.pipeline.pages import Reading, Sighting
from postnet.results import Layout

SETTLED = 0.98  # the chance of being the recipient's, below which the rest of a piece is worth reading
NEARBY = 3.0  # line heights, within which unread writing may be the part that a block lacks
LEGIBLE = 0.6  # `legibility` for each character, below which a line may be a stamp that lies askew
CLEARER = 1.15  # times as legible that the second round must be, since it also reads show-through


def is_settled(reading: Reading, sighting: Sighting) -> bool:
    """Tell whether the answer from one block is sure, and nothing unread on the piece could change it."""
    destination, lines = reading.destination, reading.text.lines
    if not reading.is_accepted or sighting.disturbance.spoilt or destination.chance < SETTLED:
        return False
    if sighting.disturbance.unsure_end and destination.ends_in_number:
        return False
    if any(_is_illegible(line) for line in lines if line.text and line not in destination.lines):
        return False
    if destination.evidence and destination.evidence.confirmed and destination.record.recipient:
        return True
    own, unread = places_of(destination.lines), places_of([line for line in lines if not line.text])
    apart = distances(level_boxes(unread, 0), bounds(level_boxes(own, 0)))
    return not (apart <= NEARBY * own[:, 3].mean()).any()


def _is_illegible(line: TextLine) -> bool:
    return legibility([line]) < LEGIBLE * len(line.text.replace(" ", ""))


def better(first: Reading, second: Reading, layout: Layout) -> Reading:
    """Take the second reading, which has seen more. Where neither has an answer, take the more legible."""
    lost = second.destination.record.reason_code in ("no_block", "no_address")
    if not (first.is_accepted or second.is_accepted) and (lost or (layout == "block" and second.text.lines)):
        clearer = CLEARER * legibility(first.destination.lines) > legibility(second.destination.lines)
        # A guess that nothing but its confidence holds back must not outlive the second round's verdict.
        if clearer and (
            layout == "block" or (first.destination.lines and first.destination.evidence is None)
        ):
            return first
    return second._replace(as_it_stands=first.shows(second.destination.lines), block=first.block)
