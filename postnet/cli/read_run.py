"""One run of `postnet read`: what is done for each batch, in this process or in its workers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from postnet.cli.output import say
from postnet.errors import PostnetError
from postnet.io.images.batches import PlannedPage, planned_pages
from postnet.mailroom.matching.first_pass import Arrival, keep, on_disk, prepare_sheets
from postnet.mailroom.store.pieces import Store
from postnet.pipeline.pages import ReadPage
from postnet.pipeline.rounds import Pipeline
from postnet.pipeline.sheets import PlannedSheet, Sheet, decoded_batches, planned_sheets, sparing_the_rest
from postnet.reports.overlay import Overlays
from postnet.reports.review import Entry, entry_of
from postnet.results import Layout, Record
from postnet.runtime.placement import Placement, place
from postnet.runtime.workers import Workers

Outcome = tuple[Arrival, Entry | None]
ReadFiles = Callable[[Sequence[Path]], Iterator[tuple[Record, Entry | None]]]


class ReadingRun(NamedTuple):
    """The settings of one run, which every worker gets."""

    pipeline: Pipeline
    layout: Layout
    batch_size: int
    store: Path | None = None
    overlays: Overlays | None = None
    reports: bool = False

    @contextmanager
    def started(self, count: int) -> Iterator[ReadFiles]:
        """Start `count` workers, and yield what reads files.

        That gives their records in order, each once it is stored.
        """
        if self.store:
            Store(self.store, create=True).close()
        with Workers(self, count, self.pipeline.device) as workers, ExitStack() as stack:
            yield partial(self._read, workers, stack.enter_context(Store(self.store)) if self.store else None)

    def _read(
        self, workers: Workers["ReadingRun"], store: Store | None, files: Sequence[Path]
    ) -> Iterator[tuple[Record, Entry | None]]:
        batches: Iterator[list[Outcome]]
        if workers.count > 1 and all(map(_can_be_reopened, files)):
            sheets, size = self._planned(files), max(1, self.batch_size // (1 + self.pipeline.duplex))
            batches = workers.map(ReadingRun._decode_and_read, iter(lambda: list(islice(sheets, size)), []))
        else:
            batches = map(self._outcomes, self.pipeline.sheets_of(files, self.batch_size))
        known = duplicates = 0
        for outcomes in batches:
            arrivals = [arrival for arrival, _ in outcomes]
            known += sum(arrival.record.id is not None for arrival in arrivals)
            records = keep(store, arrivals) if store else [arrival.record for arrival in arrivals]
            duplicates += sum(record.duplicate_of is not None for record in records)
            yield from zip(records, (entry for _, entry in outcomes), strict=True)
        if known:
            say(f"{known} were already in the store, and are reported as they were read then.")
        if duplicates:
            say(f"{duplicates} may be second pictures of stored pieces; their `duplicate_of` says of which.")

    def _planned(self, files: Sequence[Path]) -> Iterator[PlannedSheet]:
        return planned_sheets(_pages(files), self.pipeline.duplex)

    def _decode_and_read(self, planned: list[PlannedSheet]) -> list[Outcome]:
        return [outcome for sheets in decoded_batches(planned) for outcome in self._outcomes(sheets)]

    def _outcomes(self, sheets: list[Sheet]) -> list[Outcome]:
        return sparing_the_rest(self._read_and_draw, sheets, fatal=(PostnetError, OSError))

    def _read_and_draw(self, sheets: list[Sheet]) -> list[Outcome]:
        pairs: list[tuple[ReadPage, Arrival]]
        if self.store:
            with Store(self.store) as store:
                pairs = list(chain(*prepare_sheets(store, self.pipeline, sheets, self.layout, on_disk)))
        else:
            pairs = [
                (one, Arrival(one.record)) for one in chain(*self.pipeline.read_sheets(sheets, self.layout))
            ]
        for one, _ in pairs:
            if self.overlays:
                self.overlays.save(one)
        return [(arrival, entry_of(one) if self.reports else None) for one, arrival in pairs]


def place_run(files: Sequence[Path], device: str, workers: int | None, threads: int | None) -> Placement:
    """Choose the device and the number of workers for these files. Only one process can read a pipe."""
    if not all(map(_can_be_reopened, files)):
        return place(device, workers or 1, threads)
    return place(device, workers, threads, lambda most: sum(1 for _ in islice(_pages(files), most)))


def _pages(files: Sequence[Path]) -> Iterator[PlannedPage]:
    return chain.from_iterable(planned_pages(str(path), path) for path in files)


def _can_be_reopened(path: Path) -> bool:
    """A pipe gives its bytes only once, and a descriptor is not a spawned worker's."""
    try:
        return not (path.is_fifo() or path.is_char_device() or path.absolute().parts[1:2] == ("dev",))
    except OSError:
        return True
