"""Takes the likeliest recipient among the candidates, and puts the doubt about that into its record."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from postnet.address.matching.confidence import Evidence
from postnet.address.matching.decision import NOTHING_KNOWN, SENDERS, Doubt
from postnet.address.matching.judge import MAX_ALTERNATIVES, Judge, answers_in, for_review
from postnet.address.recipient.candidates import MAX_CANDIDATES, Candidate, find_candidates
from postnet.address.recipient.features import describe, same_answers
from postnet.address.recipient.paragraphs import find_paragraphs, with_whole_cues
from postnet.address.recipient.scorer import Scorer
from postnet.address.recipient.signs import signs_of
from postnet.address.recipient.text_lines import PieceText, TextLine
from postnet.io.text import is_syllable
from postnet.results import AddressRecord, Alternative, Sender

LIKELY = 0.5  # the chance below which a block is not the recipient's, whatever error is allowed
SURE_SENDER = 0.95
UNSEEN_EDGE = 0.02  # share of the width, in which the geometric finder takes ink for the envelope's edge
DIGIT_ROOM = 0.3  # line heights after a number, within which a further digit would begin
STUMP_ROOM = 0.8  # the same after a stray mark, which may be the part of a digit that shows

NO_BLOCK = Doubt("no_block", "no address block was found")
TOO_MUCH_TEXT = Doubt("too_much_text", "the page holds too much text, or too many addresses, to be mail")
NOT_THE_RECIPIENTS = Doubt(
    "sender_address", "what could be read seems to be the sender's address, or another's"
)
UNDECIDED = Doubt("several_addresses", "more than one address could be the recipient's")
CUT_OFF = Doubt("cut_off", "the number stands at the edge of the image, and may be cut off")


class Weighed(NamedTuple):
    """A block that holds an address, and whose the scorer thinks it is."""

    lines: list[TextLine]
    recipient: float
    sender: float


class Destination(NamedTuple):
    record: AddressRecord
    lines: list[TextLine]
    evidence: Evidence | None = None  # where only the confidence decides
    chance: float = 1.0  # that these lines are the recipient's
    sender: Sender | None = None
    weighed: tuple[Weighed, ...] = ()
    ends_in_number: bool = True  # whether a lost end of its line could change the answer


def without_answer(problem: Doubt, lines: Sequence[TextLine] = ()) -> Destination:
    return Destination(for_review("", problem), list(lines))


def choose_recipient(judge: Judge, scorer: Scorer, piece: PieceText) -> Destination:
    piece = with_whole_cues(piece)
    candidates = find_candidates(judge, piece.lines)
    if len(candidates) > MAX_CANDIDATES:
        return without_answer(TOO_MUCH_TEXT)
    if not candidates:
        largest = _largest(piece, find_paragraphs(piece.lines))
        return without_answer(NOTHING_KNOWN if any(line.text for line in piece.lines) else NO_BLOCK, largest)

    own_chances = scorer.chances(scorer.logits(describe(piece, candidates)))
    same = same_answers(candidates)
    chances = same @ own_chances
    blocks = [[piece.lines[index] for index in one.lines] for one in candidates]

    def completeness(number: int) -> tuple[bool, bool, bool, float]:
        """Of several copies of one address, the answer comes from the recipient's own, and not a stub's."""
        first = piece.lines[candidates[number].address[0]]
        accepted = candidates[number].reading.record.status == "accepted"
        return (
            accepted,
            own_chances[number, 1] < LIKELY,
            bool(signs_of(first.text).region),
            first.place.height,
        )

    best = max(np.flatnonzero(same[chances[:, 0].argmax()]).tolist(), key=completeness)
    chance, (record, _, evidence) = float(chances[best, 0]), candidates[best].reading
    last = piece.lines[candidates[best].address[-1]]
    at_end = evidence is not None and _ends_in_number(last, record)
    shown = blocks[best]
    if chance < LIKELY:
        contested = own_chances[:, 0].sum() >= LIKELY
        guesses = _guesses(candidates, chances[:, 0], same) if contested else []
        record, evidence = for_review("", UNDECIDED if contested else NOT_THE_RECIPIENTS, None, guesses), None
        shown = shown if contested else _unverified(piece, candidates) or shown
    elif evidence:
        record = judge.doubted(record, evidence, chance)
        if at_end and _runs_to_the_edge(last, piece):
            record, evidence = for_review("", CUT_OFF, record.recipient, answers_in(record)), None
    sender = int(own_chances[:, 1].argmax())
    return Destination(
        record,
        shown,
        evidence,
        chance,
        _sender(judge, candidates[sender], blocks[sender]) if chances[sender, 1] >= SURE_SENDER else None,
        tuple(Weighed(block, *own) for block, own in zip(blocks, chances.tolist(), strict=True)),
        at_end,
    )


def _largest(piece: PieceText, paragraphs: Iterable[list[int]]) -> list[TextLine]:
    blocks = ([piece.lines[index] for index in own] for own in paragraphs)
    return max(blocks, key=lambda own: sum(line.place.length for line in own), default=[])


def _unverified(piece: PieceText, candidates: Sequence[Candidate]) -> list[TextLine]:
    """A paragraph with the look of an address that the directory could not place, for a reviewer."""
    taken = {index for one in candidates for index in one.lines}
    looks = [signs.region or signs.street for signs in (signs_of(line.text) for line in piece.lines)]
    others = filter(taken.isdisjoint, find_paragraphs(piece.lines))
    return _largest(piece, (own for own in others if any(looks[index] for index in own)))


def _guesses(candidates: Sequence[Candidate], chances: np.ndarray, same: np.ndarray) -> list[Alternative]:
    """The best answer of each distinct candidate, likeliest first."""
    guesses = [
        replace(answer, confidence=round(answer.confidence * float(chances[number]), 4))
        for number in np.unique(same.argmax(1))
        for answer in answers_in(candidates[number].reading.record)[:1]
    ]
    return sorted(guesses, key=lambda guess: -guess.confidence)[:MAX_ALTERNATIVES]


def _sender(judge: Judge, candidate: Candidate, lines: list[TextLine]) -> Sender | None:
    record = candidate.reading.record
    if record.reason_code == SENDERS.code:
        record = judge.interpret([line.choices for line in lines], "", of_sender=True).record
    return Sender(**vars(record.address), postcode=record.postcode) if record.address else None


def _ends_in_number(line: TextLine, record: AddressRecord) -> bool:
    address, text = answers_in(record)[0].address, line.text.replace(" ", "")
    number = address.number or address.lot or ""
    rest = text.rpartition(number)[2] if number and number in text else None
    return text[-1].isdecimal() if rest is None else len(rest) <= 1 and not is_syllable(rest)


def _runs_to_the_edge(line: TextLine, piece: PieceText) -> bool:
    """Whether a further digit would not show in the image."""
    heights = DIGIT_ROOM if line.text[-1].isdecimal() else STUMP_ROOM
    room = heights * line.place.height + (0 if piece.whole else UNSEEN_EDGE * piece.size[0])
    x, y = line.place.point(line.place.length / 2 + room)
    return not (0 <= x <= piece.size[0] and 0 <= y <= piece.size[1])
