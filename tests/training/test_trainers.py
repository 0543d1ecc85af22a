import csv
import re

import pytest
from omegaconf import OmegaConf

from postnet.errors import SettingError


def logged(folder):
    (path,) = folder.glob("*/version_*/metrics.csv")
    rows = list(csv.DictReader(path.read_text().splitlines()))
    return {name: [float(row[name]) for row in rows if row[name]] for name in rows[0]}


def test_each_network_logs_under_its_name_to_csv_and_to_a_users_logger(tmp_path, trained, brief):
    logger = f"+trainer.logger={{_target_:lightning.pytorch.loggers.CSVLogger,save_dir:'{tmp_path}/own'}}"
    later = "data.subspace_batches=1", "data.calibration_batches=1", "+trainer.log_every_n_steps=1"
    trained(tmp_path / "run", *brief, *later, "networks=[first,second]", logger)
    columns = logged(tmp_path / "run")
    assert logged(tmp_path / "own") == columns
    names = "loss", "step_loss", "lr", "print_cer", "subspace_samples", "histogram_error"
    assert columns.keys() >= {f"{network}/{name}" for network in ("first", "second") for name in names}
    assert columns["second/lr"] == pytest.approx([0.0015, 0.003 * 0.5 / 0.7])
    assert columns["first/loss"] == pytest.approx([sum(columns["first/step_loss"]) / 2])


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("+trainer.logger=wandb", "trainer.logger must be"),
        ("+trainer.logger={_target_:no.such.Logger}", "trainer.logger cannot be made"),
        ("+trainer.max_step=5", "trainer.max_step is no argument"),
        ("trainer.precision=half", "Lightning refuses"),
        ("data.workers=many", "data.workers must be"),
    ],
)
def test_a_bad_setting_is_refused_before_any_work(tmp_path, trained, override, message):
    with pytest.raises(SettingError, match=re.escape(message)):
        trained(tmp_path, "experiment=smoke", override)
    assert not any(tmp_path.iterdir())


def test_each_job_of_a_sweep_has_a_folder_of_its_own(tmp_path, postnet, brief):
    code, out, _ = postnet("train", "-m", *brief, "optimization.lr=0.001,0.002", f"output={tmp_path}/lr (1)")
    jobs = [tmp_path / "lr (1)" / number for number in "01"]
    assert (code, out.splitlines()) == (0, [str(job / "recognizer.safetensors") for job in jobs])
    assert [OmegaConf.load(job / ".hydra" / "config.yaml").optimization.lr for job in jobs] == [0.001, 0.002]
