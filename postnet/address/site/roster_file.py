"""Keeps a roster current while its file changes."""

import logging
import threading
import time
from pathlib import Path
from typing import Any

from postnet.address.site.roster import Roster
from postnet.address.site.rows import read_rows
from postnet.errors import TableError
from postnet.io.sources import as_on_disk

log = logging.getLogger(__name__)

STILL = 0.5  # seconds for which a changed file must rest, since half a table may be a valid one
BEING_WRITTEN = "is still being written"


class RosterFile:
    """The last good roster that a file held. Only the first reading raises `TableError`."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = as_on_disk(path).absolute(), threading.Lock()
        self._problem: str | None = None
        self._stamp = self._stamp_now()
        self._roster = Roster(read_rows(path))

    def __getstate__(self) -> dict[str, Any]:
        """A worker gets the roster too, as the file may be bad when it starts."""
        return vars(self) | {"_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def current(self) -> tuple[Roster, str | None]:
        """Give the roster, and why it is not what the file now holds, if it is not."""
        if self._stamp_now() != self._stamp:
            with self._lock:
                if (stamp := self._stamp_now()) != self._stamp:
                    self._take_up(stamp)
        return self._roster, self._problem

    def _take_up(self, stamp: tuple[int, ...] | None) -> None:
        if stamp:
            time.sleep(min(STILL, max(0.0, stamp[0] / 1e9 + STILL - time.time())))
        try:
            roster, problem = Roster(read_rows(self.path)), None
        except TableError as error:
            roster, problem = self._roster, str(error)
        if self._stamp_now() != stamp:
            self._problem = f"{self.path} {BEING_WRITTEN}"
            return
        if problem:
            log.warning("The roster stays as it was: %s", problem)
        self._roster, self._problem, self._stamp = roster, problem, stamp

    def _stamp_now(self) -> tuple[int, ...] | None:
        """Give None for a file that is gone, and for a pipe, which is read only once."""
        try:
            status = self.path.stat()
        except OSError:
            return None
        stamp = status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino
        return stamp if self.path.is_file() else None
