import json
import subprocess
import sys

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from torch.nn import functional as F

from postnet import PostnetError
from postnet.export.exported_reader import ExportedReader
from postnet.export.scripting import export_reader
from postnet.io.images.decoding import decode_pages
from postnet.io.labels import read_labels
from postnet.pipeline.model import load_line_reader
from postnet.synthesis.mail.maker import MailMaker

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*torch.jit"),
    pytest.mark.skipif(sys.version_info >= (3, 14), reason="torch has no TorchScript here"),
]
SQUARE = [[0, 0], [5, 0], [5, 5], [0, 5]]


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    export_reader(path := tmp_path_factory.mktemp("export") / "reader.pt")
    return path


@pytest.fixture(scope="module")
def scripted(exported):
    return torch.jit.load(exported)


@pytest.fixture(scope="module")
def eager():
    return ExportedReader(*load_line_reader(None, torch.float32, torch.device("cpu")))


def test_scripted_and_eager_stages_agree(scripted, eager, examples):
    for label in read_labels(examples)[:2]:
        image = label.image()[None]
        blurred = F.avg_pool2d(image.float(), 7, 1).byte()  # which goes to the second network, and to a vote
        for images in (
            torch.cat([image, image.flip(2, 3), torch.zeros_like(image)]),
            blurred,
            image[..., ::3, 1::3],
        ):
            ours, theirs = eager(images), scripted(images)
            torch.testing.assert_close(tuple(theirs[:4]), tuple(ours[:4]))
            torch.testing.assert_close(theirs.confidences, ours.confidences, atol=1e-3, rtol=0)
            assert scripted.read_text(images) == eager.read_text(images)


@settings(max_examples=20)
@given(st.integers(0, 2), st.integers(1, 90), st.integers(1, 300), st.floats(0, 1))
def test_any_size_and_count(scripted, eager, count, height, width, density):
    images = (torch.rand(count, 1, height, width, generator=torch.manual_seed(width)) < density).byte() * 255
    assert scripted(images).blocks.tolist() == eager(images).blocks.tolist()
    assert len(scripted.read_text(images)) == count


def test_its_lines_are_the_readers_and_its_candidates_give_the_readers_answer(
    scripted, reader, interpreter, examples
):
    for label in read_labels(examples):
        record, images = reader.read(label.path), label.image()[None]
        assert scripted.read_text(images) == [[line.text for line in record.lines]]
        answer = interpreter.interpret_candidates(scripted.read_candidates(images)[0])
        assert answer.address == record.address
        # The reader's confidence also holds its doubt about whose address this is.
        assert answer.confidence >= record.confidence - 5e-3


def test_pages_of_any_layout_survive_json_and_give_the_readers_answers(
    scripted, eager, reader, interpreter, fonts
):
    maker = MailMaker(fonts, 0.0, 0.0, 0.0, "all")
    images = [next(decode_pages(maker.make(3, index).jpeg)) for index in range(5)]
    pages, accepted = json.loads(json.dumps(scripted.read_page(images))), 0
    for image, page in zip(images, pages, strict=True):
        ours, theirs = reader.read(image), interpreter.interpret_page(page)
        if ours.status == "accepted":
            # Floats and int8 read a little differently, so the threshold may lie between the two.
            answer = theirs.alternatives[0] if theirs.reason_code == "low_confidence" else theirs
            assert (answer.postcode, theirs.rotation) == (ours.postcode, ours.rotation)
            assert answer.confidence == pytest.approx(ours.confidence, abs=0.02)
            accepted += 1
    assert accepted >= 3
    texts = [
        [line["text"] for line in page["lines"]] for page in (pages[0], *eager.read_page(images[0][None]))
    ]
    assert texts[0] == texts[1]


def test_an_empty_page_or_none_is_no_error(scripted, interpreter):
    (page,) = scripted.read_page(torch.full((1, 1, 50, 90), 200, dtype=torch.uint8))
    assert interpreter.interpret_page(page).reason_code == "no_block"
    assert scripted.read_page(torch.zeros(0, 1, 9, 9, dtype=torch.uint8)) == []


@pytest.mark.parametrize(
    "line", [{}, {"corners": [[0, 0]] * 4, "candidates": []}, {"corners": SQUARE, "candidates": [{"가": 7}]}]
)
def test_a_damaged_page_is_refused(interpreter, line):
    with pytest.raises(PostnetError, match="read_page"):
        interpreter.interpret_page({"width": 9, "height": 9, "lines": [line]})


def test_a_page_is_interpreted_without_torch(scripted, letter):
    (page,) = scripted.read_page(torch.from_numpy(np.array(letter.rotate(180)))[None, None])
    program = """
import json, sys
sys.modules["torch"] = None
from postnet import Interpreter
record = Interpreter().interpret_page(json.load(sys.stdin))
print(record.postcode, record.rotation)
"""
    assert (
        subprocess.check_output([sys.executable, "-c", program], input=json.dumps(page), text=True)
        == "34129 180\n"
    )


def test_a_python_without_torchscript_is_told_the_remedy(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "version_info", (3, 14, 0))
    with pytest.raises(PostnetError, match="under Python"):
        export_reader(tmp_path / "reader.pt")


def test_a_wrong_input_is_named(scripted):
    with pytest.raises(torch.jit.Error, match="must be uint8"):
        scripted(torch.zeros(1, 1, 9, 9))


def test_it_needs_neither_postnet_nor_kornia(exported, letter, tmp_path):
    (tmp_path / "pixels").write_bytes(letter.tobytes())
    program = f"""
import json, sys
sys.modules.update(postnet=None, kornia=None, torchvision=None)
import torch
reader = torch.jit.load({str(exported)!r})
images = torch.from_file("pixels", size=866 * 1730, dtype=torch.uint8).view(1, 1, 866, 1730)
first = reader.alphabet[reader(images).classes[0, 0]]
print(json.dumps([reader.format_version, reader.read_text(images)[0][0], first]))
"""
    out = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path)
    assert json.loads(out) == [1, "대전 유성구 가정로 218, 3층", "대"]
