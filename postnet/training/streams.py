"""Makes endless batches of stored examples, for the networks that learn from text."""

import random
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from torch.utils.data import Dataset

Example = TypeVar("Example")
Batch = TypeVar("Batch")


class SizedBatches(Dataset[Batch], Generic[Example, Batch]):
    """Each batch holds examples of about one size, so that little of it is padding.

    Args:
        sources: lists of examples, each with its share of a batch. An empty one is passed over.
        size_of: orders the examples.
        stack: makes one batch of some.
        spread: the share of a source, in that order and either way, that one batch draws from.
    """

    def __init__(
        self,
        sources: Sequence[tuple[list[Example], float]],
        size_of: Callable[[Example], Any],
        stack: Callable[[list[Example]], Batch],
        batch_size: int,
        spread: float,
    ) -> None:
        self._sources = [sorted(own, key=size_of) for own, _ in sources if own]
        self._shares = [max(share, 1e-6) for own, share in sources if own]
        self._stack, self._batch_size, self._spread = stack, batch_size, spread

    def __getitem__(self, index: int) -> Batch:
        rng = random.Random(index)
        size, chosen = rng.random(), []
        for source in rng.choices(self._sources, self._shares, k=self._batch_size):
            place = 1 - abs(1 - abs(size + self._spread * rng.uniform(-1, 1)))
            chosen.append(source[min(int(place * len(source)), len(source) - 1)])
        return self._stack(chosen)
