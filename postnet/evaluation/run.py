"""An evaluation run: read a labelled folder, or one made for the purpose, and score it."""

import json
from pathlib import Path
from typing import Any

import torch

from postnet.errors import TableError
from postnet.evaluation.metrics import outcome, summarize
from postnet.labels import read_labels
from postnet.reader import Reader
from postnet.synthesis.envelopes import EnvelopeMaker
from postnet.synthesis.fonts import FontSet


def evaluate(config: Any) -> dict[str, float]:
    """Run `conf/eval.yaml`. Writes `metrics.json`, and `records.jsonl` with each piece's outcome."""
    output = Path(config.output)
    if config.threads:
        torch.set_num_threads(config.threads)
    reader = Reader(
        model=config.model, directory=config.directory, device=config.device, batch_size=config.batch_size
    )
    labels = read_labels(Path(config.folder) if config.folder else _synthesize(config, output / "mail"))
    records = list(reader.read_many([label.path for label in labels], layout=config.layout))
    if len(records) != len(labels):
        raise TableError("each label must name an image of one page")
    pairs = list(zip(records, labels, strict=True))

    figures = summarize(pairs)
    rows = (record.to_dict() | {"outcome": outcome(record, label)} for record, label in pairs)
    output.mkdir(parents=True, exist_ok=True)
    (output / "records.jsonl").write_text(
        "".join(json.dumps(row, ensure_ascii=False) + "\n" for row in rows), "utf-8"
    )
    (output / "metrics.json").write_text(json.dumps(figures) + "\n", "utf-8")
    return figures


def _synthesize(config: Any, folder: Path) -> Path:
    fonts = FontSet(config.fonts.validation.print, config.fonts.validation.hand)
    list(
        EnvelopeMaker(fonts, config.synthesis.hand_share).save(
            folder, config.synthesis.count, config.synthesis.seed
        )
    )
    return folder
