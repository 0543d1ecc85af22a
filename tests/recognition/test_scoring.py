import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from postnet.recognition.alphabet import BLANK, build_alphabet, jamo_of, ks_x_1001_syllables
from postnet.recognition.calibration import Calibration
from postnet.recognition.decoding import find_slots, top_columns
from postnet.recognition.mlp import JamoMlp
from postnet.recognition.network import Architecture
from postnet.recognition.recognizer import Recognizer, stack_lines, width_buckets
from postnet.recognition.subspace import SubspaceHeads


def test_alphabet_and_jamo():
    assert len(set(ks_x_1001_syllables())) == 2350
    assert set(build_alphabet("똠山")) - set(build_alphabet()) == {"똠"}
    assert [jamo_of(character) for character in "가힣7"] == [[0, 19, 40], [18, 39, 67], []]


def slots_of(probabilities, alphabet, length=99):
    """The slots of `(N, T, C)` frames, with each one's line and its probabilities in the classes' order."""
    line, frame = torch.ones(probabilities[:, :length].shape[:2]).nonzero().unbind(1)
    frames, jamo = probabilities[line, frame], JamoMlp(1, 1, alphabet).jamo_of_class
    slots = find_slots(frames, frames[:, 1:].argmax(1) + 1, 100 * line + frame, jamo)
    ordered = slots.probabilities.gather(1, slots.classes.argsort(1))
    return SimpleNamespace(of_frame=slots.of_frame, line=line[slots.frame], probabilities=ordered)


@given(st.integers(0, 5), st.integers(7, 700), st.sampled_from([1, 7]))
def test_the_top_columns_are_those_of_topk(rows, columns, count):
    values = torch.randperm(rows * columns).float().view(rows, columns)
    torch.testing.assert_close(tuple(top_columns(values, count)), tuple(values.topk(count)))


@given(st.lists(st.integers(0, 3), min_size=1, max_size=30), st.integers(1, 30))
def test_slots_of_sure_frames_spell_the_ctc_reading(path, length):
    frames = torch.tensor([path, path[::-1]])
    slots = slots_of(torch.eye(4)[frames], "123", length)
    for line, classes in enumerate(frames):
        collapsed = classes[:length].unique_consecutive()
        assert (
            slots.probabilities[slots.line == line].argmax(1).tolist()
            == collapsed[collapsed != BLANK].tolist()
        )


@pytest.mark.parametrize(
    ("alphabet", "frames", "expected"),
    [
        ("12", [[0.6, 0.4, 0], [0.6, 0.4, 0]], [[0.36, 0.64, 0]]),  # spread over two frames
        ("12", [[0, 1, 0], [0.7, 0.3, 0], [0.1, 0.9, 0]], [[0, 1, 0], [0.1, 0.9, 0]]),  # 11
        (" 1", [[0, 0, 1], [0.4, 0, 0.6], [0, 0, 1]], [[0, 0, 1], [0.6, 0, 0.4]]),  # perhaps a crowded 11
        (" 1", [[0, 0, 1], [0, 0, 1], [0, 0, 1]], [[0, 0, 1]]),  # a wide 1
        (" 로", [[0, 0, 1], [0.4, 0, 0.6], [0, 0, 1]], [[0, 0, 1]]),
        ("12", [[0, 1, 0], [0.8, 0, 0.2], [1, 0, 0]], [[0, 1, 0], [0.8, 0, 0.2]]),  # a faint neighbour
        ("중증", [[0, 1, 0], [0, 0, 1]], [[0, 0.5, 0.5]]),  # two guesses at one glyph
        ("중로", [[0, 1, 0], [0, 0, 1]], [[0, 1, 0], [0, 0, 1]]),
        ("12", [[1.0, 0, 0]], []),
    ],
)
def test_frames_are_pooled_into_slots(alphabet, frames, expected):
    found = slots_of(torch.tensor([frames]).float(), alphabet).probabilities
    torch.testing.assert_close(found, torch.tensor(expected).float().view(-1, 3))


