"""Two processes on loopback, started by torchrun, against one."""

import csv
import json
import shutil
import socket
import subprocess
import sys
import time

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from safetensors import safe_open
from safetensors.torch import load_file

from postnet.io.files import ASSETS
from postnet.runtime.cluster import Cluster
from postnet.training.data import FreshIndices


def command(processes, *arguments):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    torchrun = [
        "-m",
        "torch.distributed.run",
        "--nproc-per-node=2",
        "--master-addr=127.0.0.1",
        f"--master-port={port}",
    ]
    return [sys.executable, *torchrun * (processes == 2), "-m", "postnet", *map(str, arguments)]


def run(processes, *arguments):
    done = subprocess.run(command(processes, *arguments), capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    return done.stdout


def rounded(text):
    """Lines that share a strip may differ in bfloat16's last bit."""
    return [
        json.loads(line, parse_float=lambda number: pytest.approx(float(number), abs=2e-3))
        for line in text.splitlines()
    ]


@pytest.fixture
def five(examples, tmp_path):
    folder = shutil.copytree(examples, tmp_path / "five")
    (folder / "005.jpg").unlink()
    (folder / "labels.jsonl").write_text(
        "".join((examples / "labels.jsonl").read_text("utf-8").splitlines(True)[:5]), "utf-8"
    )
    return folder


@given(st.integers(0, 200), st.integers(1, 5))
def test_shares_hold_every_item_once(count, size):
    class Alone(Cluster):
        def gathered(self, own):
            return [own]

    shares = [list(Alone(rank, size).shared(list, range(count))) for rank in range(size)]
    assert sorted(item for share in shares for item in share) == list(range(count))
    assert max(map(len, shares)) - min(map(len, shares)) <= 1


def test_no_process_and_no_epoch_repeats_a_batch():
    seen = []
    for rank in range(3):
        for epoch in range(2):
            (indices := FreshIndices(4, Cluster(rank, 3))).set_epoch(epoch)
            seen += indices
    assert sorted(seen) == list(range(24))


def test_reading_a_folder(five, postnet):
    alone = postnet("read", five, "--format", "jsonl")[1]
    assert list(map(json.loads, run(2, "read", five, "--format", "jsonl").splitlines())) == rounded(alone)
    assert len(alone.splitlines()) == 5


def test_evaluation(five, postnet, tmp_path):
    settings = f"folder={five}", "stages=null", "two_pass=null", "against_paper=false"
    alone = postnet("eval", *settings, f"output={tmp_path / '1'}")[1]
    shared = run(2, "eval", *settings, f"output={tmp_path / '2'}")
    assert json.loads(shared) == json.loads(alone)
    assert json.loads(shared)["pieces"] == 5
    alone, shared = ((tmp_path / name / "records.jsonl").read_text("utf-8") for name in "12")
    assert list(map(json.loads, shared.splitlines())) == rounded(alone)


def test_subspaces_histograms_and_thresholds(five, postnet, tmp_path):
    """With no step taken, both runs fit the later stages to the same network."""
    settings = [
        "experiment=smoke",
        "start_from=bundled",
        "model=null",
        "trainer.max_epochs=0",
        "decision.pieces=0",
    ]
    uneven = ["data.subspace_batches=3", "data.calibration_batches=5", f"decision.mail=[{five}]"]
    assert postnet("train", *settings, *uneven, f"output={tmp_path / '1'}")[0] == 0
    run(2, "train", *settings, *uneven, f"output={tmp_path / '2'}")
    alone, shared = (load_file(tmp_path / name / "recognizer.safetensors") for name in "12")
    torch.testing.assert_close(shared, alone, atol=0, rtol=0)
    assert not torch.equal(
        alone["calibration.log_odds"], load_file(ASSETS / "recognizer.safetensors")["calibration.log_odds"]
    )
    alone, shared = ((tmp_path / name / "confidence.json").read_text() for name in "12")
    assert [json.loads(shared)] == rounded(alone)


def test_training_resumes_after_a_kill(tmp_path):
    settings = (
        "train",
        "experiment=smoke",
        "decision.pieces=0",
        f"output={tmp_path}",
        "trainer.enable_progress_bar=false",
    )
    with subprocess.Popen(
        command(1, *settings, "trainer.max_epochs=9999"), stderr=subprocess.DEVNULL
    ) as process:
        while not (tmp_path / "last.ckpt").exists() and process.poll() is None:
            time.sleep(0.05)
        process.kill()
    assert not (tmp_path / "recognizer.safetensors").exists()
    saved = torch.load(tmp_path / "last.ckpt", weights_only=True)
    epochs = saved["epoch"] + 3
    run(2, *settings, "resume=true", f"trainer.max_epochs={epochs}")
    with safe_open(tmp_path / "recognizer.safetensors", "pt") as file:
        assert json.loads(file.metadata()["training"])["steps"] == 10 * epochs
    logged = next(csv.DictReader(max((tmp_path / "logs").glob("*/metrics.csv")).read_text().splitlines()))
    assert int(logged["epoch"]) == saved["epoch"] + 1
