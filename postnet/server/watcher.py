"""Takes the files that a scanner drops into a folder, once they are complete. It moves and deletes none."""

import logging
import re
import threading
import time
from collections.abc import Iterable, Mapping
from concurrent.futures import wait
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple

from postnet.errors import StoreError
from postnet.io.sources import files_below, holds_mail
from postnet.mailroom.review import watched
from postnet.mailroom.review.watched import Version
from postnet.mailroom.store.identity import digest_of
from postnet.mailroom.store.pieces import Store
from postnet.server.intake import Delivery, Intake

log = logging.getLogger(__name__)

POLL_SECONDS = 0.5
SETTLE_SECONDS = 1.5  # for which a file must not have changed
DUPLEX_SECONDS = 5.0  # the same for the whole folder, since a front's file must wait for its back's
STALLED_SECONDS = 60.0  # after which a file that lacks its end is read as it is
GROUP = 64  # files that are handed over together

_UNFINISHED = re.compile(r"~.*|.*(~|\.(tmp|temp|part|partial|filepart|crdownload))", re.IGNORECASE)
_ENDS = {b"\xff\xd8\xff": b"\xff\xd9", b"\x89PNG": b"IEND", b"%PDF-": b"%%EOF"}
_TAIL = 2048  # bytes
_STALLED = "its end is still empty: the copy seems to have stalled"

# How a file ends. It is `cut` without its format's end mark, and `stalled` with zeros in place of that.
# In a format without a mark, `zeros` may be the picture's own.
_End = Literal["whole", "cut", "stalled", "zeros"]


class PassedOver(NamedTuple):
    """A file in the folder that gave no piece."""

    batch: int  # that was open when the file first appeared
    cause: str | None  # why it cannot be read; None for a file that is no mail


class _Sighting(NamedTuple):
    version: Version
    inode: int
    since: float
    is_done: bool = False
    passed_over: PassedOver | None = None  # It is tried again when it changes.


class Watcher:
    """Hands a folder's new files to the intake. It polls, as network shares give no notice of changes."""

    def __init__(self, folder: Path, store: Path, intake: Intake, duplex: bool) -> None:
        self.folder, self._store, self._intake, self._duplex = folder, store, intake, duplex
        self._seen: dict[Path, _Sighting] = {}
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="watcher", daemon=True)
        self.trouble: str | None = None  # why the last look failed

    @property
    def unreadable(self) -> dict[Path, str]:
        """List the files that could not be read, each with the cause."""
        return {path: one.cause for path, one in self.passed_over().items() if one.cause is not None}

    @property
    def skipped(self) -> set[Path]:
        """List the files that are no mail."""
        return {path for path, one in self.passed_over().items() if one.cause is None}

    def passed_over(self) -> dict[Path, PassedOver]:
        """List the files of both kinds."""
        return {path: one.passed_over for path, one in self._seen.copy().items() if one.passed_over}

    def start(self) -> None:
        """Start to look at the folder, in a thread of its own."""
        self._thread.start()

    def stop(self) -> None:
        """End that thread, and wait for it."""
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
        """Go through the folder once, and read the files that are complete at `now`, in monotonic seconds."""
        self._seen = {
            path: one for path in files_below(self.folder, set()) if (one := self._sighting(path, now))
        }
        new = {path: now - one.since for path, one in self._seen.items() if not one.is_done}
        ends = {path: _end_of(path) for path, age in new.items() if age >= SETTLE_SECONDS}
        ready = [path for path, end in ends.items() if end == "whole" or new[path] >= STALLED_SECONDS]
        passed: dict[Path, str | None] = {path: _STALLED for path in ready if ends[path] == "stalled"}
        passed |= dict.fromkeys(filter(self._is_no_mail, ready))
        self._finish([], passed)
        new = {path: age for path, age in new.items() if path not in passed}
        ready = [path for path in ready if path in new]
        if self._duplex and (len(ready) < len(new) or min(new.values(), default=0) < DUPLEX_SECONDS):
            return
        size = len(ready) + 1 if self._duplex else GROUP
        for start in range(0, len(ready), size):
            if not self._stopping.is_set():
                self._take({path: ends[path] for path in ready[start : start + size]})

    def _sighting(self, path: Path, now: float) -> _Sighting | None:
        try:
            status, inode = path.stat(), path.lstat().st_ino
        except OSError:
            return None
        version, before = Version(path, status.st_size, status.st_mtime_ns), self._seen.get(path)
        return before if before and before.version == version else _Sighting(version, inode, now)

    def _is_no_mail(self, path: Path) -> bool:
        is_link_within = path.is_symlink() and path.resolve().is_relative_to(self.folder.resolve())
        return bool(_UNFINISHED.fullmatch(path.name)) or not holds_mail(path) or is_link_within

    def _take(self, ends: dict[Path, _End]) -> None:
        files = {}
        with Store(self._store) as store:
            for path, end in ends.items():
                sighting, digest = self._seen[path], ""
                with suppress(OSError):  # reading it will name the cause
                    digest = digest_of(path) if path.is_file() else ""
                    if end == "zeros":
                        watched.note_partial(store, sighting.version, digest)
                if not watched.was_taken(store, sighting.version, digest, self._duplex):
                    files[sighting.version] = Delivery(str(path), path, digest, sighting.inode)
            reading = self._intake.submit(list(files.values()))
            while not wait([reading], POLL_SECONDS).done:
                if self._stopping.is_set():
                    return
            failed = {Path(one.source): one.reason or "" for one in reading.result() if one.status == "error"}
            whole = [(version, file.digest) for version, file in files.items() if version.path not in failed]
            for version, digest in whole:
                watched.remove_partial_pieces(store, version, digest)
            watched.note_taken(store, whole)
        if failed:  # a file's name may be an addressee's
            log.warning(
                "%d watched files cannot be read; the desk's view of the day lists them.", len(failed)
            )
        self._finish(ends, failed)

    def _finish(self, paths: Iterable[Path], passed: Mapping[Path, str | None]) -> None:
        batches = {}
        if passed:
            with Store(self._store) as store:
                batches = watched.note_passed_over(store, [self._seen[path].version for path in passed])
        for path in (*paths, *passed):
            note = PassedOver(batches[path], passed[path]) if path in passed else None
            self._seen[path] = self._seen[path]._replace(is_done=True, passed_over=note)


def _end_of(path: Path) -> _End:
    """Judge by its last bytes whether a file is complete.

    A TIFF has no end mark, but its pages are known again when it grows. Windows and many copy programs give a
    file its whole size first, so that it ends in zeros for a while.
    """
    if not path.is_file():
        return "whole"
    try:
        with path.open("rb") as file:
            head = file.read(8)
            file.seek(max(0, path.stat().st_size - _TAIL))
            tail = file.read()
            is_blank = len(tail) == _TAIL and not any(tail)
            if is_blank:
                file.seek(0)
                tail = file.read().rstrip(b"\0")[-_TAIL:]
    except OSError:  # on Windows, while the scanner has it open
        return "cut"
    if not (marks := [end for start, end in _ENDS.items() if head.startswith(start)]):
        return "zeros" if is_blank else "whole" if head else "cut"
    return "whole" if marks[0] in tail else "stalled" if is_blank else "cut"
