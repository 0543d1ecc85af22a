"""Adds up the processor time of each stage."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")

_outer: ContextVar[str | None] = ContextVar("stage", default=None)


class Stopwatch:
    """Adds the calling thread's time within `with watch(stage)` to that stage's `seconds`.

    A stage inside another is taken out of the outer one's time.
    """

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        outer, token, start = _outer.get(), _outer.set(stage), time.thread_time()
        try:
            yield
        finally:
            spent = time.thread_time() - start
            _outer.reset(token)
            self.seconds[stage] += spent
            if outer:
                self.seconds[outer] -= spent

    def timed(self, stage: str, items: Iterator[Item]) -> Iterator[Item]:
        """Yield `items`, and count the making of each to `stage`. None must not be among them."""
        while True:
            with self(stage):
                item = next(items, None)
            if item is None:
                return
            yield item
