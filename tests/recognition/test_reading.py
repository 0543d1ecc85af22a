import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from postnet.recognition.candidates import Candidates
from postnet.recognition.frozen import FrozenRecognizer
from postnet.recognition.recognizer import stack_lines
from postnet.recognition.voting import SHAPES, interleaved, reshaped, voted
from postnet.recognition.weights import load_recognizer


@pytest.fixture(scope="module")
def recognizer():
    return load_recognizer()


@settings(max_examples=15)
@given(st.lists(st.integers(1, 400), min_size=1, max_size=6))
@torch.inference_mode()
def test_a_strip_gives_what_the_trained_network_gives_for_padded_lines(recognizer, new_page, frames):
    page = new_page(1600, 32)
    page.line("대전 유성구 가정로 218, 3층 " * 5, 0, 3, 26)
    lines = [page.grey()[:, :, 1600 - 4 * count :] / 255 for count in frames]
    frozen, trained = FrozenRecognizer(recognizer, torch.float32)(lines), recognizer(*stack_lines(lines))
    assert (frozen.line.tolist(), frozen.x.tolist()) == (trained.line.tolist(), trained.x.tolist())
    assert frozen.classes[:, 0].tolist() == trained.classes[:, 0].tolist()
    torch.testing.assert_close(frozen.confidences, trained.confidences, atol=2e-3, rtol=0)


def test_shapes_outvote_the_surest_one_but_keep_its_places():
    rows = [
        (0, [5, 6], [0.7, 0.3], 20),
        (0, [8, 0], [1, 0], 60),
        (1, [6, 5], [0.65, 0.1], 42),
        (1, [8, 0], [0.5, 0.3], 118),
        (1, [9, 0], [0.6, 0.4], 180),
    ]
    read = Candidates(*map(torch.tensor, zip(*rows, strict=True)))
    result = voted(read._replace(x=read.x.float()), torch.tensor([[100, 200]]), 10)
    assert (result.x.tolist(), result.classes[:, 0].tolist()) == ([20, 60], [6, 8])
    assert result.confidences.sum(1).tolist() == pytest.approx([1, 1])


def test_a_line_votes_with_the_reading_that_it_has_already():
    def one_each(classes):
        count = len(classes)
        return Candidates(
            torch.arange(count), torch.tensor(classes)[:, None], torch.ones(count, 1), torch.zeros(count)
        )

    shapes, widths = reshaped([torch.rand(1, 32, 100), torch.rand(1, 32, 200)])
    assert widths[:, 0].tolist() == [100, 200]
    assert widths[:, 1:].flatten().tolist() == [one.shape[2] for one in shapes]
    read = interleaved(one_each([5, 7]), one_each([6] * len(SHAPES) + [8] * len(SHAPES)))
    assert read.line.tolist() == list(range(widths.numel()))
    assert read.classes.view_as(widths)[:, :2].tolist() == [[5, 6], [7, 8]]
