"""Gathers all of a piece's lines that are the recipient's, whether or not they hold an address."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from postnet.address.recipient.choice import LIKELY, RETURNED, Destination
from postnet.address.tagging.blocks import Writing, writing_of
from postnet.address.tagging.features import describe_text
from postnet.address.tagging.fields import Party
from postnet.address.tagging.geometry import places_of, reading_order
from postnet.address.tagging.tagger import Tagger
from postnet.address.tagging.text_lines import TextLine
from postnet.address.tagging.texts import MAX_TAGGED_LINES


class OwnLines(NamedTuple):
    """The recipient's lines, in reading order."""

    lines: list[TextLine]
    writing: Writing
    chance: float  # that they are the recipient's


def recipients_lines(
    destination: Destination, tagger: Tagger, is_wanted: Callable[[str], bool] | None = None
) -> OwnLines | None:
    """Gather the chosen block, its copies, and names that stand apart. A returned piece has none.

    With `is_wanted`, it adds the lines whose text is wanted, unless they are the sender's.
    """
    if destination.tagged is None:  # the image shows only an address
        lines = destination.lines
        if not 0 < len(lines) <= MAX_TAGGED_LINES:
            return None
        tags = tagger.tag(describe_text([line.text for line in lines]))
        writing = writing_of([line.choices for line in lines], tags, range(len(lines)))
        parties = np.zeros_like(writing.parties)
        parties[:, Party.RECIPIENT] = 1
        return OwnLines(lines, writing._replace(parties=parties), 1.0)
    piece, tags = destination.tagged
    chances = tags.parties[:, Party.RECIPIENT]
    chosen = destination.lines if destination.record.status == "accepted" else []
    own = [
        index
        for index, line in enumerate(piece.lines)
        if line.text and (chances[index] >= LIKELY or any(line is one for one in chosen))
    ]
    if not own or destination.record.reason_code == RETURNED.code:
        return None
    chance = np.average(chances[own], weights=[len(piece.lines[index].text) for index in own])
    if is_wanted:
        others = np.flatnonzero(tags.parties[:, Party.SENDER] < LIKELY).tolist()
        own += [index for index in others if index not in own and is_wanted(piece.lines[index].text)]
    own = [own[place] for place in reading_order(places_of([piece.lines[index] for index in own]))]
    lines = [piece.lines[index] for index in own]
    return OwnLines(lines, writing_of([line.choices for line in lines], tags, own), float(chance))
