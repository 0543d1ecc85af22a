"""Times reading from file to decision, with start-up left out."""

import subprocess
import sys
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import numpy as np
import torch
from PIL import Image

from postnet.address.search.judge import Judge
from postnet.errors import ImageError, PostnetError
from postnet.evaluation.tesseract import Tesseract
from postnet.ops.kernels import fast_dtype
from postnet.pipeline.rounds import Pipeline
from postnet.runtime.devices import has_bfloat16, is_accelerator
from postnet.runtime.workers import usable_cores

POSTNET = (sys.executable, "-m", "postnet")
WARM_UP = 40  # pieces on which kernels are compiled; the directory is opened afresh after them
LEAST_PILE = 80  # pieces; records come a batch at a time, so fewer would give no rate
TURN = 40  # pieces; the two readers take turns, so that a busy moment slows both


def measure_speed(
    pipeline: Pipeline,
    peer: Tesseract | None,
    files: list[Path],
    batch_size: int,
    options: Sequence[object] = (),
    seconds: float = 10,
) -> dict[str, Any]:
    """Time the reading of `files`.

    Times are milliseconds: of the processor for a piece, and by the clock for latency and for a GPU.

    `postnet read` is also run with `options`, on the files repeated to fill about so many `seconds`.
    """
    statuses: Counter[str] = Counter()

    def read(some: list[Path]) -> None:
        for record in pipeline.records_of(some, "envelope", batch_size):
            if record.status == "error" or record.page > 1:
                raise ImageError(f"cannot time {record.source}: {record.reason or 'it has several pages'}")
            statuses[record.status] += 1

    torch.set_num_threads(1)
    read(files[:WARM_UP])
    looks: list[tuple[float, float]] = []
    rounds = tuple(replace(one, look=_noting(one.look, looks)) for one in pipeline.stages.rounds)
    pipeline = replace(
        pipeline, judge=_unused_judge(pipeline), stages=pipeline.stages._replace(rounds=rounds)
    )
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
    figures["decoding_alone_ms"] = sum(timed(partial(_decode, file))[0] for file in files) / len(files)
    # The triage stands between two readings, but is the host's work.
    in_looks, by_the_clock = np.sum(looks, 0) / len(files) - stages.get("triage", 0.0)
    figures["device"] = str(pipeline.device)
    figures["device_ms"] = by_the_clock if is_accelerator(pipeline.device) else in_looks
    figures["host_ms"] = processor - in_looks - figures["decoding_alone_ms"]
    figures["precision"] = str(fast_dtype(pipeline.device)).removeprefix("torch.")
    figures["processor_has_bfloat16"] = has_bfloat16(pipeline.device)
    figures["latency_ms"] = _spread([timed(partial(read, [file]))[1] for file in files])
    settings = {"threads=1": ["--threads", 1], "threads=2": ["--threads", 2], "default": []}
    pile = list(islice(cycle(files), max(len(files), LEAST_PILE, round(1000 * seconds / processor))))
    rates = {name: command_rate(["read", *pile, *options, *own]) for name, own in settings.items()}
    figures["pieces_a_second"], figures["cores"] = rates, usable_cores()
    figures["default_over_one_core"] = rates["default"] / rates["threads=1"]
    if peer:
        each = sum(spent for spent, _ in theirs) / len(files)
        figures["tesseract"] = {
            "version": peer.version,
            "page_mode": peer.mode,
            "piece_ms": each,
            "latency_ms": _spread([clock for _, clock in theirs]),
        }
        figures["times_tesseract"] = each / processor
    return _rounded(figures)


def command_rate(arguments: Sequence[object]) -> float:
    """Run a postnet command, and give its records a second by the clock, from the first to the last."""
    command = list(map(str, [*POSTNET, *arguments, "--format", "jsonl"]))
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        return rate_of([time.perf_counter() for _ in process.stdout or ()])


def rate_of(times: Sequence[float]) -> float:
    """Give events a second, without the first tenth, which comes in one burst after the start."""
    later = sorted(times)[len(times) // 10 :]
    if len(later) < 2:
        raise PostnetError("too few pieces were read to give a rate")
    return (len(later) - 1) / (later[-1] - later[0])


def _noting(look: Callable[..., object], times: list[tuple[float, float]]) -> Callable[..., object]:
    """Time a round's tensor half. It ends in a copy to the host, so the device has finished by then."""

    def noted(*arguments: object) -> object:
        seen: list[object] = []
        times.append(timed(lambda: seen.append(look(*arguments))))
        return seen[0]

    return noted


def _unused_judge(pipeline: Pipeline) -> Judge:
    """Make a judge that has unpacked no district yet.

    Its index of all roads is built once, and counts as start-up.
    """
    judge = Judge(pipeline.judge.gazetteer.directory.path, pipeline.judge.confidence)
    judge.gazetteer.roads  # noqa: B018
    return judge


def _decode(file: Path) -> None:
    """Do the least that any reader must, where Pillow can."""
    with suppress(OSError), Image.open(file) as image:
        image.load()


def timed(work: Callable[[], object]) -> tuple[float, float]:
    """Do `work`, and give its milliseconds of the processor and by the clock."""
    processor, clock = time.process_time(), time.perf_counter()
    work()
    return 1000 * (time.process_time() - processor), 1000 * (time.perf_counter() - clock)


def _spread(times: list[float]) -> dict[str, float]:
    return {"median": float(np.median(times)), "p95": float(np.percentile(times, 95))}


def _rounded(figures: Any) -> Any:
    if isinstance(figures, dict):
        return {name: _rounded(value) for name, value in figures.items()}
    return round(figures, 2) if isinstance(figures, float) else figures
