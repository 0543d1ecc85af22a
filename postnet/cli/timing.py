"""`postnet benchmark`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

from postnet.cli import options
from postnet.sources import image_files


def benchmark(
    paths: options.Paths,
    tesseract: Annotated[bool, Option(help="Also time Tesseract, through tesserocr.")] = True,
    tessdata: Annotated[Path | None, Option(metavar="DIR", help="Where kor.traineddata is.")] = None,
    model: options.ModelOption = None,
    directory: options.DirectoryOption = None,
    batch_size: options.BatchSizeOption = 8,
) -> None:
    """Time postnet by stage on the processor, beside Tesseract on the same envelopes."""
    pipeline = options.pipeline(options.PresetChoice.default, None, model, directory, "cpu", 1)

    from postnet.evaluation.speed import measure_speed
    from postnet.evaluation.tesseract import Tesseract

    peer = Tesseract(tessdata) if tesseract else None
    print(json.dumps(measure_speed(pipeline, peer, list(image_files(paths)), batch_size), indent=1))
