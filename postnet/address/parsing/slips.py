"""Finds the listed roads that are one slip of the hand from what is written: a jamo, or the suffix."""

import re
from collections.abc import Iterator
from functools import lru_cache

from postnet.address.parsing.lattice import MAX_COST, Lattice
from postnet.address.parsing.lexicon import MISSING_CHARACTER, Lexicon, Mention
from postnet.address.parsing.names import CHARACTER_EVIDENCE
from postnet.io.text import FINALS, INITIALS, VOWELS, is_syllable, jamo_places

CONFIRMED_SLIP = 4.5  # nats, where the postcode and a listed number agree: a new road would hardly have both
SUFFIXES = ("로", "길", "대로", "번길")

_NUMBER_FOLLOWS = re.compile(r"[\s,]*(지하 ?)?[0-9]")


def slipped_roads(roads: Lexicon, lattice: Lattice, start: int) -> Iterator[Mention]:
    """Yield the roads that are one slip from the best reading that begins at slot `start`."""
    written, mended, cost = "", list[str](), 0.0
    for end, slot in enumerate(lattice.slots[start:], start + 1):
        if not slot.best:
            cost += slot.drop
            continue
        cost += slot.cost(slot.best)
        mended = [name + slot.best for name in mended if slot.best in roads.following(name)]
        mended += [written + one for one in roads.following(written) & _a_jamo_away(slot.best)]
        written += slot.best
        if not (mended or roads.following(written)):
            return
        for name in sorted(filter(None, map(roads.name_of, mended))):
            yield Mention(name, start, end, cost + MAX_COST, MAX_COST - CONFIRMED_SLIP)
        if roads.following(written) and _may_lack_a_suffix(written, lattice.text_from(end)):
            as_written = lattice.text[lattice.offsets[start] : lattice.end_offset(end)]
            # The digits of `언주로 30 56` could as well be a number's, which earn nothing.
            earning = len(re.sub(r"\s[0-9]+$|\s", "", as_written))
            for name in dict.fromkeys(filter(None, (roads.name_of(written + one) for one in SUFFIXES))):
                total = cost + MISSING_CHARACTER + CHARACTER_EVIDENCE * (len(name) - earning)
                yield Mention(
                    name, start, end, total, CHARACTER_EVIDENCE + MISSING_CHARACTER - CONFIRMED_SLIP
                )


def with_a_lost_start(roads: Lexicon, written: Mention) -> list[Mention]:
    """List the roads that are `written` but for their first syllable, as rivals of other guesses."""
    names = (roads.name_of(first + written.name) for first in roads.following("") if not first.isdecimal())
    return [written._replace(name=name, cost=MISSING_CHARACTER) for name in sorted(filter(None, names))]


@lru_cache(1024)
def _a_jamo_away(character: str) -> frozenset[str]:
    if not is_syllable(character):
        return frozenset()
    places = zip(
        jamo_places(character), (INITIALS, VOWELS, FINALS), (VOWELS * FINALS, FINALS, 1), strict=True
    )
    return frozenset(
        chr(ord(character) + (other - own) * step)
        for own, count, step in places
        for other in range(count)
        if other != own
    )


def _may_lack_a_suffix(written: str, rest: str) -> bool:
    """Tell whether a number follows, and would not be cut in two by a suffix here."""
    cuts_a_number = written[-1].isdecimal() and rest[:1].isdecimal()
    return len(written) > 1 and not cuts_a_number and bool(_NUMBER_FOLLOWS.match(rest))
