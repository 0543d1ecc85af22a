"""Shares work among the processes that `torchrun` started. A process on its own is a cluster of one."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from typing import Any, TypeVar

from torch import distributed

from postnet.errors import PostnetError
from postnet.runtime.devices import device_named

Item = TypeVar("Item")
Result = TypeVar("Result")

ROUND = 32  # items that a process does between two exchanges
PATIENCE = timedelta(days=30)  # the first may synthesise for hours; torchrun ends the others if it dies


@dataclass(frozen=True)
class Cluster:
    """This process's place among the `size` that work together, of which each machine has `per_machine`."""

    rank: int = 0
    size: int = 1
    per_machine: int = 1

    @property
    def leads(self) -> bool:
        """Tell whether this is the process that writes the results."""
        return self.rank == 0

    def gathered(self, own: Item) -> list[Item]:
        """Return every process's item, by rank. Each must call this, and waits here for the others."""
        if self.size == 1:
            return [own]
        everyones: list[Any] = [None] * self.size
        distributed.all_gather_object(everyones, own)
        return everyones

    def wait(self) -> None:
        self.gathered(None)

    def shared(
        self, work: Callable[[Sequence[Item]], Iterable[Result]], items: Sequence[Item]
    ) -> Iterator[Result]:
        """Share `items` among the processes, and yield all the results of `work` in order on each.

        Shares are never padded to one length. A `PostnetError` or an `OSError` on one process is raised on
        all.
        """
        if self.size == 1:
            yield from work(items)
            return
        for start in range(0, len(items), ROUND * self.size):
            due = items[start : start + ROUND * self.size]
            own = due[len(due) * self.rank // self.size : len(due) * (self.rank + 1) // self.size]
            try:
                done: list[Result] | Exception = list(work(own))
            except (PostnetError, OSError) as error:  # which all must learn of, or they would wait in vain
                done = error
            for results in self.gathered(done):
                if isinstance(results, Exception):
                    raise results
                yield from results


@cache
def join_cluster(device: str) -> Cluster:
    """Join the processes that `torchrun` started, once. Without it, return a cluster of one."""
    if "TORCHELASTIC_RUN_ID" not in os.environ or int(os.environ["WORLD_SIZE"]) == 1:
        return Cluster()
    from lightning.fabric import Fabric
    from lightning.fabric.strategies import DDPStrategy

    size, per_machine = int(os.environ["WORLD_SIZE"]), int(os.environ["LOCAL_WORLD_SIZE"])
    accelerator = "cuda" if device_named(device).type == "cuda" else "cpu"
    fabric = Fabric(
        accelerator=accelerator,
        strategy=DDPStrategy(timeout=PATIENCE),
        devices=per_machine,
        num_nodes=size // per_machine,
    )
    with _native_output_on_stderr():
        fabric.launch()
    return Cluster(fabric.global_rank, size, per_machine)


@contextmanager
def _native_output_on_stderr() -> Iterator[None]:
    """Keep Gloo's greeting in torch 2.10 off stdout, which is for results."""
    stdout = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(stdout, 1)
        os.close(stdout)
