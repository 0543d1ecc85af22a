"""The one thread that runs the model. It reads the pages of all waiting requests in shared batches."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import NamedTuple

from postnet.errors import StoreError
from postnet.images.batches import BATCH_PIXELS, Page, pages_of
from postnet.pipeline import Pipeline
from postnet.pipeline.sheets import Sheet, paired
from postnet.results import Layout, Record
from postnet.sorting.first_pass import Origin, store_sheets
from postnet.sorting.second_pass import Matcher
from postnet.sorting.store import Store


class Delivery(NamedTuple):
    """A file, uploaded or on disk."""

    name: str
    content: Path | bytes
    digest: str


@dataclass(eq=False)
class _Job:
    files: Sequence[Delivery]
    is_second_pass: bool
    done: Future[list[Record]] = field(default_factory=Future)
    records: list[Record] = field(default_factory=list)
    origins: dict[Page, Origin] = field(default_factory=dict)  # of the pages on their way through
    sheets: Iterator[Sheet] = field(init=False)

    def fail(self, error: Exception) -> None:
        if not self.done.done():
            self.done.set_exception(error)


class Intake:
    def __init__(self, store: Path, pipeline: Pipeline, layout: Layout, batch_size: int) -> None:
        self._store, self._pipeline, self._layout, self._batch_size = store, pipeline, layout, batch_size
        self._arrivals: SimpleQueue[_Job | None] = SimpleQueue()
        self._active: deque[_Job] = deque()
        self._matcher: tuple[object, Matcher] | None = None
        self._thread = threading.Thread(target=self._run, name="intake", daemon=True)
        self._is_stopping = False

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Waits for the batch in hand. What is not yet stored has not been acknowledged either."""
        self._is_stopping = True
        self._arrivals.put(None)
        self._thread.join()

    @property
    def is_alive(self) -> bool:
        return self._thread.is_alive()

    @property
    def waiting(self) -> int:
        return self._arrivals.qsize() + len(self._active)

    def submit(self, files: Sequence[Delivery], is_second_pass: bool = False) -> Future[list[Record]]:
        """Gives the files' records: once they are stored, or else as `MatchRecord`s."""
        job = _Job(files, is_second_pass)
        job.done.set_running_or_notify_cancel()
        pages = self._pages(job.files, job.origins)
        job.sheets = paired(pages) if self._pipeline.duplex else ((page,) for page in pages)
        self._arrivals.put(job)
        return job.done

    def _pages(self, files: Iterable[Delivery], origins: dict[Page, Origin]) -> Iterator[Page]:
        for name, content, digest in files:
            for page in pages_of(name, content, self._pipeline.device):
                origins[page] = Origin(digest, isinstance(content, Path))
                yield page

    def _run(self) -> None:
        with Store(self._store) as store:
            while not self._is_stopping:
                self._admit(wait=not self._active)
                batch, ended = self._next_batch()
                for is_second_pass in (False, True):
                    self._work(store, [pair for pair in batch if pair[0].is_second_pass == is_second_pass])
                for job in ended:
                    if not job.done.done():
                        job.done.set_result(job.records)

    def _admit(self, wait: bool = False) -> None:
        with suppress(Empty):
            while job := self._arrivals.get(wait):
                self._active.append(job)
                wait = False

    def _next_batch(self) -> tuple[list[tuple[_Job, Sheet]], list[_Job]]:
        """A sheet from each job in turn, so that a long file holds up nobody; and the jobs that ended."""
        batch: list[tuple[_Job, Sheet]] = []
        ended, room = [], self._batch_size * BATCH_PIXELS
        while self._active and len(batch) < self._batch_size and room > 0:
            job = self._active.popleft()
            try:
                sheet = None if job.done.done() else next(job.sheets, None)
            except Exception as error:
                job.fail(error)
                continue
            if sheet is None:
                ended.append(job)
            else:
                batch.append((job, sheet))
                room -= sum(page.image.numel() for page in sheet)
                self._active.append(job)
            self._admit()
        return batch, ended

    def _work(self, store: Store, batch: list[tuple[_Job, Sheet]]) -> None:
        if not batch:
            return
        jobs, sheets = zip(*batch, strict=True)
        origins = {page: job.origins[page] for job, sheet in batch for page in sheet}
        try:
            results = self._results(store, sheets, origins.__getitem__, jobs[0].is_second_pass)
        except Exception as error:
            for job in dict.fromkeys(jobs):
                if len(set(jobs)) > 1 and not isinstance(
                    error, StoreError
                ):  # one file must not fail the others
                    self._work(store, [pair for pair in batch if pair[0] is job])
                else:
                    job.fail(error)
            return
        for job, records in zip(jobs, results, strict=True):
            job.records += records
        for job, page in chain.from_iterable(((job, page) for page in sheet) for job, sheet in batch):
            del job.origins[page]

    def _results(
        self, store: Store, sheets: Sequence[Sheet], origin: Callable[[Page], Origin], is_second_pass: bool
    ) -> Sequence[Sequence[Record]]:
        if not is_second_pass:
            stored = store_sheets(store, self._pipeline, sheets, self._layout, origin)
            return [[side.record for side in sides] for sides in stored]
        revision = store.revision()
        if self._matcher is None or self._matcher[0] != revision:
            self._matcher = revision, Matcher(store, self._pipeline)
        return self._matcher[1].match_sheets(sheets, self._layout)
