"""Measures the recognisers alone, on a data set of line or word crops."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import torch
from rapidfuzz.distance import Levenshtein
from torch import Tensor

from postnet.address.parsing.prior import load_prior
from postnet.detection.crops import single_lines
from postnet.errors import ImageError, TableError
from postnet.io.crops import Crop, CropIndex, read_crops
from postnet.io.files import ASSETS
from postnet.io.text import normalize
from postnet.ops.kernels import fast_dtype
from postnet.pipeline.model import load_line_reader
from postnet.pipeline.recognizers import as_found, by_cascade, unmeasured
from postnet.pipeline.transcription import Transcriber
from postnet.runtime.cluster import Cluster
from postnet.runtime.devices import on_device

Row = dict[str, Any]  # of records.jsonl


class CropReader:
    """Reads each crop as one line, with a model's recognisers and its language prior."""

    def __init__(self, model: str | Path | None, device: torch.device) -> None:
        reader, alphabet = load_line_reader(model, fast_dtype(device), device)
        prior = load_prior(Path(model or ASSETS))
        self._device, self._recognize = device, partial(as_found, reader.cascade)
        self._transcriber = Transcriber(alphabet, prior.weighed if prior else list)

    @torch.inference_mode()
    def __call__(self, crops: list[Tensor]) -> list[str]:
        """Give the text of each `(1, H, W)` uint8 crop."""
        if not crops:
            return []
        images, lines = single_lines(crops)
        read = by_cascade(self._recognize, unmeasured, on_device(images, self._device), lines)
        return [normalize(line.text) for line in self._transcriber.transcribe(read)]


def measure_crops(
    reader: CropReader, place: Path, output: Path, batch_size: int, cluster: Cluster
) -> dict[str, float]:
    """Read the crops in `place` that have a text, and write `records.jsonl` and `metrics.json` to `output`.

    A cluster shares the reading, and only its first process returns the figures.
    """
    scratch, counts = output / "crops.db", Counter[str]()

    def labelled() -> Iterator[Crop]:
        for crop in read_crops(place):
            counts["unlabelled"] += not crop.text
            if crop.text:
                yield crop

    if cluster.leads:
        CropIndex.write(scratch, labelled())
    cluster.wait()
    if not (crops := CropIndex(scratch)):
        raise TableError(f"{place} holds no crop with a text")
    rows = cluster.shared(partial(_rows, reader, batch_size), crops)
    if not cluster.leads:
        for _ in rows:
            pass
        return {}
    with (output / "records.jsonl").open("w", encoding="utf-8", errors="backslashreplace") as records:
        for row in rows:
            print(json.dumps(row, ensure_ascii=False), file=records)
            counts.update(_counts(row))
    scratch.unlink()
    shares = {
        "exact": counts["exact"] / len(crops),
        "cer": counts["edits"] / counts["characters"],
        "wer": counts["word_edits"] / counts["words"],
        "error": counts["error"] / len(crops),
    }
    figures: dict[str, float] = {"crops": len(crops), "unlabelled": counts["unlabelled"]}
    figures |= {name: round(100 * share, 4) for name, share in shares.items()}
    (output / "metrics.json").write_text(json.dumps(figures) + "\n", "utf-8")
    return figures


def _rows(reader: CropReader, batch_size: int, crops: Sequence[Crop]) -> Iterator[Row]:
    for start in range(0, len(crops), batch_size):
        batch = crops[start : start + batch_size]
        images = list(map(_decoded, batch))
        texts = iter(reader([image for image in images if isinstance(image, Tensor)]))
        for crop, image in zip(batch, images, strict=True):
            read, error = (next(texts), None) if isinstance(image, Tensor) else ("", str(image))
            edits = Levenshtein.distance(read.replace(" ", ""), crop.text.replace(" ", ""))
            yield {"file": str(crop.path), "text": crop.text, "read": read, "edits": edits, "error": error}


def _decoded(crop: Crop) -> Tensor | ImageError:
    try:
        return crop.image()
    except ImageError as error:
        return error


def _counts(row: Row) -> dict[str, int]:
    words = row["text"].split()
    return {
        "exact": not row["edits"],
        "edits": row["edits"],
        "characters": sum(map(len, words)),
        "word_edits": Levenshtein.distance(row["read"].split(), words),
        "words": len(words),
        "error": bool(row["error"]),
    }
