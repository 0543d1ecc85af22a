"""What a worker does with a batch of the server's pages, in the first pass or in a later one."""

from collections.abc import Callable
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from postnet.io.images.batches import PlannedPage
from postnet.mailroom.matching.first_pass import Arrival, Origin, keep, prepare_sheets
from postnet.mailroom.matching.second_pass import Matcher
from postnet.mailroom.store.pieces import Store
from postnet.pipeline.rounds import Pipeline
from postnet.pipeline.sheets import decoded_batches
from postnet.results import Layout, MatchRecord, Record


class FedPage(NamedTuple):
    """A page that is not yet decoded, and the file that it came in."""

    page: PlannedPage
    origin: Origin

    @property
    def number(self) -> int:
        return self.page.number


FedSheet = tuple[FedPage, ...]


class Station:
    """Reads or matches batches. It only reads the store, and gives a list of arrivals for each sheet."""

    def __init__(self, store: Path, pipeline: Pipeline, layout: Layout, glances: bool) -> None:
        self._path, self._pipeline, self._layout, self._glances = store, pipeline, layout, glances
        self._matcher: tuple[object, Matcher] | None = None

    def read(self, fed: list[FedSheet]) -> list[list[Arrival]]:
        """Make new pieces ready for the store."""
        origins, done = (one.origin for one in chain(*fed)), []
        for sheets in decoded_batches([tuple(one.page for one in sheet) for sheet in fed]):
            origin = {page: next(origins) for page in chain(*sheets)}.__getitem__
            prepared = prepare_sheets(
                self._store, self._pipeline, sheets, self._layout, origin, self._glances
            )
            done += [[arrival for _, arrival in sides] for sides in prepared]
        return done

    def match(self, fed: list[FedSheet]) -> list[list[Arrival]]:
        """Recognise stored pieces."""
        return [
            [Arrival(record) for record in sides]
            for sheets in decoded_batches([tuple(one.page for one in sheet) for sheet in fed])
            for sides in self._current_matcher().match_sheets(sheets, self._layout)
        ]

    @cached_property
    def _store(self) -> Store:
        """It is opened by the process and the thread that use it."""
        return Store(self._path)

    def _current_matcher(self) -> Matcher:
        if self._matcher is None or self._matcher[0] != self._store.revision():
            self._matcher = self._store.revision(), Matcher(self._store, self._pipeline)
        return self._matcher[1]


class Pass(NamedTuple):
    """What is done with the pages of one trip past the camera."""

    work: Callable[[Station, list[FedSheet]], list[list[Arrival]]]  # in a worker
    finish: Callable[[Store, list[Arrival]], list[Record]]  # in the one thread that writes to the store
    record: type[Record]


FIRST_PASS = Pass(Station.read, keep, Record)
LATER_PASS = Pass(Station.match, lambda _, arrivals: [one.record for one in arrivals], MatchRecord)
