"""`postnet read` and `postnet address`."""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from postnet.cli import options
from postnet.cli.output import refuse_to_overwrite, report
from postnet.errors import SettingError
from postnet.results import AddressRecord, Record


def read(
    paths: options.Paths,
    layout: options.LayoutOption = options.LayoutChoice.envelope,
    form: options.FormatOption = None,
    output: options.OutputOption = None,
    store: Annotated[
        Path | None,
        Option(metavar="FILE", help="Keep records and fingerprints here, for `match` and `sort`."),
    ] = None,
    preset: options.PresetOption = options.PresetChoice.default,
    max_error: options.MaxErrorOption = None,
    model: options.ModelOption = None,
    directory: options.DirectoryOption = None,
    device: options.DeviceOption = "auto",
    threads: options.ThreadsOption = None,
    batch_size: options.BatchSizeOption = 8,
) -> None:
    """Read the destination of each image and verify it."""
    from postnet.images import image_files
    from postnet.sorting.first_pass import read_into
    from postnet.sorting.store import Store

    files = list(image_files(paths))
    refuse_to_overwrite(output, [*files, *filter(None, [store])])
    pipeline = options.pipeline(preset, max_error, model, directory, device, threads)
    with ExitStack() as stack:
        if store:
            opened = stack.enter_context(closing(Store(store, create=True)))
            records = read_into(opened, pipeline, files, options.layout_of(layout), batch_size)
        else:
            records = pipeline.read_files(files, options.layout_of(layout), batch_size)
        report(records, list(map(str, files)), form, output, Record)


def address(
    texts: Annotated[list[str] | None, Argument(metavar="TEXT", help="Addresses, each in quotes.")] = None,
    file: Annotated[Path | None, Option(metavar="CSV", help="A table of addresses.")] = None,
    column: Annotated[
        str | None, Option(metavar="NAME", help="The column of --file that holds them.")
    ] = None,
    form: options.FormatOption = None,
    output: options.OutputOption = None,
    directory: options.DirectoryOption = None,
) -> None:
    """Verify typed addresses against the directory."""
    from postnet.address.interpreter import Interpreter
    from postnet.tables import read_column

    if file and column and not texts:
        refuse_to_overwrite(output, [file])
        texts = read_column(file, options.decoded(column))
    elif file or column or not texts:
        raise SettingError("give addresses as arguments, or else both --file and --column")
    texts = list(map(options.decoded, texts))
    report(map(Interpreter(directory).interpret, texts), texts, form, output, AddressRecord)
