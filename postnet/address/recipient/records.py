"""Writes a piece's destination out as its record."""

import math
from dataclasses import replace
from statistics import median

from postnet.address.recipient.choice import Destination
from postnet.address.search.judge import answers_in, for_review
from postnet.address.tagging.geometry import direction, places_of
from postnet.address.tagging.text_lines import PieceText
from postnet.results import AddressRecord, Line, Record, around, grown

BLOCK_MARGIN = 0.25  # line heights around the ink, so that a crop of the block loses no pale stroke


def reading_angle(destination: Destination, text: PieceText) -> float:
    """Return the radians clockwise in which the destination reads, or else the other text."""
    return direction(places_of(destination.lines or [line for line in text.lines if line.text]))


def record_of(destination: Destination, text: PieceText, source: str) -> Record:
    """Complete a destination's record with its source, rotation, block, lines and sender."""
    lines, block = destination.lines, None
    if lines:
        margin = round(BLOCK_MARGIN * median(line.place.height for line in lines))
        block = grown(around(line.box for line in lines), margin, *text.size)
    return Record(
        **vars(replace(_answer_of(destination), source=source)),
        rotation=-90 * round(math.degrees(reading_angle(destination, text)) / 90) % 360,
        block=block,
        lines=tuple(Line(text=line.text, box=line.box, words=line.words) for line in lines),
        sender=destination.sender,
        roster=destination.roster,
        roster_candidates=destination.roster_candidates,
    )


def _answer_of(destination: Destination) -> AddressRecord:
    """Send a piece to review if the site objects to it, with its address as the one alternative."""
    record = destination.record
    if destination.objection is None:
        return record
    held = for_review("", destination.objection, answers_in(record))
    return replace(held, recipient=record.recipient, addressee=record.addressee, unit=record.unit)
