"""What the routes share: the store, the model's thread, the watcher, the directory and the site."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from fastapi import Depends, Request

from postnet.address.directory.suggestions import Suggester
from postnet.address.interpreter import Interpreter
from postnet.address.site.site import Site
from postnet.mailroom.sequencing.plan_rows import read_plan
from postnet.mailroom.sequencing.plans import Plan
from postnet.mailroom.store.pieces import Store
from postnet.pipeline.rounds import Pipeline
from postnet.results import Layout
from postnet.server.intake import Intake
from postnet.server.watcher import Watcher


class MailRoom:
    """One store with the pipeline that fills it, as the server's routes see them."""

    def __init__(
        self,
        store: Path,
        pipeline: Pipeline,
        layout: Layout = "envelope",
        batch_size: int = 8,
        plan: Path | None = None,
        watch: Path | None = None,
        workers: int = 1,
        glances: bool = False,  # for tracking numbers, where the pipeline does not search for them
    ) -> None:
        # It shares nothing with the pipeline, so that typing never waits for a batch of images.
        self._interpreter = Interpreter(pipeline.judge.gazetteer.directory.path)
        self._interpreter_lock = threading.Lock()
        self.directory = self._interpreter.directory
        self.site = pipeline.site if isinstance(pipeline.site, Site) else Site()
        self._store, self._plan = store, plan
        self.plan()  # a bad one is refused now, and not at the end of the day
        with Store(store, create=True) as opened, opened.writing():
            pass
        self.suggester = Suggester(self.directory)
        self.intake = Intake(store, pipeline, layout, batch_size, workers, glances)
        self.watcher = Watcher(watch, store, self.intake, pipeline.duplex) if watch else None

    @contextmanager
    def running(self) -> Iterator[None]:
        """Run the intake and any watcher for as long as the context lasts."""
        self.intake.start()
        if self.watcher:
            self.watcher.start()
        try:
            yield
        finally:
            if self.watcher:
                self.watcher.stop()
            self.intake.stop()

    def store(self) -> Store:
        """Open a connection for the calling thread."""
        return Store(self._store)

    @contextmanager
    def interpreter(self) -> Iterator[Interpreter]:
        """Lend what verifies typed text, to one thread at a time."""
        with self._interpreter_lock:
            yield self._interpreter

    def plan(self) -> Plan:
        """Read the sort plan as its file is now."""
        return read_plan(self._plan, self.directory) if self._plan else Plan()


async def _room(request: Request) -> MailRoom:
    return request.app.state.room


Room = Annotated[MailRoom, Depends(_room)]