@given(st.lists(st.floats(0.5, 1), min_size=3, max_size=4))
def test_a_run_of_one_digit_offers_a_repeat_as_often_as_its_ctc_paths_spell_one(run):
    twice = sum(
        math.prod(chance if stands else 1 - chance for chance, stands in zip(run, path, strict=True))
        for path in itertools.product((0, 1), repeat=len(run))
        if sum(stands for stands, _ in itertools.groupby(path)) == 2
    )
    frames = [[1 - chance, 0, chance] for chance in run] + [[0, 1, 0]]
    slots = slots_of(torch.tensor([frames]).float(), " 1")
    first, repeat = slots.probabilities[0, 2], slots.probabilities[1:-1, 2].sum()
    assert repeat / first == pytest.approx(twice, abs=0.011)
    assert slots.of_frame.tolist() == [0] * len(run) + [len(slots.line) - 1]


def test_subspace_errors_equal_numpys_pca():
    hidden, labels = torch.randn(200, 8) * torch.arange(1, 9), torch.arange(200) % 2
    heads = SubspaceHeads(3, 8, 2)
    heads.fit(hidden, labels)
    errors = heads(hidden, torch.tensor([[1, 2]]).expand(200, 2))
    own = hidden[labels == 1].numpy()
    discarded = np.linalg.eigh(np.cov(own.T)).eigenvectors[:, :-2]
    residual = (((hidden.numpy() - own.mean(0)) @ discarded) ** 2).sum(1)
    np.testing.assert_allclose(errors[:, 0], residual / hidden.square().sum(1).numpy(), atol=1e-4)
    np.testing.assert_allclose(errors[:, 1], 1, atol=1e-6)  # a class without samples


def test_calibration_corrects_overconfidence_class_by_class():
    count = 60_000
    classes, log_odds, errors = (
        torch.randint(0, 2, (count, 1)),
        2 * torch.randn(count, 1),
        torch.rand(count, 1),
    )
    chance = (log_odds - classes - errors.add(0.01).log()).sigmoid()
    claimed = (2 * log_odds).sigmoid()
    calibration = Calibration(3)
    torch.testing.assert_close(calibration(classes, claimed, errors), claimed, atol=1e-4, rtol=0)
    calibration.fit(classes, claimed, errors, torch.rand(count, 1) < chance)
    assert (claimed - chance).abs().mean() > 0.1
    assert (calibration(classes, claimed, errors) - chance).abs().mean() < 0.02
    assert (calibration.log_odds.diff() >= 0).all()


@given(st.lists(st.integers(1, 30), min_size=2, max_size=4))
def test_a_line_reads_the_same_alone_as_padded_in_a_batch(frames):
    torch.manual_seed(0)
    recognizer = Recognizer("0123456789가나", Architecture(4, 16, 2, 16, 2)).eval()
    for name, parameter in recognizer.named_parameters():
        if name.endswith(("bias", "class_weight")):
            torch.nn.init.normal_(parameter)
    lines = [torch.rand(1, 32, 4 * count) for count in frames]
    batched = recognizer(*stack_lines(lines))
    assert len(batched.line) > 0
    for index, line in enumerate(lines):
        alone = recognizer(*stack_lines([line]))
        assert torch.equal(alone.classes, batched.classes[batched.line == index])
        torch.testing.assert_close(alone.confidences, batched.confidences[batched.line == index])
    assert batched.classes.shape[1] == 7
    assert (batched.confidences.sum(1) <= 1.0001).all()


@given(st.lists(st.integers(1, 150)))
def test_buckets_hold_each_line_once_within_their_budget(widths):
    buckets = width_buckets(widths, 100)
    assert sorted(index for bucket in buckets for index in bucket) == list(range(len(widths)))
    assert all(len(bucket) == 1 or len(bucket) * max(widths[i] for i in bucket) <= 100 for bucket in buckets)
