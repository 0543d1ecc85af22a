"""`postnet read` and `postnet address`."""

import sys
from collections.abc import Iterable
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from postnet.cli.output import Format, refuse_to_overwrite, write_records
from postnet.cli.progress import tracked
from postnet.errors import SettingError
from postnet.results import AddressRecord


class LayoutChoice(StrEnum):
    envelope = "envelope"
    block = "block"


class PresetChoice(StrEnum):
    default = "default"
    paper = "paper"


FormatOption = Annotated[
    Format | None, Option("--format", help="By default a table, or what --output's suffix says.")
]
OutputOption = Annotated[Path | None, Option(metavar="FILE", help="Write here instead of to stdout.")]
DirectoryOption = Annotated[
    Path | None, Option(metavar="FILE", help="A directory from `postnet directory build`.")
]


def read(
    paths: Annotated[
        list[Path], Argument(metavar="PATH", help="Images, or folders of them.", readable=False)
    ],
    layout: Annotated[
        LayoutChoice, Option(help="`block` if an image shows only the address.")
    ] = LayoutChoice.envelope,
    form: FormatOption = None,
    output: OutputOption = None,
    preset: Annotated[
        PresetChoice, Option(help="`paper` reads with the papers' methods as published.")
    ] = PresetChoice.default,
    max_error: Annotated[
        str | None,
        Option(metavar="RATE", help="Wrong share of the accepted pieces, as 0.001 or 0.1%; 0.5% by default."),
    ] = None,
    model: Annotated[Path | None, Option(metavar="DIR", help="A model from `postnet train`.")] = None,
    directory: DirectoryOption = None,
    device: Annotated[str, Option(help="auto, cpu, cuda or mps.")] = "auto",
    threads: Annotated[int | None, Option(min=1, help="Processor threads; by default one a core.")] = None,
    batch_size: Annotated[int, Option(min=1, help="Pages read together.")] = 8,
) -> None:
    """Read the destination of each image and verify it."""
    import torch

    from postnet.images import image_files
    from postnet.reader import Reader

    files = list(image_files(paths))
    refuse_to_overwrite(output, files)
    if threads:
        torch.set_num_threads(threads)
    reader = Reader(
        preset=preset.value,
        max_error=_rate(max_error),
        model=model,
        directory=directory,
        device=device,
        batch_size=batch_size,
    )
    records = reader.read_many(files, layout="block" if layout is LayoutChoice.block else "envelope")
    _report(records, list(map(str, files)), form, output, images=True)


def address(
    texts: Annotated[list[str] | None, Argument(metavar="TEXT", help="Addresses, each in quotes.")] = None,
    file: Annotated[Path | None, Option(metavar="CSV", help="A table of addresses.")] = None,
    column: Annotated[
        str | None, Option(metavar="NAME", help="The column of --file that holds them.")
    ] = None,
    form: FormatOption = None,
    output: OutputOption = None,
    directory: DirectoryOption = None,
) -> None:
    """Verify typed addresses against the directory."""
    from postnet.address.interpreter import Interpreter
    from postnet.tables import read_column

    if file and column and not texts:
        refuse_to_overwrite(output, [file])
        texts = read_column(file, _decoded(column))
    elif file or column or not texts:
        raise SettingError("give addresses as arguments, or else both --file and --column")
    texts = list(map(_decoded, texts))
    _report(map(Interpreter(directory).interpret, texts), texts, form, output, images=False)


def _rate(text: str | None) -> float | None:
    try:
        rate = None if text is None else float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError as error:
        raise SettingError(f"--max-error must be a rate such as 0.005 or 0.5%, not {text!r}") from error
    if rate and rate > 0.2:
        raise SettingError(
            f"--max-error {text} would misroute {rate:.0%} of the mail; for percent, add the % sign"
        )
    return rate


def _decoded(argument: str) -> str:
    """Under an ASCII locale, as in cron or a bare container, Hangul arguments arrive as escaped bytes."""
    return argument.encode(errors="surrogateescape").decode(errors="replace")


def _report(
    records: Iterable[AddressRecord],
    sources: list[str],
    form: Format | None,
    output: Path | None,
    images: bool,
) -> None:
    rows_show_progress = output is None and sys.stdout.isatty()
    records = tracked(records, len(sources), "Reading", visible=not rows_show_progress)
    statuses = write_records(records, sources, form, output, images)
    print(
        f"{statuses['accepted']} accepted, {statuses['review']} for review, {statuses['error']} unreadable",
        file=sys.stderr,
    )
    if statuses["error"]:
        raise Exit(1)
