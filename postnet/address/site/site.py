"""Answers for a piece with what one site knows."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from postnet.address.recipient.block import answer_block
from postnet.address.recipient.choice import Chooser, Destination, choose_recipient
from postnet.address.search.decision import Doubt
from postnet.address.search.judge import Judge, answers_in, for_review
from postnet.address.site.area import Area, Part
from postnet.address.site.roster import Roster
from postnet.address.site.roster_file import RosterFile
from postnet.address.tagging.text_lines import PieceText
from postnet.results import Layout

OUTSIDE_AREA = Doubt("outside_area", "the address lies outside the area")
UNKNOWN_ADDRESSEE = Doubt("unknown_addressee", "the roster does not tell whom the piece is for")


class Site:
    """A site's area and its roster, either of which may be missing. It can be sent to a worker.

    Args:
        area: the parts of the area, as text or as objects that say what they hold.
        roster: a table of people and departments. A changed file is taken up when it is next needed.
        directory: the directory in which the area's names are looked up.
    """

    def __init__(
        self,
        area: Sequence[str | Part] = (),
        roster: str | Path | None = None,
        directory: str | Path | None = None,
    ) -> None:
        self.area = Area(area, Judge(directory)) if area else None
        self._file = None if roster is None else RosterFile(Path(roster))

    @property
    def roster(self) -> Roster | None:
        """The last good roster that the file held."""
        return self._file.current()[0] if self._file else None

    @property
    def roster_problem(self) -> str | None:
        """Why the file's present content is not in use, or None if it is."""
        return self._file.current()[1] if self._file else None

    def answer(self, judge: Judge, chooser: Chooser, text: PieceText, layout: Layout) -> Destination:
        if layout == "envelope":
            destination = choose_recipient(judge, chooser, text)
        else:
            destination = answer_block(judge, chooser.tagger, text)
        record = destination.record
        if record.status != "accepted":
            return destination
        if self.area and not self.area.holds(answers_in(record)[0]):
            return _held_back(destination, OUTSIDE_AREA)
        if not (roster := self.roster):
            return destination
        person = record.addressee and record.addressee.person
        rows = [row for row in roster.rows if row.name == person]
        if record.addressee and len(rows) == 1:
            return destination._replace(roster=rows[0].matched(record.addressee.confidence))
        candidates = tuple(row.matched(1 / len(rows)) for row in rows)
        return _held_back(destination, UNKNOWN_ADDRESSEE)._replace(roster_candidates=candidates)


def _held_back(destination: Destination, problem: Doubt) -> Destination:
    """Send a piece to review, with its address as the first alternative."""
    record = destination.record
    held = for_review("", problem, answers_in(record))
    held = replace(held, recipient=record.recipient, addressee=record.addressee, unit=record.unit)
    return destination._replace(record=held, evidence=None, choice=None)
