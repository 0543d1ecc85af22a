"""Takes the likeliest recipient among a piece's blocks, and puts the doubt about that into its record."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from operator import not_
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import numpy as np

from postnet.address.recipient.candidates import MAX_BLOCKS, Candidate, find_candidates, with_the_area
from postnet.address.recipient.corners import is_in_the_senders_place
from postnet.address.recipient.corroboration import corroborated, has_another_postcode, is_rival
from postnet.address.recipient.edges import ends_in_number, runs_to_the_edge
from postnet.address.recipient.scoring.cues import with_whole_cues
from postnet.address.recipient.scoring.scorer import Scorer, load_scorer
from postnet.address.search.confidence import ChoiceEvidence, Evidence, log_odds_of
from postnet.address.search.decision import NOTHING_KNOWN, Doubt
from postnet.address.search.judge import MAX_ALTERNATIVES, Judge, answers_in, for_review
from postnet.address.tagging.blocks import Block, find_blocks
from postnet.address.tagging.features import describe_piece
from postnet.address.tagging.fields import Field, Party
from postnet.address.tagging.particulars import Particulars, free_text, particulars_of
from postnet.address.tagging.tagger import Tagger, Tags, load_tagger
from postnet.address.tagging.text_lines import PieceText, TextLine
from postnet.results import AddressRecord, Alternative, RosterMatch, Sender

LIKELY = 0.5  # the chance below which a block is not the recipient's, whatever error is allowed
POSSIBLE = 0.002  # and below which it is not looked up, where another is likely
SURE_SENDER = 0.95
TWO_PIECES_EXCESS = 4.0  # times as often as a camera, by estimate, that training shows two recipients
MAX_LINES = 160  # of text; a crowded label has 70
# How much an answer is worth, against that of another copy. One that only a person can settle is worth least.
WORTH = {"building": 1.0, "road": 0.4, "locality": 0.2, "postcode": 0.2, None: 0.02}

NO_BLOCK = Doubt("no_block", "no address block was found")
TOO_MUCH_TEXT = Doubt("too_much_text", "the page holds too much text, or too many addresses, to be mail")
NOT_THE_RECIPIENTS = Doubt(
    "sender_address", "what could be read seems to be the sender's address, or another's"
)
UNDECIDED = Doubt("several_addresses", "more than one address could be the recipient's")
RETURNED = Doubt("returned", "the piece is marked as returned to its sender")
CUT_OFF = Doubt("cut_off", "the number stands at the edge of the image, and may be cut off")


class Chooser(NamedTuple):
    """The tagger finds a piece's blocks, and says whose they are unless the model has a scorer for that."""

    tagger: Tagger
    scorer: Scorer | None = None

    @classmethod
    def load(cls, model: str | Path | None) -> "Chooser":
        return cls(load_tagger(model), load_scorer(model))


class Weighed(NamedTuple):
    """A block that holds an address, and whose it is thought to be."""

    lines: list[TextLine]
    recipient: float
    sender: float


class Destination(NamedTuple):
    record: AddressRecord
    lines: list[TextLine]
    evidence: Evidence | None = None  # where only the confidence decides
    choice: ChoiceEvidence | None = None  # the same, where there was a choice to make
    chance: float = 1.0  # that these lines are the recipient's, before calibration
    sender: Sender | None = None
    weighed: tuple[Weighed, ...] = ()
    ends_in_number: bool = True  # whether a lost end of its line could change the answer
    particulars: Particulars = Particulars()
    tagged: tuple[PieceText, Tags] | None = None  # the lines that the tagger saw, and what it said
    roster: RosterMatch | None = None
    roster_candidates: tuple[RosterMatch, ...] = ()
    objection: Doubt | None = None  # a site's, to an accepted address; it calls for no further round


def without_answer(problem: Doubt, lines: Sequence[TextLine] = ()) -> Destination:
    return Destination(for_review("", problem), list(lines))


