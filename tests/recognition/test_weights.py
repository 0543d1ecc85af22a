import string
from pathlib import Path

import pytest
import torch
from safetensors import safe_open
from safetensors.torch import load_file, save_file

from postnet.errors import ModelError
from postnet.io.files import ASSETS
from postnet.io.text import is_syllable
from postnet.papers.character_confidence import load_character_recognizer
from postnet.pipeline.recognizers import read_characters
from postnet.recognition.alphabet import ks_x_1001_syllables
from postnet.recognition.weights import load_recognizer, save_recognizer

FILE_NAME = "recognizer.safetensors"
FORMAT_1 = Path(__file__).parents[1] / "data" / "model-format-1"


def test_the_bundled_model_is_small_fitted_and_knows_the_directorys_syllables(directory):
    recognizer = load_recognizer()
    needed = {*ks_x_1001_syllables(), *filter(is_syllable, directory.characters())}
    assert needed | set(string.digits + string.ascii_letters + "-,.()· ") <= set(recognizer.alphabet)
    assert sum(path.stat().st_size for path in ASSETS.glob("*.safetensors")) <= 20_000_000
    assert recognizer.subspaces.axes.flatten(1).any(1).float().mean() > 0.99
    assert recognizer.calibration.weights[1] < 0  # a larger subspace error lowers the confidence


def test_a_format_1_model_still_gives_the_outputs_it_was_stored_with():
    stored = load_file(FORMAT_1 / "outputs.safetensors")
    recognizer = load_recognizer(FORMAT_1)
    logits, hidden = recognizer.network(stored["lines"], stored["widths"])
    probabilities, classes = logits[0].softmax(-1).topk(7)
    confidences = recognizer.calibration(classes, probabilities, recognizer.subspaces(hidden[0], classes))
    assert torch.equal(classes, stored["classes"])
    torch.testing.assert_close(confidences, stored["confidences"], atol=1e-4, rtol=0)


def test_a_format_1_character_model_still_gives_the_outputs_it_was_stored_with():
    stored = load_file(FORMAT_1 / "character-outputs.safetensors")
    candidates = read_characters(load_character_recognizer(FORMAT_1), stored["masks"])
    assert torch.equal(candidates.classes, stored["classes"])
    torch.testing.assert_close(candidates.confidences, stored["confidences"], atol=1e-4, rtol=0)


def test_saving_and_loading_lose_nothing(tmp_path):
    first = load_recognizer(FORMAT_1)
    second = load_recognizer(save_recognizer(first, tmp_path / FILE_NAME, {}))
    assert (second.alphabet, second.architecture) == (first.alphabet, first.architecture)
    torch.testing.assert_close(second.state_dict(), first.state_dict(), atol=0, rtol=0)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda tensors, header: header.update(version="99"), "format 99"),
        (lambda tensors, header: header.pop("format"), "not a postnet model"),
        (lambda tensors, header: header.update(alphabet="가나"), "do not match"),
        (lambda tensors, header: tensors.pop("subspaces.means"), "do not match"),
        (lambda tensors, header: tensors["network.mlp.bias"].fill_(torch.nan), "not all finite"),
    ],
)
def test_mismatched_weights_are_refused(tmp_path, damage, message):
    with safe_open(FORMAT_1 / FILE_NAME, "pt") as file:
        header = file.metadata()
    tensors = {name: tensor.clone() for name, tensor in load_file(FORMAT_1 / FILE_NAME).items()}
    damage(tensors, header)
    save_file(tensors, tmp_path / FILE_NAME, header)
    with pytest.raises(ModelError, match=message):
        load_recognizer(tmp_path)


def test_missing_and_truncated_weights_are_refused(tmp_path):
    with pytest.raises(ModelError, match="no model weights"):
        load_recognizer(tmp_path)
    (tmp_path / FILE_NAME).write_bytes((FORMAT_1 / FILE_NAME).read_bytes()[:-10])
    with pytest.raises(ModelError, match="damaged"):
        load_recognizer(tmp_path)
