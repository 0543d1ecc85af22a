"""Each network's training, on tensors that claim another device."""

from contextlib import nullcontext
from copy import deepcopy
from types import SimpleNamespace

import pytest
import torch
from pretended_device import ELSEWHERE, PretendedDevice
from torch.utils._pytree import tree_map_only

from postnet.address.search.judge import Judge
from postnet.address.tagging.tagger import bundled_tagger
from postnet.detection.learned.network import Detector
from postnet.io.labels import read_labels
from postnet.papers.character_confidence import CharacterArchitecture, CharacterRecognizer
from postnet.recognition.alphabet import ENCLOSED
from postnet.recognition.network import Architecture
from postnet.recognition.recognizer import Recognizer
from postnet.recognition.weights import load_recognizer
from postnet.synthesis.text.phrases import bundled_phrases
from postnet.training import characters
from postnet.training.data import DrawnLines, classes_of, cut_batch
from postnet.training.detector.crops import CropStream
from postnet.training.detector.module import DetectorModule
from postnet.training.mail import simulated_mail
from postnet.training.module import ConfidenceModule, RecognizerModule, SubspaceModule
from postnet.training.optimization import Optimization
from postnet.training.scorer import examples as choices
from postnet.training.scorer import module as scorer
from postnet.training.tagger import examples as pages
from postnet.training.tagger import module as tagger

RATES = Optimization(0.01, 0.01, 0.01, 1, 1.0, 2.0, 50)
HOST = torch.device("cpu")
CTC = {"_total_loss"}  # MPS lacks it, and so it is computed on the host there


def drawn_lines(fonts, examples):
    phrases = bundled_phrases()
    recognizer = Recognizer(phrases.alphabet + ENCLOSED, Architecture(2, 16, 1, 16, 1, composes=True))
    # Enough lines for each kind of capture.
    return RecognizerModule(recognizer, RATES), DrawnLines("", phrases, recognizer.alphabet, fonts, 24, 0)[0]


def cut_lines(fonts, examples):
    recognizer = Recognizer(" 0123456789가나다", Architecture(2, 16, 1, 16, 1))
    lines = [torch.randint(255, (1, 32, width), dtype=torch.uint8) for width in (40, 72)]
    return RecognizerModule(recognizer, RATES), cut_batch(
        lines, ["가", "나 1"], classes_of(recognizer.alphabet)
    )


def detector(fonts, examples):
    return DetectorModule(Detector([4, 8, 8, 8, 8]), RATES), CropStream("", [read_labels(examples)], 2)[0]


def page_tagger(fonts, examples):
    batch = pages.stacked(list(pages.simulated_examples(simulated_mail(bundled_phrases()), 0, range(2))))
    return tagger.TaggerModule(tagger.fresh_weights(16, 32, 1), RATES), batch


def recipient_scorer(fonts, examples):
    found = choices.simulated_examples(
        simulated_mail(bundled_phrases()), Judge(), bundled_tagger(), 0, range(3)
    )
    return scorer.ScorerModule(scorer.fresh_weights(2, 8), 0.01, 0.1), choices.stacked(list(found))


def papers_mlp(fonts, examples):
    recognizer = CharacterRecognizer("0123456789", CharacterArchitecture(8, 1, True))
    return characters.CharacterModule(recognizer, 0.01, 0.1), (torch.rand(9, 250), torch.arange(9))


def moved(module, batch, place):
    torch.manual_seed(0)
    return module.to(place), tree_map_only(torch.Tensor, lambda one: one.to(place), batch)


def two_steps(module, batch):
    """Take the steps as Lightning would, but for torch's own clipping, and give the weights."""
    module.trainer, module.log = SimpleNamespace(estimated_stepping_batches=9), lambda *_, **__: None
    module.trainer.optimizers, (schedule,) = module.configure_optimizers()
    for _ in range(2):
        module.zero_grad()
        module.training_step(batch).backward()
        module.trainer.optimizers[0].step()
        schedule["scheduler"].step()
    return list(module.parameters())


@pytest.mark.parametrize(
    ("network", "fetches", "waits"),
    [
        # Five waits for that loss, four to choose the softmax's classes, and one for which lines are hands.
        (drawn_lines, CTC | {"as_scanned"}, 10),
        (cut_lines, CTC, 9),
        (detector, set(), 0),
        (page_tagger, set(), 0),
        (recipient_scorer, set(), 0),
        (papers_mlp, set(), 0),
    ],
)
def test_steps_stay_on_the_device_and_give_the_processors_weights(
    fonts, examples, monkeypatch, network, fetches, waits
):
    monkeypatch.setattr("postnet.training.optimization.has_bfloat16", lambda _: False)
    module, batch = network(fonts, examples)
    before, expected = list(deepcopy(module).parameters()), two_steps(*moved(deepcopy(module), batch, HOST))
    with PretendedDevice() as device:
        there = moved(module, batch, ELSEWHERE)
        device.waits.clear()
        device.sent.clear()
        found = two_steps(*there)
    assert all(one in device.there and one.grad is not None for one in found)
    assert not any(map(torch.equal, found, before))
    torch.testing.assert_close(found, expected)
    assert (device.fetched.keys(), device.sent.keys()) == (fetches, fetches & CTC)
    assert device.waits.total() <= 2 * waits, device.waits


def test_subspaces_and_histograms_observe_on_the_device(fonts, monkeypatch):
    monkeypatch.setattr(
        torch.random, "fork_rng", lambda *_, **__: nullcontext()
    )  # which asks the real device
    reader, (mlp, rows) = load_recognizer(), papers_mlp(None, None)
    lines = DrawnLines("", bundled_phrases(), reader.alphabet, fonts, 2, 0)[0]
    parts = [
        (SubspaceModule(reader), lines),
        (ConfidenceModule(reader, True), lines),
        (characters.CharacterSubspaceModule(mlp.recognizer), rows),
        (characters.CharacterHistogramModule(mlp.recognizer, 0), rows),
    ]
    with torch.no_grad():
        expected = [module.eval().observe(batch, 0) for module, batch in parts]
        with PretendedDevice() as device:
            found = [module.observe(batch, 0) for module, batch in (moved(*one, ELSEWHERE) for one in parts)]
    assert all(len(column) > 0 and column in device.there for columns in found for column in columns)
    torch.testing.assert_close(found, expected)
    assert device.fetched.keys() == CTC | {"as_scanned"}
