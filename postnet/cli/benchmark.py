"""`postnet benchmark`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

from postnet.cli import options
from postnet.io.sources import image_files


def benchmark(
    paths: options.Paths,
    tesseract: Annotated[bool, Option(help="Also time Tesseract, through tesserocr.")] = True,
    tessdata: Annotated[Path | None, Option(metavar="DIR", help="Where kor.traineddata is.")] = None,
    model: options.ModelOption = None,
    directory: options.DirectoryOption = None,
    device: Annotated[str, Option(help="cpu, cuda or mps.")] = "cpu",
    batch_size: options.BatchSizeOption = 8,
    whole_page: Annotated[
        bool,
        Option("--whole-page", help="Give Tesseract the whole image in page mode 3: for labels and photos."),
    ] = False,
    seconds: Annotated[
        float, Option(min=0, max=60, help="For which each run of `postnet read` lasts, about.")
    ] = 10,
    server: Annotated[bool, Option("--server", help="Measure `postnet serve` instead.")] = False,
    posts: Annotated[int, Option(min=16, help="With --server: pieces that 8 clients post.")] = 2000,
    kills: Annotated[int, Option(min=0, help="With --server: times that it is killed under load.")] = 50,
    stored: Annotated[
        int, Option(min=0, help="With --server: pieces in the store that the desk asks.")
    ] = 100_000,
    column: Annotated[
        str | None,
        Option(metavar="NAME", help="Measure `postnet address` instead, on this column of a list."),
    ] = None,
    rows: Annotated[int, Option(min=1, help="With --column: rows to which the list is repeated.")] = 200_000,
) -> None:
    """Time postnet by stage, and on the device and the host, beside Tesseract on the same envelopes."""
    given = {"--model": model, "--directory": directory, "--batch-size": batch_size, "--device": device}
    passed = [part for option, value in given.items() if value for part in (option, value)]
    if column:
        from postnet.evaluation.list_speed import measure_list

        print(json.dumps(measure_list(paths[0], options.decoded(column), rows, directory), indent=1))
        return
    if server:
        from postnet.evaluation.server_load import measure_server

        print(json.dumps(measure_server(list(image_files(paths)), posts, kills, stored, passed), indent=1))
        return
    pipeline = options.pipeline(options.PresetChoice.default, None, model, directory, device, 1)

    from postnet.evaluation.speed import measure_speed
    from postnet.evaluation.tesseract import Tesseract

    peer = Tesseract(tessdata, whole_page) if tesseract else None
    print(
        json.dumps(
            measure_speed(pipeline, peer, list(image_files(paths)), batch_size, passed, seconds), indent=1
        )
    )
