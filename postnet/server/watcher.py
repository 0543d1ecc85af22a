"""Takes the files that a scanner drops into a folder, once they are complete. It moves and deletes none."""

import logging
import re
import threading
import time
from concurrent.futures import wait
from pathlib import Path
from typing import NamedTuple

from postnet.errors import StoreError
from postnet.io.sources import files_below, holds_mail
from postnet.server.intake import Delivery, Intake
from postnet.sorting.batches import note_taken, was_taken
from postnet.sorting.store import Store, digest_of

log = logging.getLogger(__name__)

POLL_SECONDS = 0.5
SETTLE_SECONDS = 1.5  # for which a file must not have changed
DUPLEX_SECONDS = 5.0  # the same for the whole folder, since a front's file must wait for its back's
STALLED_SECONDS = 60.0  # after which a file that lacks its end is read as it is
GROUP = 64  # files that are handed over together

_UNFINISHED = re.compile(r"~.*|.*(~|\.(tmp|temp|part|partial|filepart|crdownload))", re.IGNORECASE)
_ENDS = {b"\xff\xd8\xff": b"\xff\xd9", b"\x89PNG": b"IEND", b"%PDF-": b"%%EOF"}
_TAIL = 2048  # bytes


class _Sighting(NamedTuple):
    stamp: tuple[int, int]  # the size, and the time of the last change
    since: float
    is_done: bool = False


class Watcher:
    """It polls, as network shares give no notice of changes."""

    def __init__(self, folder: Path, store: Path, intake: Intake, duplex: bool) -> None:
        self._folder, self._store, self._intake, self._duplex = folder, store, intake, duplex
        self._seen: dict[Path, _Sighting] = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="watcher", daemon=True)
        self.unreadable: dict[Path, str] = {}  # with the cause; they are tried again when they change
        self.skipped: set[Path] = set()
        self.trouble: str | None = None  # why the last look failed

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def _run(self) -> None:
        pause = 0.0
        while not self._stopping.wait(pause):
            try:
                self.look(time.monotonic())
                self.trouble, pause = None, POLL_SECONDS
            except Exception as error:  # a share that is down, or a full disk, may come right again
                trouble = getattr(error, "strerror", None) or type(error).__name__
                trouble = str(error) if isinstance(error, StoreError) else trouble
                if trouble != self.trouble:
                    log.warning("The watched folder is not being read: %s", trouble)
                self.trouble, pause = trouble, 10 * POLL_SECONDS

    def look(self, now: float) -> None:
        self._seen = {
            path: one for path in files_below(self._folder, set()) if (one := self._sighting(path, now))
        }
        self.unreadable = {path: cause for path, cause in self.unreadable.items() if self._is_done(path)}
        self.skipped = set(filter(self._is_done, self.skipped))
        new = {path: now - one.since for path, one in self._seen.items() if not one.is_done}
        ready = [path for path, age in new.items() if age >= SETTLE_SECONDS and _is_complete(path, age)]
        for path in ready:
            if _UNFINISHED.fullmatch(path.name) or not holds_mail(path) or self._is_link_within(path):
                self.skipped.add(path)
                self._finish(path)
                del new[path]
        ready = [path for path in ready if path in new]
        if self._duplex and (len(ready) < len(new) or min(new.values(), default=0) < DUPLEX_SECONDS):
            return
        size = len(ready) + 1 if self._duplex else GROUP
        for start in range(0, len(ready), size):
            self._take(ready[start : start + size])

    def _sighting(self, path: Path, now: float) -> _Sighting | None:
        try:
            status = path.stat()
        except OSError:
            return None
        stamp, before = (status.st_size, status.st_mtime_ns), self._seen.get(path)
        return before if before and before.stamp == stamp else _Sighting(stamp, now)

    def _is_done(self, path: Path) -> bool:
        return path in self._seen and self._seen[path].is_done

    def _finish(self, path: Path) -> None:
        self._seen[path] = self._seen[path]._replace(is_done=True)

    def _is_link_within(self, path: Path) -> bool:
        return path.is_symlink() and path.resolve().is_relative_to(self._folder.resolve())

    def _take(self, paths: list[Path]) -> None:
        files = {}
        with Store(self._store) as store:
            for path in paths:
                try:
                    digest = digest_of(path) if path.is_file() else ""
                except OSError:  # reading it will name the cause
                    digest = ""
                if not was_taken(store, path.name, digest):
                    files[path] = Delivery(str(path), path, digest)
            reading = self._intake.submit(list(files.values()))
            while not wait([reading], POLL_SECONDS).done:
                if self._stopping.is_set():
                    return
            failed = {Path(one.source): one.reason or "" for one in reading.result() if one.status == "error"}
            note_taken(store, [(path.name, one.digest) for path, one in files.items() if path not in failed])
        self.unreadable = self.unreadable | failed
        if failed:  # a file's name may be an addressee's
            log.warning(
                "%d watched files cannot be read; the desk's view of the day lists them.", len(failed)
            )
        for path in paths:
            self._finish(path)


def _is_complete(path: Path, age: float) -> bool:
    """Whether it has its format's end mark. A TIFF has none, but its pages are known again when it grows."""
    if age >= STALLED_SECONDS or not path.is_file():
        return True
    try:
        with path.open("rb") as file:
            head = file.read(8)
            file.seek(max(0, path.stat().st_size - _TAIL))
            tail = file.read()
    except OSError:  # on Windows, while the scanner has it open
        return False
    return bool(head) and all(end in tail for start, end in _ENDS.items() if head.startswith(start))
