"""Measures how closely the export, with `Interpreter.interpret_page`, follows the reader."""

import json
import warnings
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

import torch

from postnet.address.interpreter import Interpreter
from postnet.evaluation.metrics import Pairs
from postnet.export.scripting import export_reader


def measure_export(pairs: Pairs, model: str | None, interpreter: Interpreter) -> dict[str, int]:
    """Count how many of the reader's accepted pieces get the `same` postcode, `another`, or `review`."""
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*torch.jit.*")  # which is deprecated
        export_reader(path := Path(folder, "reader.pt"), model)
        exported = torch.jit.load(path)
    counts = Counter(same=0, another=0, review=0)
    for record, label in pairs:
        if record.status == "accepted":
            (piece,) = json.loads(json.dumps(exported.read_page([label.image()])))
            answer = interpreter.interpret_page(piece)
            kind = "same" if answer.postcode == record.postcode else "another"
            counts[kind if answer.status == "accepted" else "review"] += 1
    return {"accepted": counts.total(), **counts}
