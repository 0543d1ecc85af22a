import json
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from hydra import compose, initialize_config_module
from PIL import Image
from torch.nn import functional as F

from postnet import PostnetError, Reader
from postnet.address.search.confidence import load_confidence
from postnet.errors import FontError, ModelError, SettingError
from postnet.io.labels import known_lines, read_labels
from postnet.papers.character_confidence import load_character_recognizer
from postnet.pipeline.model import load_line_reader, load_networks
from postnet.recognition.network import Architecture, LineNetwork
from postnet.synthesis.ink.fonts import BUNDLED_FONT
from postnet.training import characters
from postnet.training.augment import as_scanned
from postnet.training.ctc import align, sampled_ctc_loss
from postnet.training.data import DrawnLines, mail_batches
from postnet.training.growth import grow_into
from postnet.training.stages import train

ROOT = Path(__file__).parents[2]


def smoke(output, *overrides):
    with initialize_config_module("postnet.conf", version_base="1.3"):
        return compose("train", ["experiment=smoke", f"output='{output}'", *overrides])


def test_with_every_rival_the_sampled_loss_is_torchs():
    network = LineNetwork("0123456789가나다", Architecture(2, 8, 0, 8, 1))
    mlp, features = network.mlp, torch.randn(2, 12, 8, requires_grad=True)
    torch.nn.init.normal_(mlp.class_weight)
    frames, targets, lengths = (
        torch.tensor([12, 9]),
        torch.tensor([[3, 3, 12], [5, 0, 0]]),
        torch.tensor([3, 1]),
    )
    ours = sampled_ctc_loss(network, features, frames, targets, lengths, rivals=99)
    log_probs = mlp(features)[0].log_softmax(-1).transpose(0, 1)
    theirs = F.ctc_loss(log_probs, targets, frames, lengths, reduction="sum") / 4
    torch.testing.assert_close(ours, theirs)
    torch.testing.assert_close(torch.autograd.grad(ours, features), torch.autograd.grad(theirs, features))


def test_alignment_puts_the_true_class_where_the_misreading_stood():
    logits = 8.0 * F.one_hot(torch.tensor([[0, 2, 0, 3, 0]]), 5)
    assert align(logits, torch.tensor([5]), torch.tensor([[2, 4]]), torch.tensor([2])).tolist() == [
        [0, 2, 0, 4, 0]
    ]


def test_augmentation_keeps_ink_dark_in_place_and_on_its_device():
    ink, handwritten = torch.zeros(32, 1, 48, 480, dtype=torch.uint8), torch.arange(32) % 2 == 0
    ink[..., 12:36, 120:150] = 255
    with torch.device("meta"):
        lines = as_scanned(ink, handwritten)
    assert lines.shape == (32, 1, 32, 320)
    assert (lines[..., 12:20, 84:96].mean((1, 2, 3)) < lines[..., 120:].mean((1, 2, 3)) - 0.4).all()


def test_lines_cut_from_labelled_mail_carry_their_text(examples):
    reader, alphabet = load_line_reader(None, torch.float32, torch.device("cpu"))
    batches = mail_batches(read_labels(examples), "envelope", reader.finder, alphabet, 4)
    texts = {
        "".join(alphabet[index - 1] for index in row if index) for batch in batches for row in batch.targets
    }
    labelled = {line.text for label in read_labels(examples) for line in known_lines(label)}
    assert texts <= labelled
    assert len(texts) >= 0.8 * len(labelled)


def test_a_run_learns_resumes_with_fresh_lines_and_gives_a_model_that_reads(
    tmp_path, examples, monkeypatch, trained, record_of
):
    asked, draw = [], DrawnLines.__getitem__

    def noting(self, index):
        asked.extend([index] * self._name.startswith("train"))
        return draw(self, index)

    monkeypatch.setattr(DrawnLines, "__getitem__", noting)
    first = record_of(trained(tmp_path, "experiment=smoke", "trainer.max_epochs=1", "decision.pieces=0"))
    with pytest.raises(SettingError, match="resume=true"):
        trained(tmp_path, "experiment=smoke")
    second = record_of(trained(tmp_path, "trainer.max_epochs=3", "resume=true"))
    assert asked == list(range(30))
    assert (first["steps"], second["steps"]) == (10, 30)
    assert second["loss"] < first["loss"]
    assert Reader(model=tmp_path).read(examples / "000.jpg").status == "review"


def test_a_grown_network_starts_where_the_small_one_stopped():
    small, large = (
        LineNetwork("01가나", Architecture(*sizes)) for sizes in ((4, 16, 1, 8, 1), (6, 24, 1, 12, 1))
    )
    torch.nn.init.normal_(small.mlp.class_weight)
    grow_into(small, large)
    lines, widths = torch.rand(3, 1, 32, 40), torch.full((3,), 40)
    torch.testing.assert_close(large(lines, widths)[0], small(lines, widths)[0], atol=1e-4, rtol=0)
    with pytest.raises(SettingError, match="larger"):
        grow_into(large, small)


