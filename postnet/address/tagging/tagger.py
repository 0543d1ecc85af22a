"""Loads and saves the tagger, and runs it on a page."""

from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from postnet.address.tagging.features import Page, describe_text, pair_features
from postnet.address.tagging.network import NUMPY, Inputs, logits_of
from postnet.errors import ModelError
from postnet.io.files import own_or_bundled
from postnet.io.weights import read_weights, write_weights

FORMAT_VERSION = 1
TAGGER_FILE = "tagger.safetensors"


class Tags(NamedTuple):
    """The tagger's probabilities for a page of `L` lines."""

    fields: list[np.ndarray]  # for each line `(characters, fields)`; a space is no character
    parties: np.ndarray  # (L, parties)
    glued: np.ndarray  # (L,) that a line starts within a word of the one before
    links: np.ndarray  # (L, L) that two lines are of one block


class Tagger(NamedTuple):
    """The tagger's weights, which run in NumPy."""

    weights: Mapping[str, np.ndarray]
    training: str = "{}"  # JSON: how the weights were made

    def tag(self, page: Page) -> Tags:
        """Tag a page that `describe_piece` or `describe_text` has described."""
        # Products this small gain nothing from threads, which would take the other workers' cores.
        with _thread_pools().limit(limits=1, user_api="blas"):
            fields, parties, glued, links = logits_of(self.weights, inputs_of([page]))
        shares, ends = NUMPY.softmax(fields.astype(float)), page.lengths.cumsum().tolist()
        return Tags(
            [shares[start + 1 : end] for start, end in zip([0, *ends], ends, strict=False)],
            NUMPY.softmax(parties[0].astype(float)),
            _sigmoid(glued[0]),
            _sigmoid(links[0]),
        )

    def save(self, path: Path) -> Path:
        return write_weights(path, "tagger", FORMAT_VERSION, self.weights, {"training": self.training})

    @classmethod
    def load(cls, path: Path) -> "Tagger":
        """Read a tagger's file, and raise `ModelError` unless its weights can tag a page."""
        stored, header = read_weights(path, "tagger", FORMAT_VERSION, "page tagger")
        try:
            tagger = cls(
                {name: array.astype(np.float32) for name, array in stored.items()}, header["training"]
            )
            tagger.tag(describe_text(["가", "1"]))
        except (KeyError, ValueError, IndexError) as error:
            raise ModelError(f"the weights in {path} are not those of a tagger: {error}") from error
        return tagger


def load_tagger(model: str | Path | None) -> Tagger:
    """Load the tagger in a model's folder, or the bundled one if it has none or `model` is None."""
    return Tagger.load(own_or_bundled(model, TAGGER_FILE))


@cache
def bundled_tagger() -> Tagger:
    return load_tagger(None)


def inputs_of(pages: Sequence[Page]) -> Inputs:
    """Join pages into one batch, padded to the one with most lines."""
    counts, lengths = (
        np.array([len(page.lengths) for page in pages]),
        np.concatenate([page.lengths for page in pages]),
    )
    present, ends = np.arange(counts.max()) < counts[:, None], lengths.cumsum()
    described = [pair_features(page) for page in pages]
    lines = np.zeros((*present.shape, pages[0].lines.shape[1]), np.float32)
    pairs = np.zeros((*present.shape, *described[counts.argmax()].shape[1:]), np.float32)
    for index, (page, count) in enumerate(zip(pages, counts, strict=True)):
        lines[index, :count], pairs[index, :count, :count] = page.lines, described[index]
    return Inputs(
        np.concatenate([page.tokens for page in pages], dtype=np.int64),
        np.arange(len(lengths)).repeat(lengths),
        ends - lengths,
        ends - 1,
        present.cumsum().reshape(present.shape) - 1,
        np.flatnonzero(present),
        present.astype(np.float32),
        lines,
        pairs,
    )


_thread_pools = cache(ThreadpoolController)


def _sigmoid(logits: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(logits.astype(float) / 2)