def choose_recipient(judge: Judge, chooser: Chooser, piece: PieceText) -> Destination:
    """Tag a piece's lines, verify the blocks that could matter, and answer with the recipient's."""
    if not any(line.text for line in piece.lines):
        return without_answer(NO_BLOCK)
    piece = with_whole_cues(piece) if chooser.scorer else piece
    if len(piece.lines) > MAX_LINES:
        return without_answer(TOO_MUCH_TEXT)
    tags = chooser.tagger.tag(describe_piece(piece))
    blocks = find_blocks(piece.lines, tags)
    if len(blocks) > MAX_BLOCKS:
        return without_answer(TOO_MUCH_TEXT)
    candidates, chances = _candidates(judge, chooser, piece, blocks)
    chances = with_the_area(judge, candidates, chances)
    senders = [one for one, own in zip(candidates, chances, strict=True) if own[1] >= LIKELY]
    if candidates:
        destination = _chosen(judge, piece, tags, blocks, candidates, chances[:, 0], bool(chooser.scorer))
    else:
        destination = without_answer(NOTHING_KNOWN)
    if destination.chance < LIKELY or not candidates:
        destination = _with_unverified(destination, piece, blocks, candidates)
    if _is_returned(piece, tags):
        record = for_review("", RETURNED, _guesses(senders, [1.0] * len(senders)))
        destination = Destination(record, destination.lines, chance=0.0)
    weighed = {
        id(one.block): Weighed(_lines_of(one.block, piece), *own)
        for one, own in zip(candidates, chances.tolist(), strict=True)
    }
    return destination._replace(
        sender=_sender(candidates, chances[:, 1]), weighed=tuple(weighed.values()), tagged=(piece, tags)
    )


def _candidates(
    judge: Judge, chooser: Chooser, piece: PieceText, blocks: list[Block]
) -> tuple[list[Candidate], np.ndarray]:
    """With the `(C, 2)` chances that each is the recipient's, and the sender's."""
    if chooser.scorer:
        candidates = find_candidates(judge, blocks, piece.barcodes)
        return candidates, chooser.scorer.weigh(piece, candidates)
    matters = [
        one.parties[Party.RECIPIENT] >= POSSIBLE or one.parties[Party.SENDER] >= LIKELY for one in blocks
    ]
    candidates = find_candidates(judge, list(compress(blocks, matters)), piece.barcodes)
    candidates = candidates or find_candidates(judge, list(compress(blocks, map(not_, matters))))
    return candidates, np.array([one.block.parties[1:] for one in candidates]).reshape(-1, 2)


def _chosen(
    judge: Judge,
    piece: PieceText,
    tags: Tags,
    blocks: list[Block],
    candidates: list[Candidate],
    chances: np.ndarray,
    is_exclusive: bool,
) -> Destination:
    """Chances that are `is_exclusive` already leave room for each other, as a scorer's do."""

    def promise(pair: tuple[Candidate, float]) -> tuple[bool, float]:
        one, chance = pair
        worth = WORTH[one.answer.depth if one.answer and one.reading.evidence else None]
        backing = sum(
            _sureness(other)
            for other in candidates
            if other is one or (one.place and other.place == one.place)
        )
        return chance >= LIKELY, chance * worth * (backing + _sureness(one) + 1e-3)

    def as_second(chance: float) -> float:
        return chance if is_exclusive else chance / (chance + (1 - chance) * TWO_PIECES_EXCESS)

    pairs = list(zip(candidates, chances.tolist(), strict=True))
    best, own = max(pairs, key=promise)
    others = [pair for pair in pairs if pair[0] is not best]
    # Beside a sender's address, a recipient that cannot be placed is the only one, and so no rival.
    placed = {id(one.block) for one in candidates if one.answer}
    unplaced = [block for block in blocks if id(block) not in placed and own >= LIKELY]
    rivals = [(one, chance) for one, chance in others if is_rival(one, best)]
    rival = max(
        [
            LIKELY * is_in_the_senders_place(best.block, (one.block for one, _ in rivals), piece, tags),
            *(as_second(chance) * _sureness(one) for one, chance in rivals),
            *(float(one.parties[Party.RECIPIENT]) for one in unplaced if has_another_postcode(one, best)),
        ]
    )
    copies = [
        one
        for one, chance in others
        if chance >= LIKELY and one.block is not best.block and not is_rival(one, best)
    ]
    own = max([own, *(chance for one, chance in others if best.place and one.place == best.place)])
    chance, lines = own * (1 - rival * (not is_exclusive)), _lines_of(best.block, piece)
    if chance < LIKELY:
        problem = UNDECIDED if rival and own + rival >= LIKELY else NOT_THE_RECIPIENTS
        return Destination(
            for_review("", problem, _guesses(candidates, chances.tolist())), lines, chance=chance
        )

    particulars = particulars_of([one.copy for one in (best, *copies)], judge.confidence)
    record, evidence, choice, at_end = best.reading.record, None, None, False
    if best.reading.evidence:
        evidence = corroborated(best, others, piece)
        choice = ChoiceEvidence(log_odds_of(chance), evidence.routed)
        record = judge.decided("", evidence, answers_in(record), choice)
        last = piece.lines[best.block.address[-1]]
        if (
            (at_end := ends_in_number(last, record))
            and runs_to_the_edge(last, piece)
            and not evidence.agreeing
        ):
            record, evidence, choice = for_review("", CUT_OFF, answers_in(record)), None, None
    record = particulars.given_to(record)
    return Destination(
        record, lines, evidence, choice, chance, ends_in_number=at_end, particulars=particulars
    )


