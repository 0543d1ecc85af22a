"""Answers for a piece with what one site knows."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from postnet.address.recipient.choice import Chooser, Destination
from postnet.address.search.decision import Doubt
from postnet.address.search.judge import Judge, answers_in
from postnet.address.site.area import Area, Part
from postnet.address.site.own_lines import recipients_lines
from postnet.address.site.passage import Passage
from postnet.address.site.roster import Roster
from postnet.address.site.roster_file import RosterFile
from postnet.address.site.streetless import at_the_premises
from postnet.address.tagging.tagger import Tagger
from postnet.address.tagging.text_lines import PieceText

OUTSIDE_AREA = Doubt("outside_area", "the address lies outside the area")
UNKNOWN_ADDRESSEE = Doubt("unknown_addressee", "the roster does not tell whom the piece is for")
LEAST_SURE = 0.8  # below which a row is a guess, whatever error is allowed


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
        """Return the last good roster that the file held."""
        return self._file.current()[0] if self._file else None

    @property
    def roster_problem(self) -> str | None:
        """Say why the file's present content is not in use, or return None if it is."""
        return self._file.current()[1] if self._file else None

    def answer(
        self,
        plainly: Callable[[Judge, Chooser, PieceText], Destination],
        judge: Judge,
        chooser: Chooser,
        text: PieceText,
    ) -> Destination:
        """Answer as `plainly` does but with the area as evidence, and then find the piece's row."""
        if not (area := self.area):
            return self.with_its_row(plainly(judge, chooser, text), judge, chooser.tagger)
        judge = judge.within(area.holds)
        destination = plainly(judge, chooser, text)
        if destination.record.status == "accepted" and not area.holds(answers_in(destination.record)[0]):
            return destination._replace(objection=OUTSIDE_AREA)
        destination = at_the_premises(destination, area.premises, self.roster, judge, chooser.tagger)
        return self.with_its_row(destination, judge, chooser.tagger)

    def with_its_row(self, destination: Destination, judge: Judge, tagger: Tagger) -> Destination:
        """Give an accepted piece its place, or object to it.

        One that is in review for its address gets candidates, which save the reviewer a search.
        """
        if not (roster := self.roster):
            return destination
        record, own = destination.record, recipients_lines(destination, tagger, roster.matcher.has_a_code)
        postcode = next((one.postcode for one in answers_in(record)), None)
        rows = roster.matcher.verdict(Passage(own.writing), record.unit, postcode).candidates if own else ()
        if record.confidence is None:
            return destination._replace(roster_candidates=rows)
        if rows and rows[0].confidence >= max(judge.threshold, LEAST_SURE):
            confidence = round(rows[0].confidence * record.confidence, 4)
            return destination._replace(roster=replace(rows[0], confidence=confidence))
        return destination._replace(objection=UNKNOWN_ADDRESSEE, roster_candidates=rows)
