"""A progress bar on stderr."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

Item = TypeVar("Item")


def tracked(items: Iterable[Item], total: int, description: str, visible: bool = True) -> Iterator[Item]:
    """Yield `items`, with a bar while stderr is a terminal."""
    progress = Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        disable=not (visible and sys.stderr.isatty()),
    )
    with progress:
        yield from progress.track(items, total, description=description)
