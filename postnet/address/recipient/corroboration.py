"""Weighs what the rest of a piece says of one candidate: its copies, its routing text, and its barcodes."""

from collections.abc import Sequence

from rapidfuzz.distance import Hamming

from postnet.address.recipient.candidates import Candidate
from postnet.address.search.confidence import Evidence, log_odds_of
from postnet.address.tagging.blocks import Block
from postnet.address.tagging.fields import Field
from postnet.address.tagging.text_lines import PieceText

UNLISTED_WEIGHT = 0.3  # of a copy that names no listed building, since a misread number seldom does
PLAINLY_READ = 0.98  # the confidence from which a listed building next door is no misread copy
LEAST_SAY = 2.0  # nats that a copy counts for beyond its own log-odds: chance alone would not make it agree
MISREAD_DIGITS = 2  # in which a copy of a postcode may differ


def is_rival(one: Candidate, best: Candidate) -> bool:
    """Tell whether it is another address, rather than the same one in another form or with a misread part."""
    if not (one.answer and best.answer):
        return False
    own, other = one.answer.address, best.answer.address
    if own.number and other.number:
        if f"{other.road}{other.number}".startswith(f"{own.road}{own.number}") and own.road != other.road:
            return False  # a copy that is cut off within its road, as 중앙로43 is of 중앙로43번길 8
        is_plain = one.answer.depth == "building" and one.answer.confidence >= PLAINLY_READ
        is_apart = own.road != other.road and (own.number, own.sigungu) != (other.number, other.sigungu)
        return one.place != best.place and (is_plain or is_apart)
    if own.lot and other.lot:
        return own.lot != other.lot and (own.dong, own.ri) != (other.dong, other.ri)
    return (own.sido, own.sigungu) != (other.sido, other.sigungu) and (
        own.road is None or own.road != other.road
    )


def has_another_postcode(block: Block, best: Candidate) -> bool:
    """Tell whether a block is bound elsewhere, which shows even where the directory cannot place it."""
    writing, own = block.writing, best.answer and best.answer.postcode
    written = [
        "".join(writing.text[slot] for slot in slots)
        for slots in writing.numbers()
        if own and len(slots) == len(own) and writing.fields[slots, Field.POSTCODE].mean() > 0.5
    ]
    return bool(own and written and all(Hamming.distance(one, own) > MISREAD_DIGITS for one in written))


def corroborated(best: Candidate, others: Sequence[tuple[Candidate, float]], piece: PieceText) -> Evidence:
    """Weigh the evidence for the best answer. Each of the `others` comes with its chance of being a copy."""
    assert best.reading.evidence and best.answer
    agreeing, dissenting = _says_of(others, best)
    routed = best.answer.postcode in piece.barcodes or _is_named_elsewhere(best, piece)
    return best.reading.evidence._replace(agreeing=agreeing, dissenting=dissenting, routed=routed)


def _says_of(others: Sequence[tuple[Candidate, float]], best: Candidate) -> tuple[float, float]:
    """Add up the nats that copies give the same place, and those that they give another."""
    agreeing = dissenting = 0.0
    for one, chance in others:
        if one.answer and one.answer.address.number and not is_rival(one, best):
            own = (
                one.reading.evidence.log_odds if one.reading.evidence else log_odds_of(one.answer.confidence)
            )
            say = chance * max(0.0, min(own, 6.0) + LEAST_SAY)
            if one.place == best.place:
                agreeing += say
            else:
                dissenting += say * (1 if one.answer.depth == "building" else UNLISTED_WEIGHT)
    return min(agreeing, 10.0), dissenting


def _is_named_elsewhere(best: Candidate, piece: PieceText) -> bool:
    """Tell whether another line has the answer's 동, 읍 or 면, which routing text gives without a suffix."""
    assert best.answer
    address = best.answer.address
    names = [name[: max(2, len(name) - 1)] for name in (address.dong, address.eupmyeon, address.ri) if name]
    own = best.block.address[:1]
    return any(
        name in line.text for index, line in enumerate(piece.lines) if index not in own for name in names
    )
