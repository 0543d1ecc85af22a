"""Measures `postnet address --file` on a list that is repeated to any length."""

import csv
import os
import subprocess
import sys
import tempfile
from itertools import cycle, islice
from pathlib import Path

from postnet.errors import SettingError
from postnet.io.tables import Table


def measure_list(
    table: Path, column: str, rows: int, directory: Path | None = None
) -> list[dict[str, float]]:
    """Measure the whole command's processor time and peak memory, for the list and for so many `rows`."""
    if not hasattr(os, "wait4"):
        raise SettingError("a list can be measured only on Linux and macOS")
    texts = [row.values[column] for row in Table(table, {column: [column]}, [column]) if not row.is_empty]
    if not texts:
        raise SettingError(f"{table} has no rows under its header")
    return [_measured(texts, count, directory) for count in (min(len(texts), rows), rows)]


def _measured(texts: list[str], count: int, directory: Path | None) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        source, output = Path(folder, "list.csv"), Path(folder, "checked.csv")
        with source.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(["number", "address"])
            writer.writerows(enumerate(islice(cycle(texts), count)))
        options = ["--file", source, "--column", "address", "--output", output]
        options += ["--directory", directory] if directory else []
        with subprocess.Popen([sys.executable, "-m", "postnet", "address", *map(str, options)]) as process:
            usage = os.wait4(process.pid, 0)[2]
        if not output.exists():
            raise SettingError("the list could not be checked")
    peak = usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)
    return {
        "rows": count,
        "processor_seconds": round(usage.ru_utime + usage.ru_stime, 1),
        "peak_mb": round(peak),
    }
