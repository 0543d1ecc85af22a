import gc
import json
import os
import random
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
import zxingcpp
from hypothesis import settings
from PIL import Image
from threadpoolctl import threadpool_limits

from postnet import Interpreter, Reader
from postnet.address.directory.buildings import Directory
from postnet.cli.main import main
from postnet.synthesis.ink.fonts import FontSet
from postnet.synthesis.ink.glyphs import SYLLABLE_HEIGHT
from postnet.synthesis.ink.writing import Style, resized, stamp, write

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

# Folders and files that take long, the longest first. `make test` starts with them, so that its two workers
# end together, and `make quick` leaves them out.
SLOW = (
    "training",
    "runtime/test_cluster.py",
    "server",
    "export",
    "mailroom/matching/test_matching.py",
    "runtime/test_devices.py",
    "mailroom/store/test_store.py",
    "evaluation/test_evaluation.py",
    "runtime/test_workers.py",
    "cli/test_hydra_programs.py",
)


def pytest_configure():
    """Each worker has one core, and so has whatever it starts."""
    os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"))
    os.environ["OMP_WAIT_POLICY"] = "PASSIVE"  # a command with `--threads 2` would spin on a busy core
    threadpool_limits(1)
    gc.set_threshold(50_000, 20)  # as the command does: the directory is many small objects


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    places = [Path(__file__).parent / name for name in SLOW]
    ranks = {
        path: next((rank for rank, place in enumerate(places) if path.is_relative_to(place)), len(SLOW))
        for path in {item.path for item in items}
    }
    items.sort(key=lambda item: ranks[item.path])
    for item in items:
        if ranks[item.path] < len(SLOW):
            item.add_marker("slow")


@pytest.fixture(autouse=True)
def _isolated():
    """Seeds torch, and undoes what an earlier test's command did to the whole process."""
    torch.manual_seed(0)
    torch.set_num_threads(1)
    handler = signal.getsignal(signal.SIGTERM)
    yield
    signal.signal(signal.SIGTERM, handler)
    gc.unfreeze()


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    """The six plain envelopes among the examples, which are the quick ones."""
    source, folder = Path(__file__).parents[1] / "examples", tmp_path_factory.mktemp("plain") / "examples"
    folder.mkdir()
    labels = (source / "labels.jsonl").read_text("utf-8").splitlines(True)[:6]
    (folder / "labels.jsonl").write_text("".join(labels), "utf-8")
    for label in labels:
        shutil.copy(source / json.loads(label)["file"], folder)
    return folder


@pytest.fixture(scope="session")
def directory():
    return Directory()


@pytest.fixture(scope="session")
def interpreter():
    return Interpreter()


@pytest.fixture(scope="session")
def reader():
    return Reader(device="cpu")


@pytest.fixture(scope="session")
def fonts():
    return FontSet()


@pytest.fixture
def postnet(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["postnet", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return stopped.value.code, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def barcode():
    """Draws a barcode as a plain image. nanobind reports any zxing object that a test's frame keeps."""

    def draw(text, form="Code128", **options):
        code = zxingcpp.create_barcode(text, getattr(zxingcpp.BarcodeFormat, form), **options)
        return Image.fromarray(np.array(zxingcpp.write_barcode_to_image(code, scale=3)))

    return draw


class Page:
    """Grey paper to put text and marks on; each method returns the box of what it drew."""

    def __init__(self, fonts, width=1730, height=866):
        self._fonts, self._ink = fonts, np.zeros((height, width), np.uint8)

    def mark(self, ink, x, y):
        return stamp(self._ink, ink, x, y)

    def line(self, text, x, y, size=30):
        font = self._fonts.fallback
        ink, _ = write(text, Style(font, font, 1.0, 0.0, 0.35, 0.0), self._fonts, random.Random(0))
        return self.mark(resized(ink, size / SYLLABLE_HEIGHT, size / SYLLABLE_HEIGHT), x, y)

    def lines(self, texts, x, y, size=30, pitch=1.6):
        return [self.line(text, x, y + round(row * pitch * size), size) for row, text in enumerate(texts)]

    def grey(self, paper=230, ink=40, noise=2.0):
        levels = paper + (ink - paper) * (self._ink / 255)
        levels += np.random.default_rng(0).normal(0, noise, levels.shape)
        return torch.from_numpy(levels.clip(0, 255).astype(np.uint8))[None]


@pytest.fixture(scope="session")
def new_page(fonts):
    return lambda *size: Page(fonts, *size)


@pytest.fixture(scope="session")
def letter(new_page):
    page = new_page()
    page.lines(["서울특별시 중구 세종대로 110", "04524"], 110, 70)
    page.lines(["대전 유성구 가정로 218, 3층", "우정기술연구센터 귀중", "34129"], 900, 520)
    return Image.fromarray(page.grey()[0].numpy())
