"""Passes records on as they arrive, with progress and a closing summary."""

import sys
import time
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import get_args

from typer import Exit

from postnet.cli.columns import Row
from postnet.cli.formats import Format, Kept, format_for, printable, writing
from postnet.cli.progress import tracked
from postnet.io.sources import image_files
from postnet.results import AddressRecord, Depth, MatchRecord, Record


def report(
    records: Iterable[AddressRecord],
    sources: list[str],
    form: Format | None,
    output: Path | None,
    kind: type[AddressRecord],
) -> None:
    """Write records of one `kind`, then a summary. The progress runs over the `sources`."""
    report_rows(map(Row, records), len(sources), sources, form, output, kind, Kept())


def report_rows(
    rows: Iterable[Row],
    count: int,
    sources: list[str],
    form: Format | None,
    output: Path | None,
    kind: type[AddressRecord],
    kept: Kept,
) -> None:
    """Write a list's rows, with progress and a summary. It has `count` records; `sources` are the first."""
    rows_show_progress = output is None and sys.stdout.isatty()
    counts: Counter[str] = Counter()
    depths: Counter[str | None] = Counter()
    second_pass: Counter[str] = Counter()
    start = time.perf_counter()
    with writing(format_for(form, output), output, sources, kind, kept) as write:
        for row in tracked(rows, count, "Reading", not rows_show_progress, _starts_a_source):
            write(row)
            if record := row.record:
                counts[record.status] += 1
                depths[record.depth] += 1
            if isinstance(record, MatchRecord) and record.status != "error":
                second_pass["matched" if record.match else "twins" if record.twins else "new"] += 1
    if counts["accepted"]:
        say("Accepted by depth: " + ", ".join(f"{depths[depth]} {depth}" for depth in get_args(Depth)))
    if kind is MatchRecord:
        print(
            "{} matched, {} with twins, {} not recognised".format(
                *(second_pass[one] for one in ("matched", "twins", "new"))
            ),
            file=sys.stderr,
        )
    seconds = time.perf_counter() - start
    pace = f"; {seconds:.1f} s, {counts.total() / seconds:.1f} a second" if seconds >= 1 else ""
    print(
        f"{counts['accepted']} accepted, {counts['review']} for review, {counts['error']} unreadable{pace}",
        file=sys.stderr,
    )
    if counts["error"]:
        raise Exit(1)


def say(message: str) -> None:
    """Print a message for the person, apart from the results."""
    print(message, file=sys.stderr)


def mail_files(paths: list[Path]) -> list[Path]:
    """List the files to read, and say what was passed over in the folders."""
    skipped: list[Path] = []
    files = list(image_files(paths, skipped))
    if skipped:
        names = ", ".join(path.name for path in skipped[:3]) + ", ..." * (len(skipped) > 3)
        print(
            f"{len(skipped)} skipped, as hidden, repeated or not images: {printable(names)}", file=sys.stderr
        )
    return files


def _starts_a_source(row: Row) -> bool:
    return row.record.page == 1 if isinstance(row.record, Record) else row.record is not None
