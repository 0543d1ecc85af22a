import json
import shutil

import pytest

from postnet import Interpreter
from postnet.address.model_files import staleness
from postnet.address.search.confidence import Confidence
from postnet.errors import ModelError
from postnet.io.files import ASSETS
from postnet.training.decision import save_calibration


def test_the_bundled_calibration_was_fitted_to_the_bundled_files():
    assert (ASSETS / "confidence.json").exists()
    assert staleness(ASSETS) is None


@pytest.fixture
def model(tmp_path):
    shutil.copy(ASSETS / "prior.safetensors", tmp_path)
    save_calibration(Confidence(thresholds=((0.005, 0.9),)), tmp_path, "default", is_new=True)
    return tmp_path


@pytest.mark.parametrize("name", ["prior.safetensors", "tagger.safetensors", "second.safetensors"])
def test_a_file_that_is_changed_or_added_brings_a_warning_that_names_it(model, caplog, name):
    Interpreter(model=model)
    assert not caplog.text
    (model / name).write_bytes(b"other weights")
    Interpreter(model=model)
    assert f"{name} changed after it was fitted" in caplog.text


def test_a_lost_file_and_another_models_calibration_are_noticed(model):
    (model / "prior.safetensors").unlink()
    shutil.copy(ASSETS / "confidence.json", model)
    assert staleness(model).startswith("confidence.json, prior.safetensors changed")


def test_a_model_from_before_the_manifest_is_warned_of_unless_it_claims_no_calibration(model):
    (model / "manifest.json").unlink()
    assert "does not say" in staleness(model)
    (model / "confidence.json").unlink()
    assert staleness(model) is None


@pytest.mark.parametrize(
    ("text", "cause"), [("[", "damaged"), ('{"format": "postnet-manifest", "version": 9}', "upgrade")]
)
def test_a_bad_manifest_is_refused(model, text, cause):
    (model / "manifest.json").write_text(text)
    with pytest.raises(ModelError, match=cause):
        Interpreter(model=model)


def test_a_format_1_manifest_and_a_format_2_calibration_open(request):
    stored = request.config.rootpath / "tests" / "data" / "calibrated"
    assert staleness(stored, "paper") is None
    loaded = Confidence.load(stored / "characters-confidence.json")
    assert (loaded.threshold(0.005), loaded.choice, loaded.unit[0]) == (0.9, (0.8, 0.5, 0.1), 0.7)
    assert json.loads((stored / "manifest.json").read_text())["version"] == 1
