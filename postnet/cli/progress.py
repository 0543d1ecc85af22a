"""Progress on stderr: a bar on a terminal, and in a log a line now and then; and counts in words."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from datetime import timedelta
from typing import TypeVar

Item = TypeVar("Item")

LOG_INTERVAL, REFRESH = 30.0, 0.05  # seconds


def tracked(
    items: Iterable[Item],
    total: int,
    description: str,
    visible: bool = True,
    counts: Callable[[Item], bool] = lambda _: True,
) -> Iterator[Item]:
    """Yield `items`, of which those that `counts` are expected to number `total`."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    on_terminal, done = sys.stderr.isatty(), 0
    start = logged = shown = time.monotonic()
    bar = Progress(
        description,
        BarColumn(),
        "{task.description}",
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not (visible and on_terminal),
    )
    with bar:
        task = bar.add_task("", total=total)
        for seen, item in enumerate(items, 1):
            done, now = done + counts(item), time.monotonic()
            if now - shown < REFRESH:
                yield item
                continue
            shown, elapsed = now, max(now - start, 1e-3)
            left = timedelta(seconds=round(elapsed * max(0, total - done) / max(1, done)))
            state = f"{done:,} of {total:,}, {seen / elapsed:.1f} a second, {left} left"
            bar.update(task, completed=done, description=state)
            if visible and not on_terminal and now - logged >= LOG_INTERVAL:
                print(f"{description}: {state}", file=sys.stderr)
                logged = now
            yield item


def how_many(count: int, noun: str) -> str:
    """Write a count with its noun, such as "1 piece" or "1,200 pieces"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "es" if noun.endswith(("ch", "s")) else "s")
