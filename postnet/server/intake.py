"""Gathers the pages of all waiting requests into batches for the workers, and stores what they read."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import NamedTuple

from postnet.errors import StoreError, WorkerError
from postnet.io.images.batches import planned_pages
from postnet.mailroom.matching.first_pass import Arrival, Origin
from postnet.mailroom.store.pieces import Store
from postnet.pipeline.rounds import Pipeline
from postnet.pipeline.sheets import planned_sheets
from postnet.results import Layout, Record
from postnet.runtime.workers import Workers, result_of
from postnet.server.station import FIRST_PASS, FedPage, FedSheet, Pass, Station

log = logging.getLogger(__name__)

LINGER, LONGEST_LINGER = 0.15, 0.1  # that a batch waits to fill: a share of the last one's time, and seconds
_FATAL = "the worker that read this page died, perhaps for lack of memory"


class Delivery(NamedTuple):
    """A file, uploaded or in the watched folder."""

    name: str
    content: Path | bytes
    digest: str
    inode: int | None = None

    @property
    def origin(self) -> Origin:
        on_disk = isinstance(self.content, Path)
        return Origin(self.digest, on_disk, self.inode, is_watched=on_disk)


@dataclass(eq=False)
class _Job:
    """One request's files."""

    sheets: Iterator[FedSheet]
    pass_: Pass
    done: Future[list[Record]] = field(default_factory=Future)
    records: list[Record] = field(default_factory=list)
    upcoming: FedSheet | None = None  # taken from `sheets`, to know that there is one
    unfinished: int = 1  # its sheets that are with the workers, and one until it has no more

    def finish_one(self) -> None:
        self.unfinished -= 1
        if not (self.unfinished or self.done.done()):
            self.done.set_result(self.records)

    def fail(self, error: Exception) -> None:
        if not self.done.done():
            self.done.set_exception(error)


_Batch = list[tuple[_Job, FedSheet]]


class _Sent(NamedTuple):
    batch: _Batch
    result: Future[list[list[Arrival]]]
    start: float  # by `time.monotonic`