def test_the_papers_experiment_learns_and_fits_its_later_stages_on_new_characters(tmp_path, monkeypatch):
    streams, draw = [], characters.draw_samples
    monkeypatch.setattr(characters, "draw_samples", lambda *given: streams.append(given[3]) or draw(*given))
    sizes = [f"characters.{stage}=2000" for stage in ("train", "subspaces", "validation", "test")]
    with initialize_config_module("postnet.conf", version_base="1.3"):
        config = compose(
            "train", ["experiment=paper", f"output='{tmp_path}'", "characters.syllables=20", *sizes]
        )
    recognizer = load_character_recognizer(train(config))
    assert (recognizer.mlp.hidden.weight.shape, len(recognizer.alphabet)) == ((50, 250), 20)
    assert len(set(streams)) == 3
    figures = json.loads((tmp_path / "metrics.json").read_text())
    assert min(figures["mlp"]["right"], figures["subspace"]["right"]) > 97
    with pytest.raises(ModelError, match="default preset"):
        Reader(model=tmp_path / "characters.safetensors")


def test_validation_fonts_cannot_be_trained_on(tmp_path):
    config = smoke(tmp_path)
    config.fonts.train.print = config.fonts.validation.hand = [str(BUNDLED_FONT)]
    with pytest.raises(FontError, match="must not be trained on"):
        train(config)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("unaddressed_share=0", "above 0"),
        ("unaddressed_share=5", "unaddressed_share must be a number from 0 to 1"),
        ("composed_share=half", "composed_share must be a number"),
        ("mail=[no-such-folder]", "no-such-folder"),
    ],
)
def test_a_bad_setting_of_the_last_stage_is_refused_before_the_first(tmp_path, setting, message):
    with pytest.raises(PostnetError, match=message):
        train(smoke(tmp_path / "model", f"decision.{setting}"))
    assert not (tmp_path / "model").exists()


def test_the_root_script_and_the_installed_command_run_from_anywhere(tmp_path, examples, record_of):
    def run(*arguments):
        return subprocess.run(
            [sys.executable, *arguments], cwd=tmp_path, check=True, capture_output=True, text=True
        )

    run(
        ROOT / "train.py",
        "experiment=smoke",
        "output=model",
        f"data.mail=['{examples}']",
        "data.mail_share=0.5",
    )
    assert record_of(tmp_path / "model" / "recognizer.safetensors")["steps"] == 20
    figures = json.loads(
        run(
            "-m", "postnet", "eval", "synthesis.count=20", "stages=null", "two_pass=null", "output=평가"
        ).stdout
    )
    assert figures == json.loads((tmp_path / "평가" / "metrics.json").read_text())
    assert (figures["pieces"], figures["wrong"]) == (20, 0)
    assert figures["right"] >= 90


def test_fine_tuning_on_labels_without_boxes_learns_their_lines_and_keeps_the_model_whole(tmp_path, new_page):
    rows = []
    for index in range(4):
        page = new_page(520, 60)
        page.line("대전 유성구 가정로 218 ###", 10, 10)
        Image.fromarray(page.grey()[0].numpy()).save(tmp_path / f"{index}.png")
        lines = [{"text": "대전 유성구 가정로 218 본관"}]  # a mark that only this mail room can read
        rows.append(
            {"file": f"{index}.png", "postcode": "34129", "road": "가정로", "number": "218", "lines": lines}
        )
    (tmp_path / "labels.jsonl").write_text("\n".join(map(json.dumps, rows)))
    settings = [
        f"data.mail=['{tmp_path}']",
        "data.layout=block",
        f"output='{tmp_path / 'tuned'}'",
        "networks=[first]",
    ]
    quick = ["data.mail_share=1", "data.epoch_batches=30", "data.validation_batches=1", "data.workers=0"]
    with initialize_config_module("postnet.conf", version_base="1.3"):
        train(compose("train", ["experiment=finetune", *settings, *quick, "trainer.precision=32-true"]))
    tuned = Reader(model=tmp_path / "tuned" / "recognizer.safetensors").read(
        tmp_path / "0.png", layout="block"
    )
    assert tuned.lines[0].text.endswith("본관")
    before, after = map(load_confidence, (None, tmp_path / "tuned"))
    assert load_networks(tmp_path / "tuned")[1] is not None
    assert after.pieces == before.pieces + 1
    assert after.threshold(0.005) >= before.threshold(0.005)
