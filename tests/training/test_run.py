import os
from types import SimpleNamespace

import pytest
import torch
from omegaconf import OmegaConf

from postnet.runtime.cluster import Cluster
from postnet.training.run import Run


def run_on(device, processes=1, workers="auto"):
    config = OmegaConf.create({"threads": 2, "data": {"workers": workers}})
    trainer = SimpleNamespace(strategy=SimpleNamespace(root_device=torch.device(device)))
    own = {"config": config, "trainer": trainer, "cluster": Cluster(0, processes, processes)}
    return Run(**dict.fromkeys(Run._fields) | own)


def with_process(indices):
    return [(index, os.getpid()) for index in indices]


@pytest.mark.parametrize(
    ("given", "workers"),
    [(["cpu"], 1), (["cuda"], 31), (["cuda", 4], 7), (["cuda", 64], 1), (["cuda", 1, 0], 0)],
)
def test_a_gpu_gets_its_share_of_the_cores_to_draw_for_it(monkeypatch, given, workers):
    monkeypatch.setattr("postnet.training.run.usable_cores", lambda: 32)
    assert run_on(*given).workers == workers


def test_workers_lay_out_mail_and_keep_its_order():
    indices, processes = zip(*run_on("cpu").simulated(with_process, range(5, 700)), strict=True)
    assert list(indices) == list(range(5, 700))
    assert os.getpid() not in processes
