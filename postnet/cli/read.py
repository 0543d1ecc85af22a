"""`postnet read`."""

from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from postnet.cli import options
from postnet.cli.formats import format_for
from postnet.cli.output import mail_files, report
from postnet.cli.targets import check_target
from postnet.errors import SettingError
from postnet.io.files import check_writable
from postnet.results import Record


def read(
    paths: options.Paths,
    layout: options.LayoutOption = options.LayoutChoice.envelope,
    form: options.FormatOption = None,
    output: options.OutputOption = None,
    store: Annotated[
        Path | None,
        Option(metavar="FILE", help="Keep records and fingerprints here, for `match` and `sort`."),
    ] = None,
    overlay: Annotated[
        Path | None,
        Option(metavar="DIR", help="Draw each page with its lines, recipient, sender and answer."),
    ] = None,
    page: Annotated[
        Path | None,
        Option("--report", metavar="FILE.html", help="One offline page, with the review pieces first."),
    ] = None,
    preset: options.PresetOption = options.PresetChoice.default,
    max_error: options.MaxErrorOption = None,
    min_depth: options.MinDepthOption = None,
    model: options.ModelOption = None,
    directory: options.DirectoryOption = None,
    device: options.DeviceOption = "auto",
    threads: options.ThreadsOption = None,
    batch_size: options.BatchSizeOption = 8,
    duplex: options.DuplexOption = False,
    barcodes: options.BarcodesOption = False,
    workers: options.WorkersOption = None,
    area: options.AreaOption = None,
    roster: options.RosterOption = None,
) -> None:
    """Read the destination of each image and verify it."""
    files, chosen_layout = mail_files(paths), options.layout_of(layout)
    form = format_for(form, output)
    _check_pictures(paths, overlay, page)
    check_target(output, [*files, store, page, directory, roster, *map(Path, area or ())])
    check_target(page, [*files, store, directory, roster], "--report")

    from postnet.cli.read_run import ReadingRun, place_run
    from postnet.reports.overlay import Overlays
    from postnet.reports.review import Entry, write_review_page
    from postnet.runtime.cluster import join_cluster

    cluster = join_cluster(device)
    if duplex and cluster.size > 1:
        raise SettingError("--duplex pairs pages in their order, and so cannot share them under torchrun")
    device, count = place_run(files, device, workers, threads) if cluster.size == 1 else (device, 1)
    pipeline = options.pipeline(
        preset, max_error, model, directory, device, threads, duplex, barcodes, min_depth, area, roster
    )
    run = ReadingRun(
        pipeline, chosen_layout, batch_size, store, Overlays(overlay, files) if overlay else None, bool(page)
    )
    entries: list[Entry] = []
    with ExitStack() as stack:
        read_share = stack.enter_context(run.started(count))

        def records() -> Iterator[Record]:
            for record, entry in cluster.shared(read_share, files):
                entries.extend([entry] if entry else [])
                yield record
            if page and cluster.leads:  # once the records are safe, and whatever becomes of their file
                stack.callback(write_review_page, entries, page)

        if cluster.size == 1:
            report(records(), list(map(str, files)), form, output, Record)
        elif cluster.leads:
            with suppress(Exit):  # torchrun takes any status but 0 for a crash
                report(records(), list(map(str, files)), form, output, Record)
        else:
            deque(records(), maxlen=0)


def _check_pictures(paths: list[Path], overlay: Path | None, page: Path | None) -> None:
    if overlay and any(overlay.resolve().is_relative_to(path.resolve()) for path in paths):
        raise SettingError(
            f"--overlay {overlay} lies among the input, where its pictures would be read as mail"
        )
    if overlay and overlay.exists() and not overlay.is_dir():
        raise SettingError(f"--overlay {overlay} is a file; name a folder")
    if overlay:
        check_writable(overlay / "overlay.png", "--overlay")
    if page and page.is_dir():
        raise SettingError(f"--report {page} is a folder; name a file")
    if page and page.suffix.lower() not in (".html", ".htm"):
        raise SettingError(f"--report writes a web page, so {page} must end in .html")
