"""Passes records on as they arrive, with progress and a closing summary."""

import sys
import time
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from typer import Exit

from postnet.cli.formats import Format, Kept, format_for, writing
from postnet.cli.progress import tracked
from postnet.errors import SettingError
from postnet.results import AddressRecord, MatchRecord, Record


def report(
    records: Iterable[AddressRecord],
    sources: list[str],
    form: Format | None,
    output: Path | None,
    kind: type[AddressRecord],
    count: int | None = None,
    kept: Kept | None = None,
) -> None:
    """Write records of one `kind`, then a summary. The progress runs to `count`, or over the `sources`."""
    rows_show_progress = output is None and sys.stdout.isatty()
    counts: Counter[str] = Counter()
    second_pass: Counter[str] = Counter()
    start = time.perf_counter()
    with writing(format_for(form, output), output, sources, kind, kept) as write:
        for record in tracked(
            records,
            len(sources) if count is None else count,
            "Reading",
            not rows_show_progress,
            _starts_a_file,
        ):
            write(record)
            counts[record.status] += 1
            if isinstance(record, MatchRecord) and record.status != "error":
                second_pass["matched" if record.match else "twins" if record.twins else "new"] += 1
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


def refuse_to_overwrite(output: Path | None, inputs: list[Path], option: str = "--output") -> None:
    if output and any(
        (output.exists() and path.exists() and path.samefile(output)) or path.absolute() == output.absolute()
        for path in inputs
    ):
        raise SettingError(f"{option} {output} is also an input, or another output")


def _starts_a_file(record: AddressRecord) -> bool:
    return not isinstance(record, Record) or record.page == 1