def _sureness(candidate: Candidate) -> float:
    return candidate.answer.confidence if candidate.answer else 0.0


def _is_returned(piece: PieceText, tags: Tags) -> bool:
    """A mark is a whole line that was read surely. A notice such as 반송불요 only starts as one."""
    chances = (
        (own[:, Field.RETURN_MARK].mean(), line)
        for own, line in zip(tags.fields, piece.lines, strict=True)
        if len(own) > 1
    )
    return any(
        chance >= LIKELY and chance * fmean(max(slot.values()) for slot in line.choices) >= LIKELY
        for chance, line in chances
    )


def _lines_of(block: Block, piece: PieceText) -> list[TextLine]:
    return [piece.lines[index] for index in block.lines]


def _with_unverified(
    destination: Destination, piece: PieceText, blocks: Sequence[Block], candidates: Sequence[Candidate]
) -> Destination:
    """Show a reviewer the recipient's block, where the directory could not place it."""
    unplaced = [block for block in blocks if not any(one.block is block for one in candidates)]
    shown = max(unplaced, key=lambda block: block.parties[Party.RECIPIENT], default=None)
    if (
        shown
        and (shown.parties[Party.RECIPIENT] >= LIKELY or not candidates)
        and destination.record.reason_code != UNDECIDED.code
    ):
        return destination._replace(lines=_lines_of(shown, piece))
    return destination


def _guesses(candidates: Sequence[Candidate], chances: Sequence[float]) -> list[Alternative]:
    """The best answer of each distinct candidate with its detail, likeliest first."""
    guesses: dict[object, Alternative] = {}
    for one, chance in sorted(
        zip(candidates, chances, strict=True), key=lambda pair: -pair[1] * _sureness(pair[0])
    ):
        if one.answer:
            answer = replace(one.answer, address=replace(one.answer.address, detail=_detail(one)))
            guesses.setdefault(
                one.place or id(one), replace(answer, confidence=round(answer.confidence * chance, 4))
            )
    return list(guesses.values())[:MAX_ALTERNATIVES]


def _sender(candidates: Sequence[Candidate], chances: np.ndarray) -> Sender | None:
    for place in np.argsort(-chances).tolist():
        record = candidates[place].reading.record
        if chances[place] >= SURE_SENDER and record.address:
            return Sender(
                **vars(record.address) | {"detail": _detail(candidates[place])}, postcode=record.postcode
            )
    return None


def _detail(candidate: Candidate) -> str | None:
    return (candidate.answer and candidate.answer.address.detail) or free_text(candidate.copy)[0]