class Intake:
    """Feeds the workers from a thread of its own, which alone adds pieces to the store."""

    def __init__(
        self,
        store: Path,
        pipeline: Pipeline,
        layout: Layout,
        batch_size: int,
        workers: int = 1,
        glances: bool = False,
    ) -> None:
        self._store, self._duplex, self._batch_size = store, pipeline.duplex, batch_size
        self._station, self._worker_count = Station(store, pipeline, layout, glances), workers
        self._device = pipeline.device
        self._events: SimpleQueue[_Job | None] = SimpleQueue()  # None only wakes the thread
        self._active: deque[_Job] = deque()
        self._sent: deque[_Sent] = deque()
        self._thread = threading.Thread(target=self._run, name="intake", daemon=True)
        self._is_stopping = False
        self.failure: Exception | None = None  # why the last workers could not be started

    def start(self) -> None:
        """Start the workers, and then the thread that feeds them."""
        self._workers = Workers(self._station, self._worker_count, self._device)
        self._thread.start()

    def stop(self) -> None:
        """End the thread and the workers. What is not yet stored has not been acknowledged either."""
        self._is_stopping = True
        self._events.put(None)
        self._thread.join()

    @property
    def is_alive(self) -> bool:
        """Tell whether mail can still be read."""
        return self._thread.is_alive() and not self.failure

    @property
    def waiting(self) -> int:
        """Count the requests that have pages still to be sent to a worker."""
        return self._events.qsize() + len(self._active)

    def submit(self, files: Sequence[Delivery], pass_: Pass = FIRST_PASS) -> Future[list[Record]]:
        """Queue files, and give their records: once they are stored, or in a later pass as matches."""
        pages = (
            FedPage(page, file.origin) for file in files for page in planned_pages(file.name, file.content)
        )
        job = _Job(planned_sheets(pages, self._duplex), pass_)
        job.done.set_running_or_notify_cancel()
        self._events.put(job)
        return job.done

    def _run(self) -> None:
        with self._workers, Store(self._store) as store:
            while not self._is_stopping:
                self._admit(wait=not (self._active and self._has_idle_worker()))
                if len(self._active) >= (share := self._fair_share()):
                    self._feed()
                while self._sent and self._sent[0].result.done():  # in the order of feeding
                    batch, result, start = self._sent.popleft()
                    self._receive(store, batch, result)
                    answered = len({job for job, _ in batch if job.done.done()})
                    self._linger(min(share, len(self._active) + answered), time.monotonic() - start)
                self._feed()

    def _feed(self) -> None:
        if self._has_idle_worker() and (batch := self._next_batch()):
            start = time.monotonic()
            self._sent.append(_Sent(batch, self._send(batch), start))

    def _linger(self, jobs: int, last_seconds: float) -> None:
        """Let the clients that were just answered bring the waiting requests up to so many `jobs`.

        If the first to come back went alone, batches would dwindle.
        """
        deadline = time.monotonic() + min(LINGER * last_seconds, LONGEST_LINGER)
        with suppress(Empty):
            while len(self._active) < jobs:
                if job := self._events.get(timeout=max(0, deadline - time.monotonic())):
                    self._active.append(job)

    def _has_idle_worker(self) -> bool:
        return sum(not one.result.done() for one in self._sent) < self._worker_count

    def _fair_share(self) -> int:
        """Say how many jobs a batch may take. With all of them in one, other workers would stand idle."""
        if self._worker_count == 1:
            return self._batch_size
        unanswered = {*self._active, *(job for one in self._sent for job, _ in one.batch)}
        return math.ceil(len(unanswered) / self._worker_count)

    def _admit(self, wait: bool) -> None:
        with suppress(Empty):
            while True:
                if job := self._events.get(wait):
                    self._active.append(job)
                wait = False

    def _next_batch(self) -> _Batch:
        """Take a sheet from each job of one pass in turn, so that a long file holds up nobody."""
        batch: _Batch = []
        share = self._fair_share()
        while self._active and len(batch) < self._batch_size:
            if batch and self._active[0].pass_ is not batch[0][0].pass_:
                break
            if len({self._active[0], *(job for job, _ in batch)}) > share:
                break
            job = self._active.popleft()
            if job.done.done():
                continue
            try:
                sheet = job.upcoming or next(job.sheets, None)
                job.upcoming = next(job.sheets, None)
            except Exception as error:
                job.fail(error)
                continue
            if sheet:
                batch.append((job, sheet))
                job.unfinished += 1
            if job.upcoming:
                self._active.append(job)
            else:  # at once, or its answer would wait for its next turn
                job.finish_one()
        return batch

    def _send(self, batch: _Batch) -> Future[list[list[Arrival]]]:
        result = self._workers.submit(batch[0][0].pass_.work, [sheet for _, sheet in batch])
        result.add_done_callback(lambda _: self._events.put(None))
        return result

    def _receive(self, store: Store, batch: _Batch, result: Future[list[list[Arrival]]]) -> None:
        jobs = [job for job, _ in batch]
        try:
            try:
                sheets = result_of(result)
            except WorkerError:
                log.warning("A worker died. New ones read its pieces again, one at a time.")
                sheets = [self._read_alone(*pair) for pair in batch]
            records = iter(jobs[0].pass_.finish(store, list(chain(*sheets))))
        except Exception as error:
            for job in dict.fromkeys(jobs):
                if len(set(jobs)) == 1 or isinstance(error, StoreError | WorkerError):
                    job.fail(error)
                else:  # one file must not fail the others
                    own = [pair for pair in batch if pair[0] is job]
                    self._receive(store, own, self._send(own))
            return
        for job, sides in zip(jobs, sheets, strict=True):
            job.records += islice(records, len(sides))
            job.finish_one()

    def _read_alone(self, job: _Job, sheet: FedSheet) -> list[Arrival]:
        """Read a sheet with no other work in hand, so that a worker's death is this sheet's doing."""
        wait([one.result for one in self._sent])
        self._revive()
        try:
            return result_of(self._send([(job, sheet)]))[0]
        except WorkerError:
            self._revive()
        return [
            Arrival(
                job.pass_.record(
                    source=page.source,
                    page=page.number,
                    status="error",
                    reason=_FATAL,
                    reason_code="unreadable_file",
                )
            )
            for page, _ in sheet
        ]

    def _revive(self) -> None:
        try:
            self._workers.revive()
        except (WorkerError, OSError) as error:  # the next request tries again
            self.failure = error
            raise WorkerError(f"new workers could not be started: {error}") from error
        self.failure = None
