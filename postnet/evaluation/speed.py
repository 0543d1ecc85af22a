"""Times reading from file to decision, with start-up left out."""

import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch

from postnet.errors import ImageError
from postnet.evaluation.tesseract import Tesseract
from postnet.pipeline import Pipeline

WARM_UP = 8  # pieces, which are read again when it counts
TURN = 40  # pieces; the two readers take turns, so that a busy moment slows both


def measure_speed(
    pipeline: Pipeline, peer: Tesseract | None, files: list[Path], batch_size: int
) -> dict[str, Any]:
    """Times are milliseconds: of the processor for a piece, and by the clock for latency."""
    statuses: Counter[str] = Counter()

    def read(some: list[Path]) -> None:
        for record in pipeline.read_files(some, "envelope", batch_size):
            if record.status == "error" or record.page > 1:
                raise ImageError(f"cannot time {record.source}: {record.reason or 'it has several pages'}")
            statuses[record.status] += 1

    torch.set_num_threads(1)
    read(files[:WARM_UP])
    if peer:
        peer.read(files[0])
    pipeline.watch.seconds.clear()
    statuses.clear()
    own, theirs = [], []
    for start in range(0, len(files), TURN):
        own.append(timed(partial(read, files[start : start + TURN])))
        theirs += [timed(partial(peer.read, file)) for file in files[start : start + TURN]] if peer else []
    processor = sum(spent for spent, _ in own) / len(files)
    stages = {stage: 1000 * seconds / len(files) for stage, seconds in pipeline.watch.seconds.items()}
    figures: dict[str, Any] = {"pieces": len(files), "accepted": statuses["accepted"], "piece_ms": processor}
    figures["stages_ms"] = stages | {"other": processor - sum(stages.values())}
    figures["latency_ms"] = _spread([timed(partial(read, [file]))[1] for file in files])
    figures["pieces_a_second"] = {}
    for threads in (1, 2):
        torch.set_num_threads(threads)
        read(files[:WARM_UP])
        figures["pieces_a_second"][f"threads={threads}"] = 1000 * len(files) / timed(partial(read, files))[1]
    if peer:
        each = sum(spent for spent, _ in theirs) / len(files)
        figures["tesseract"] = {
            "version": peer.version,
            "piece_ms": each,
            "latency_ms": _spread([clock for _, clock in theirs]),
        }
        figures["times_tesseract"] = each / processor
    return _rounded(figures)


def timed(work: Callable[[], object]) -> tuple[float, float]:
    """Milliseconds of the processor, and by the clock."""
    processor, clock = time.process_time(), time.perf_counter()
    work()
    return 1000 * (time.process_time() - processor), 1000 * (time.perf_counter() - clock)


def _spread(times: list[float]) -> dict[str, float]:
    return {"median": float(np.median(times)), "p95": float(np.percentile(times, 95))}


def _rounded(figures: Any) -> Any:
    if isinstance(figures, dict):
        return {name: _rounded(value) for name, value in figures.items()}
    return round(figures, 2) if isinstance(figures, float) else figures
