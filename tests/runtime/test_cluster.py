"""Two processes on loopback, started by torchrun, against one."""

import csv
import json
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from safetensors import safe_open
from safetensors.torch import load_file

from postnet.io.files import ASSETS
from postnet.runtime.cluster import Cluster
from postnet.training.data import FreshIndices

POSTNET = "-m", "postnet"
# Starting two processes takes longer than any of these commands, so one start serves them all.
IN_TURN = """
import json, sys
from postnet.cli.main import main
for sys.argv[1:] in json.loads(sys.argv[1]):
    try:
        main()
    except SystemExit as stop:
        if stop.code:
            raise
    sys.stdout.flush()
"""


def torchrun(*arguments):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    options = "--nproc-per-node=2", "--master-addr=127.0.0.1", f"--master-port={port}"
    command = [sys.executable, "-m", "torch.distributed.run", *options, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stderr
    return done.stdout


def rounded(text):
    """Lines that share a strip may differ in bfloat16's last bit."""
    return [
        json.loads(line, parse_float=lambda number: pytest.approx(float(number), abs=2e-3))
        for line in text.splitlines()
    ]


@pytest.fixture(scope="module")
def five(examples, tmp_path_factory):
    folder = shutil.copytree(examples, tmp_path_factory.mktemp("cluster") / "five")
    (folder / "005.jpg").unlink()
    (folder / "labels.jsonl").write_text(
        "".join((examples / "labels.jsonl").read_text("utf-8").splitlines(True)[:5]), "utf-8"
    )
    return folder


def commands(mail, output):
    untrained = "experiment=smoke", "start_from=bundled", "model=null", "trainer.max_epochs=0"
    uneven = "data.subspace_batches=3", "data.calibration_batches=5", "decision.pieces=0"
    quick = "stages=null", "two_pass=null", "against_paper=false"
    return {
        "read": ["read", str(mail), "--format", "jsonl"],
        "eval": ["eval", f"folder={mail}", *quick, f"output={output / 'eval'}"],
        "train": ["train", *untrained, *uneven, f"decision.mail=[{mail}]", f"output={output / 'train'}"],
    }


@pytest.fixture(scope="module")
def two(five, tmp_path_factory):
    """Where two processes wrote, and what they printed for each command."""
    output = tmp_path_factory.mktemp("two")
    (program := output / "in_turn.py").write_text(IN_TURN)
    *records, figures, model = torchrun(program, json.dumps([*commands(five, output).values()])).splitlines()
    return SimpleNamespace(output=output, records=records, figures=figures, model=Path(model))


@pytest.fixture
def one(five, postnet, tmp_path):
    """Runs one of the same commands in this process, and gives what it printed."""

    def run(name):
        code, out, err = postnet(*commands(five, tmp_path)[name])
        assert code == 0, err
        return out

    return run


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


def test_reading_a_folder(one, two):
    assert list(map(json.loads, two.records)) == rounded(one("read"))
    assert len(two.records) == 5


def test_evaluation(one, two, tmp_path):
    assert json.loads(two.figures) == json.loads(one("eval"))
    assert json.loads(two.figures)["pieces"] == 5
    alone, shared = ((own / "eval" / "records.jsonl").read_text("utf-8") for own in (tmp_path, two.output))
    assert list(map(json.loads, shared.splitlines())) == rounded(alone)


def test_subspaces_histograms_and_thresholds(one, two):
    """With no step taken, both runs fit the later stages to the same network."""
    models = Path(one("train").strip()), two.model
    alone, shared = map(load_file, models)
    torch.testing.assert_close(shared, alone, atol=0, rtol=0)
    assert not torch.equal(
        alone["calibration.log_odds"], load_file(ASSETS / "recognizer.safetensors")["calibration.log_odds"]
    )
    alone, shared = (model.with_name("confidence.json").read_text() for model in models)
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
        [sys.executable, *POSTNET, *settings, "trainer.max_epochs=9999"], stderr=subprocess.DEVNULL
    ) as process:
        while not (tmp_path / "last.ckpt").exists() and process.poll() is None:
            time.sleep(0.05)
        process.kill()
    assert not (tmp_path / "recognizer.safetensors").exists()
    saved = torch.load(tmp_path / "last.ckpt", weights_only=True)
    epochs = saved["epoch"] + 3
    torchrun(*POSTNET, *settings, "resume=true", f"trainer.max_epochs={epochs}")
    with safe_open(tmp_path / "recognizer.safetensors", "pt") as file:
        assert json.loads(file.metadata()["training"])["steps"] == 10 * epochs
    logged = next(csv.DictReader(max((tmp_path / "logs").glob("*/metrics.csv")).read_text().splitlines()))
    assert int(logged["epoch"]) == saved["epoch"] + 1
