from unittest.mock import ANY

import numpy as np
import pytest
import torch
from PIL import Image

from postnet import PostnetError, Reader
from postnet.detection.geometric.finder import BlockFinder
from postnet.evaluation.metrics import outcome
from postnet.io.labels import read_labels
from postnet.pipeline.methods import PRESETS, Methods

LINES = ["대전 유성구 가정로 218, 3층", "우정기술연구센터 귀중", "34129"]


def picture(page, **levels):
    return Image.fromarray(page.grey(**levels)[0].numpy())


def test_reads_every_example_right(reader, examples):
    pairs = zip(reader.read_many(examples), read_labels(examples), strict=True)
    assert {outcome(record, label) for record, label in pairs} == {"right"}


def test_the_whole_record(reader, letter, tmp_path):
    letter.save(tmp_path / "편지 1.JPG")
    record = reader.read(tmp_path / "편지 1.JPG").to_dict()
    lines = record.pop("lines")
    assert [line["text"] for line in lines] == LINES
    word = {"text": "34129", "box": pytest.approx([900, 616, 990, 640], abs=6), "words": []}
    assert lines[2] == word | {"words": [word]}
    assert record == {
        "source": str(tmp_path / "편지 1.JPG"),
        "page": 1,
        "status": "accepted",
        "reason": None,
        "reason_code": None,
        "depth": "building",
        "confidence": pytest.approx(1, abs=0.01),
        "postcode": "34129",
        "address": {
            "sido": "대전광역시",
            "sigungu": "유성구",
            "eupmyeon": None,
            "dong": "가정동",
            "ri": None,
            "road": "가정로",
            "number": "218",
            "lot": None,
            "detail": "3층",
            "underground": False,
            "current_sido": "대전광역시",
            "current_sigungu": "유성구",
            "current_eupmyeon": None,
            "current_dong": "가정동",
            "current_ri": None,
            "english": "218, Gajeong-ro, Yuseong-gu, Daejeon 34129, Republic of Korea",
        },
        "recipient": "우정기술연구센터",
        "alternatives": [],
        "addressee": {
            "person": None,
            "organisation": "우정기술연구센터",
            "department": None,
            "confidence": ANY,
        },
        "unit": {"building": None, "floor": "3", "room": None, "confidence": ANY},
        "rotation": 0,
        "block": pytest.approx([900, 520, 1290, 640], abs=20),
        "sender": None,
        "barcodes": [],
        "id": None,
        "duplicate_of": None,
        "roster": None,
        "roster_candidates": [],
    }


@pytest.mark.parametrize("size", [16, 70])
def test_block_layout_reads_a_tight_crop(reader, new_page, tmp_path, size):
    page = new_page(15 * size, size + 6)
    page.line(LINES[0], 2, 2, size)
    picture(page).save(tmp_path / "crop.png")
    record = reader.read(tmp_path / "crop.png", layout="block")
    assert (record.postcode, [line.text for line in record.lines]) == ("34129", LINES[:1])


def test_the_rest_of_the_piece_is_read_when_a_part_is_missing(reader, new_page, tmp_path):
    page = new_page()
    page.lines(["받는 분", *LINES], 150, 60)
    page.lines(["보내는 분", "서울 중구 세종대로 110", "가나상사", "04524"], 900, 520)
    picture(page).save(tmp_path / "parcel.png")
    assert [line.text for line in reader.read(tmp_path / "parcel.png").lines] == LINES


def test_a_cue_far_to_the_left_still_marks_the_sender(reader, new_page, tmp_path):
    page = new_page()
    page.line("보내는 분", 520, 420)
    page.lines(["서울 중구 세종대로 110", "가나상사", "04524"], 900, 420)
    picture(page).save(tmp_path / "form.png")
    assert reader.read(tmp_path / "form.png").reason_code == "sender_address"


