import json
import multiprocessing
import os
import platform
import shutil
import signal
import subprocess
import sys

import pytest
import torch
from PIL import Image

from postnet.cli.read_run import place_run
from postnet.errors import SettingError, WorkerError
from postnet.runtime import placement, workers
from postnet.runtime.workers import Workers


@pytest.fixture
def tray(examples, tmp_path):
    (tmp_path / "tray").mkdir()
    first, *rest = (Image.open(path) for path in sorted(examples.glob("00[0-4].jpg")))
    first.save(tmp_path / "tray" / "a.tif", save_all=True, append_images=rest)
    shutil.copy(examples / "005.jpg", tmp_path / "tray" / "b.jpg")
    (tmp_path / "tray" / "c.jpg").write_bytes(b"no image")
    return tmp_path / "tray"


@pytest.mark.parametrize("as_a_device", [False, True])
def test_workers_give_one_processs_records_ids_and_pictures_in_order(
    postnet, tray, tmp_path, monkeypatch, as_a_device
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

    # The processor stands in for a device, whose workers are spawned, as all are on macOS and Windows.
    monkeypatch.setattr(workers, "is_accelerator", lambda _: as_a_device)
    assert workers.start_method() == "spawn" or not as_a_device
    assert (shared := read(2)) == read(1)
    assert [record["id"] for record in shared[1]] == [1, 2, 3, 4, 5, 6, None]


def test_a_few_pages_get_no_workers_and_many_get_every_core(tray, monkeypatch):
    monkeypatch.setattr(placement, "usable_cores", lambda: 4)
    files = sorted(tray.iterdir())
    assert [place_run(files * times, "cpu", None, None).workers for times in (1, 200)] == [1, 4]


@pytest.mark.parametrize(
    ("device", "count", "threads", "pages", "gigabytes", "expected"),
    [
        ("auto", None, None, 10**6, 24, ("cuda", 8)),
        ("auto", None, None, 10**6, 9, ("cuda", 4)),
        ("auto", None, None, 10**6, 7, ("cpu", 8)),  # three workers on a GPU would not match eight cores
        (
            "auto",
            None,
            None,
            2000,
            24,
            ("cpu", 8),
        ),  # which finish these before the GPU's have repaid their start
        ("auto", 6, None, 10**6, 9, ("cpu", 6)),
        ("auto", None, 4, 10**6, 4, ("cuda", 1)),
        ("cuda", None, None, 10**6, 7, ("cuda", 3)),
        ("cuda", None, None, 320, 24, ("cuda", 2)),
        ("cuda", None, None, 3, 1, ("cuda", 1)),
        ("cuda", 5, None, 3, 1, ("cuda", 5)),
        ("cpu", None, None, 10**6, 1, ("cpu", 8)),
    ],
)
def test_eight_cores_work_beside_a_gpu_where_it_is_worth_it(
    monkeypatch, device, count, threads, pages, gigabytes, expected
):
    monkeypatch.setattr(placement, "usable_cores", lambda: 8)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 1)
    monkeypatch.setattr(torch.cuda, "mem_get_info", lambda _: (gigabytes << 30, 24 << 30))
    assert placement.place(device, count, threads, lambda most: min(most, pages)) == expected


def test_workers_have_one_thread():
    with pytest.raises(SettingError, match="single-threaded"):
        placement.place("cpu", 2, 2)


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


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's allocator is tuned")
def test_a_tuned_process_reuses_the_pages_of_freed_tensors():
    program = """
import resource, sys, torch
from postnet.runtime.workers import tune_memory
tune_memory()
def faults():
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    [torch.ones(2**20) for _ in range(8)]
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before
print(*(faults() for _ in range(8)))
"""
    first, *later = map(int, subprocess.check_output([sys.executable, "-c", program]).split())
    assert sum(later) < first
