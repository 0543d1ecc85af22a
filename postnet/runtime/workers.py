"""Shares work among single-threaded processes, one for each core."""

import ctypes
import gc
import math
import multiprocessing
import os
import platform
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

import torch

from postnet.errors import WorkerError
from postnet.runtime.devices import is_accelerator

REUSED_BYTES = 32 << 20  # of the largest block that the allocator keeps for the next tensor
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # parameters of mallopt

State = TypeVar("State")
Item = TypeVar("Item")
Result = TypeVar("Result")

HOST = torch.device("cpu")
REVIVAL_METHOD = "spawn"  # By then other threads run, whose locks a fork would copy while they are held.
MOST_ON_WINDOWS = 61  # processes; `ProcessPoolExecutor` refuses more
_DIED = "a worker process died, perhaps for lack of memory; try fewer --workers or a smaller --batch-size"
_state: Any = None  # in a worker


def usable_cores() -> int:
    """Count the cores that this process may run on, or fewer where a container's quota says so."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def start_method(device: torch.device = HOST) -> str:
    """Choose how the workers of a device start.

    Forked ones share the model at once, but only Linux forks safely, and a GPU's context survives no fork.
    """
    if is_accelerator(device):
        return "spawn"
    return multiprocessing.get_start_method(allow_none=True) or (
        "fork" if sys.platform == "linux" else "spawn"
    )


def tune_memory() -> None:
    """Set this process's garbage collector and allocator for reading, once the model is loaded."""
    gc.freeze()  # or each full collection would walk all of torch and the directory again
    gc.set_threshold(50_000)  # reading makes many small objects, and hardly any cycles
    if platform.libc_ver()[0] == "glibc":  # which would give each large tensor fresh pages to fault in
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_MMAP_THRESHOLD, REUSED_BYTES)
        mallopt(_TRIM_THRESHOLD, 4 * REUSED_BYTES)


class Workers(Generic[State]):
    """A pool of `count` processes, each with a copy of `state`. A count of 1 works in this process.

    The state is pickled unless they are forked, which depends on the `device` that it uses. Make them before
    any other thread starts, and before a store is opened.
    """

    def __init__(self, state: State, count: int, device: torch.device = HOST) -> None:
        self._state, self.count = state, min(count, MOST_ON_WINDOWS) if sys.platform == "win32" else count
        self._pool: ProcessPoolExecutor | None = None
        if count > 1:
            self._start(start_method(device))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def revive(self) -> None:
        """Start new workers if one has died, which ends them all."""
        try:
            if self._pool:
                self._pool.submit(int).result()
        except RuntimeError:  # it is broken, or was shut down for a start that failed
            self._start(REVIVAL_METHOD)

    def submit(self, work: Callable[[State, Item], Result], item: Item) -> Future[Result]:
        """Start `work(state, item)`. Any error, even in starting it, is raised by the future."""
        done: Future[Result] = Future()
        try:
            if self._pool:
                return self._pool.submit(_do, work, item)
            done.set_result(work(self._state, item))
        except Exception as error:
            done.set_exception(error)
        return done

    def map(self, work: Callable[[State, Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield `work(state, item)` for each item in order, never far ahead of whoever takes the results."""
        coming: deque[Future[Result]] = deque()
        for item in items:
            coming.append(self.submit(work, item))
            while coming and (coming[0].done() or len(coming) > 3 * self.count):
                yield result_of(coming.popleft())
        yield from map(result_of, coming)

    def _start(self, method: str) -> None:
        self.__exit__()
        self._pool = ProcessPoolExecutor(
            self.count, multiprocessing.get_context(method), _begin, (self._state,)
        )
        for started in [self._pool.submit(int) for _ in range(self.count)]:
            result_of(started)


def result_of(future: Future[Result]) -> Result:
    """Wait for a future's result, and raise `WorkerError` if its worker died."""
    try:
        return future.result()
    except BrokenProcessPool as error:
        raise WorkerError(_DIED) from error


def _begin(state: object) -> None:
    global _state
    _state = state
    torch.set_num_threads(1)
    tune_memory()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _do(work: Callable[[Any, Item], Result], item: Item) -> Result:
    return work(_state, item)