def test_review_keeps_the_lines_as_read(reader, new_page, tmp_path):
    page = new_page()
    page.lines([LINES[0], "06236", "가나연구소 귀중"], 900, 520)
    picture(page).save(tmp_path / "conflict.png")
    record = reader.read(tmp_path / "conflict.png")
    assert (record.status, record.reason_code, record.address) == ("review", "postcode_conflict", None)
    assert (record.lines[1].text, record.alternatives[0].postcode) == ("06236", "34129")


@pytest.fixture(scope="module")
def readers(reader):
    return {"default": reader, "paper": Reader(preset="paper")}


@pytest.mark.parametrize("layout", ["envelope", "block"])
@pytest.mark.parametrize(
    ("size", "noise"), [((1730, 866), 0), ((1730, 866), 90), ((1, 1), 0), ((5000, 2), 90)]
)
@pytest.mark.parametrize("preset", ["default", "paper"])
def test_blank_and_noise_go_to_review(readers, new_page, tmp_path, preset, layout, size, noise):
    picture(new_page(*size), noise=noise).save(tmp_path / "nothing.png")
    assert readers[preset].read(tmp_path / "nothing.png", layout=layout).status == "review"


def test_the_batch_size_changes_nothing(reader, examples):
    for alone, batched in zip(
        Reader(batch_size=1).read_many(examples), reader.read_many(examples), strict=True
    ):
        assert (alone.address, alone.lines) == (batched.address, batched.lines)
        assert alone.confidence == pytest.approx(batched.confidence, abs=2e-4)


@pytest.mark.parametrize("words", ["spaces", "default", "paper"])
def test_each_word_has_the_box_of_its_ink(new_page, tmp_path, words):
    page, x, boxes = new_page(), 800, []
    for word in LINES[0].replace(",", "").split():
        boxes.append(page.line(word, x, 520))
        x = boxes[-1][2] + 16
    page.lines(LINES[1:], 800, 568)
    picture(page).save(tmp_path / "words.png")
    found = Reader(preset=Methods(words=words)).read(tmp_path / "words.png").lines[0].words
    assert [word.text for word in found] == LINES[0].replace(",", "").split()
    np.testing.assert_allclose([word.box for word in found], boxes, atol=4)


def test_the_paper_preset_reads_a_letter_and_keeps_a_hyphenated_number_whole(new_page, tmp_path):
    page = new_page()
    page.lines(["서울특별시 중구 세종대로 110", "04524"], 110, 70)
    page.lines(["전라북도 순창군 풍산면 금풍로 985-4", "가나상사 귀중"], 900, 520)
    picture(page).save(tmp_path / "paper.png")
    record = Reader(preset="paper").read(tmp_path / "paper.png")
    assert (record.address.road, record.address.number) == ("금풍로", "985-4")
    assert [word.text for word in record.lines[0].words[-2:]] == ["985", "4"]


@pytest.mark.parametrize("stage", ["binarizer", "block", "lines"])
def test_any_paper_stage_works_among_the_default_ones(letter, tmp_path, stage):
    letter.save(tmp_path / "letter.png")
    methods = Methods(**{stage: getattr(PRESETS["paper"], stage)})
    assert Reader(preset=methods).read(tmp_path / "letter.png").postcode == "34129"


def test_the_halves_of_a_line_are_read_as_one(reader, letter, monkeypatch):
    image = torch.from_numpy(np.array(letter))[None]
    survey, found = BlockFinder()([image])
    halved = found._replace(**{name: getattr(found, name)[[0, 0, 1, 2]] for name in found._fields[:4]})
    for boxes in (halved.boxes, halved.level_boxes):
        boxes[0, 3] = boxes[1, 1] = boxes[0, 1] + 17
    monkeypatch.setattr(BlockFinder, "find", lambda *_: (survey, halved))
    block, _ = reader._pipeline.sightings(image, "envelope")
    assert [line.text for line in block.text.lines if line.text] == LINES


@pytest.mark.parametrize(
    "settings", [{"device": "cuda:99"}, {"device": "tpu"}, {"batch_size": 0}, {"preset": "best"}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(PostnetError):
        Reader(**settings)
