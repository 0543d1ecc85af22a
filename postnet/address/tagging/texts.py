"""Finds the names and the unit in text that holds just one address: typed, or read in a crop."""

from collections.abc import Iterable, Sequence
from itertools import accumulate

from postnet.address.parsing.lattice import Choices
from postnet.address.search.confidence import Confidence
from postnet.address.search.judge import Interpretation
from postnet.address.tagging.blocks import NOTHING, slot_character, writing_of
from postnet.address.tagging.features import describe_text
from postnet.address.tagging.particulars import Copy, Particulars, particulars_of
from postnet.address.tagging.tagger import Tagger
from postnet.results import AddressRecord

MAX_TAGGED_LINES = 40  # attention grows with their square, and no address has a quarter as many
_ANONYMOUS = ("sender_address", "several_addresses", "foreign_address")


def with_particulars(
    found: Interpretation, tagger: Tagger, lines: Sequence[Sequence[Choices]], confidence: Confidence
) -> tuple[AddressRecord, Particulars]:
    """Complete what the directory `found` in all of some lines: the tagger says what the rest of them is."""
    if not found.slots or found.record.reason_code in _ANONYMOUS:
        return found.record, Particulars()
    particulars = text_particulars(tagger, lines, found.slots, confidence)
    return particulars.given_to(found.record), particulars


def text_particulars(
    tagger: Tagger, lines: Sequence[Sequence[Choices]], address: Iterable[int], confidence: Confidence
) -> Particulars:
    """Read what `lines` say besides the `address`, whose slots are counted through all of them."""
    lines = list(filter(None, lines))
    while len(lines) > MAX_TAGGED_LINES:
        lines[-2:] = [[*lines[-2], *lines[-1]]]
    texts = ["".join(map(slot_character, line)).replace(NOTHING, "") for line in lines]
    writing = writing_of(lines, tagger.tag(describe_text(texts)), list(range(len(lines))))
    breaks = {0, *accumulate(1 + len(line) for line in lines)}
    slots = [slot for slot in range(len(writing.text)) if slot not in breaks]
    return particulars_of([Copy(writing, {slots[place] for place in address})], confidence, is_text=True)
