import re
import shutil
from pathlib import Path

import pytest
import torch
from omegaconf import OmegaConf

from postnet.errors import SettingError


@pytest.fixture(scope="module")
def finished(tmp_path_factory, trained, brief):
    return trained(tmp_path_factory.mktemp("run"), *brief, "seed=7").parent


@pytest.fixture
def run(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "moved")


def files_of(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_run_goes_on_with_its_own_settings_and_keeps_an_override(run, postnet, trained, record_of):
    assert postnet("train", f"output={run}", "resume=true", "trainer.max_epochs=2", "trainer=cpu")[0] == 0
    record = record_of(model := run / "recognizer.safetensors")
    assert (record["steps"], record["seed"]) == (4, 7)
    assert OmegaConf.load(run / ".hydra" / "config.yaml").model.channels == 4
    # Nothing is left to train, and the record keeps the figures of the last epoch.
    assert record_of(trained(run, "resume=true", "experiment=smoke", "seed=7")) == record
    assert record_of(model).keys() >= {"loss", "print_cer"}


def test_an_epoch_that_max_steps_cut_short_is_finished_later(run, trained, record_of):
    budgets = ["trainer.max_epochs=3", "+trainer.max_steps=3"], [], ["+trainer.max_steps=-1"]
    assert [record_of(trained(run, "resume=true", *one))["steps"] for one in budgets] == [3, 3, 6]


@pytest.mark.parametrize(
    "override",
    ["seed=8", "optimization.lr=0.1", "model.hidden=64", "model=null", "experiment=tagger", "~data.layout"],
)
def test_an_override_that_cannot_apply_is_refused_and_changes_nothing(run, trained, override):
    before = files_of(run)
    with pytest.raises(SettingError, match=re.escape(f"so {override} cannot apply")):
        trained(run, "resume=true", override)
    assert files_of(run) == before


def test_what_cannot_be_resumed_names_the_cause(run, trained):
    def refusal(*overrides):
        with pytest.raises(SettingError) as refused:
            trained(run, "resume=true", *overrides)
        return str(refused.value)

    assert "has had 1 epochs" in refusal("trainer.max_epochs=0")
    (run / "last.ckpt").write_bytes(b"half")
    assert "last.ckpt is damaged" in refusal()
    shutil.rmtree(run / ".hydra")
    assert "without its settings" in refusal()
    (run / "last.ckpt").unlink()
    assert "no checkpoint" in refusal()


def test_a_checkpoint_with_two_optimisers_goes_on(tmp_path, trained, record_of):
    run = shutil.copytree(Path(__file__).parents[1] / "data" / "run-format-1", tmp_path / "run")
    trained(run, "resume=true", "trainer.max_epochs=2")
    assert record_of(run / "detector.safetensors")["steps"] == 6
    (optimizer,) = torch.load(run / "detector.ckpt", weights_only=True)["optimizer_states"]
    assert {int(optimizer["state"][index]["step"]) for index in optimizer["param_groups"][1]["params"]} == {6}
