import json

import pytest
from hydra import compose, initialize_config_module
from safetensors import safe_open

from postnet.training.stages import train


@pytest.fixture(scope="session")
def trained():
    """Train with some overrides, as the command does, and give the path of the last recogniser."""

    def run(output, *overrides):
        overrides = [f"output='{output}'", *overrides]
        with initialize_config_module("postnet.conf", version_base="1.3"):
            return train(compose("train", overrides), overrides)

    return run


@pytest.fixture(scope="session")
def brief():
    """The overrides of a run of two steps, and no more."""
    data = "epoch_batches=2", "batch_size=2", "validation_batches=1"
    later = "data.subspace_batches=0", "data.calibration_batches=0", "decision.pieces=0"
    return "experiment=smoke", *(f"data.{one}" for one in data), *later, "trainer.max_epochs=1"


@pytest.fixture(scope="session")
def record_of():
    def read(model):
        with safe_open(model, "np") as file:
            return json.loads(file.metadata()["training"])

    return read
