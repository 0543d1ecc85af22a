import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys

import pytest
from PIL import Image

from postnet.cli.read_run import ReadingRun
from postnet.errors import WorkerError
from postnet.runtime import workers
from postnet.runtime.workers import Workers


@pytest.fixture
def tray(examples, tmp_path):
    (tmp_path / "tray").mkdir()
    first, *rest = (Image.open(path) for path in sorted(examples.glob("00[0-4].jpg")))
    first.save(tmp_path / "tray" / "a.tif", save_all=True, append_images=rest)
    shutil.copy(examples / "005.jpg", tmp_path / "tray" / "b.jpg")
    (tmp_path / "tray" / "c.jpg").write_bytes(b"no image")
    return tmp_path / "tray"


@pytest.mark.parametrize(
    "method", [one for one in ("fork", "spawn") if one in multiprocessing.get_all_start_methods()]
)
def test_workers_give_one_processs_records_ids_and_pictures_in_order(
    postnet, tray, tmp_path, monkeypatch, method
):
    def read(count):
        folder = tmp_path / str(count)
        options = (
            "--store",
            folder / "mail.db",
            "--overlay",
            folder / "drawn",
            "--batch-size",
            2,
            "--format",
            "jsonl",
        )
        code, out, _ = postnet("read", tray, "--workers", count, *options)
        return (
            code,
            list(map(json.loads, out.splitlines())),
            sorted(path.name for path in (folder / "drawn").iterdir()),
        )

    monkeypatch.setattr(workers, "start_method", lambda: method)
    assert (shared := read(2)) == read(1)
    assert [record["id"] for record in shared[1]] == [1, 2, 3, 4, 5, 6, None]


def test_a_few_pages_get_no_workers_and_many_get_every_core(reader, tray):
    run, files = ReadingRun(reader._pipeline, "envelope", 8), sorted(tray.iterdir())
    assert (run.worthwhile_workers(files, 4), run.worthwhile_workers(files * 200, 4)) == (1, 4)


def test_a_worker_that_dies_is_an_error_and_not_a_hang():
    with Workers(None, 2) as pool, pytest.raises(WorkerError, match="died"):
        os.kill(multiprocessing.active_children()[0].pid, signal.SIGTERM)
        list(pool.map(slice, range(100_000)))


def test_workers_end_when_their_parent_is_killed():
    program = "import os; from postnet.runtime.workers import Workers; pool = Workers(None, 2); os._exit(3)"
    # They hold its output open for as long as they live.
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=90).returncode == 3


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch):
    monkeypatch.setattr(Workers, "_start", lambda *_: None)
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        counts = [Workers(None, count).count for count in (8, 128)]
    assert counts == [8, 61]
