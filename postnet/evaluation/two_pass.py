"""Measures how well pieces are recognised on a second pass."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from postnet.evaluation.papers import measure_virtual_id
from postnet.evaluation.speed import TURN, timed
from postnet.io.labels import read_labels
from postnet.mailroom.matching.fingerprint import KEY, VERSION
from postnet.mailroom.matching.first_pass import read_into
from postnet.mailroom.matching.scans import KEY_COLUMNS, KEY_ROWS
from postnet.mailroom.matching.second_pass import Matcher
from postnet.mailroom.store.pieces import Identity, NewPiece, Store
from postnet.pipeline.rounds import Pipeline
from postnet.results import Layout, Record

Way = Callable[[list[Path], Layout, int], Iterator[Record]]

TIMED_PIECES = 1000


def measure_two_passes(
    pipeline: Pipeline, first: Path, second: Path, batch_size: int, crowd: int
) -> dict[str, float]:
    """Store the labelled folder `first`, and recognise its pieces in `second`.

    `matched` and `twins` are percentages of the known pieces, and `false_matches` of all.

    Times are processor milliseconds a piece, the last with the store filled up to `crowd` fingerprints.
    """
    before, after = read_labels(first), read_labels(second)
    fed = [label.path for label in after]
    with TemporaryDirectory() as scratch, closing(Store(Path(scratch) / "mail.db", create=True)) as store:
        stored = sum(
            1 for _ in read_into(store, pipeline, [label.path for label in before], "envelope", batch_size)
        )
        matcher = Matcher(store, pipeline)
        records = list(matcher.match(fed, "envelope", batch_size))
        ways: dict[str, Way] = {"read_ms": pipeline.records_of, "match_ms": matcher.match}
        if crowd > stored:  # a matcher searches what was stored when it was made
            store.add(_decoys(store, crowd - stored))
            ways["crowded_match_ms"] = Matcher(store, pipeline).match
        times = _time_each(ways, fed[:TIMED_PIECES], batch_size)
    counts: Counter[str] = Counter()
    for record, label in zip(records, after, strict=True):
        counts["known"] += label.same_as is not None
        counts["twins"] += label.same_as is not None and record.match is None and bool(record.twins)
        if record.match is not None:
            counts["matched" if Path(record.match).name == label.same_as else "false"] += 1
    figures = {
        "matched": 100 * counts["matched"] / max(1, counts["known"]),
        "twins": 100 * counts["twins"] / max(1, counts["known"]),
        "false_matches": 100 * counts["false"] / len(after),
        **times,
        **measure_virtual_id(before, after),
    }
    sizes = {"stored": stored, "known": counts["known"], "new": len(after) - counts["known"]}
    return sizes | {name: round(value, 2) for name, value in figures.items()}


def _time_each(ways: dict[str, Way], files: list[Path], batch_size: int) -> dict[str, float]:
    """Time each way for a piece. They take turns, so that a busy moment slows them all."""
    times = dict.fromkeys(ways, 0.0)
    for first in range(0, len(files), TURN):
        for name, way in ways.items():
            records = way(files[first : first + TURN], "envelope", batch_size)
            times[name] += timed(partial(list, records))[0] / len(files)
    return times


def _decoys(store: Store, count: int) -> list[NewPiece]:
    """Copy stored fingerprints with their keys' columns shuffled.

    Their lines have real lengths, and say other things.
    """
    rng, (numbers, packed) = np.random.default_rng(0), store.keys(VERSION)
    decoys = []
    for index, original in enumerate(rng.integers(len(numbers), size=count) if numbers else ()):
        keys, name = np.frombuffer(packed[original], KEY).copy(), f"decoy {index}"
        cells = keys["picture"].reshape(len(keys), KEY_ROWS, KEY_COLUMNS)
        keys["picture"] = cells[..., rng.permutation(KEY_COLUMNS)].reshape(len(keys), -1)
        fingerprint = VERSION, keys.tobytes(), store.picture(numbers[original])
        decoys.append(NewPiece(Identity(name, name, 1), Record(source=name, status="review"), fingerprint))
    return decoys
