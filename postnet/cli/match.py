"""`postnet match`."""

import sys
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from postnet.cli import options
from postnet.cli.formats import format_for
from postnet.cli.output import mail_files, report
from postnet.cli.targets import check_target
from postnet.results import MatchRecord


def match(
    paths: options.Paths,
    store: options.StoreOption,
    layout: options.LayoutOption = options.LayoutChoice.envelope,
    form: options.FormatOption = None,
    output: options.OutputOption = None,
    preset: options.PresetOption = options.PresetChoice.default,
    pass_number: Annotated[int, Option("--pass", min=1, help="The pass whose bin is reported.")] = 2,
    max_error: options.MaxErrorOption = None,
    model: options.ModelOption = None,
    directory: options.DirectoryOption = None,
    device: options.DeviceOption = "auto",
    threads: options.ThreadsOption = None,
    batch_size: options.BatchSizeOption = 8,
    duplex: options.DuplexOption = False,
    barcodes: options.BarcodesOption = False,
    area: options.AreaOption = None,
    roster: options.RosterOption = None,
) -> None:
    """Recognise pieces of the open batch, and give their answers and bins."""
    files, form = mail_files(paths), format_for(form, output)
    check_target(output, [*files, store, directory, roster, *map(Path, area or ())])

    from postnet.mailroom.matching.second_pass import Matcher, with_bin
    from postnet.mailroom.store.pieces import Store

    if preset is options.PresetChoice.paper:
        print(
            "The paper's method needs both passes in one order, and still errs: do not sort by it.",
            file=sys.stderr,
        )
    with Store(store) as opened:
        pipeline = options.pipeline(
            preset, max_error, model, directory, device, threads, duplex, barcodes, area=area, roster=roster
        )
        matched = Matcher(opened, pipeline).match(files, options.layout_of(layout), batch_size)
        records = map(partial(with_bin, pass_number=pass_number, is_sorted=opened.sort_count() > 0), matched)
        report(records, list(map(str, files)), form, output, MatchRecord)
