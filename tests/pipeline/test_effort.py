"""What a piece is spared, and what it must not be."""

import pytest
import torch

from postnet.pipeline.rounds import build_pipeline
from postnet.pipeline.triage import Triage
from postnet.recognition.cascade import Cascade

FROM = ["한결생명보험", "서울특별시 중구 세종대로 110", "04524"]
TO = ["대전 유성구 가정로 218", "101동 1203호", "김민수 귀하", "34129"]
NOTICES = [
    "상품명: 유기농 사과즙 30포 1박스 외 2건",
    "파손주의 던지지 마세요 당일배송 신선식품",
    "운임 3,500원 신용 수량 1개",
]


def with_note(new_page, note, size=28):
    page = new_page()
    page.lines(FROM, 110, 70, 26)
    page.lines(TO, 950, 480)
    page.line(note, 120, 740, size)
    return page.grey()


@pytest.mark.parametrize("note", ["반송 불필요", "친전", "안내문 재중", "사진 재중"])
def test_a_short_note_is_read_in_the_first_round(reader, new_page, note):
    (reading,) = reader._pipeline.read_images([with_note(new_page, note)], "envelope")
    assert (reading.destination.record.postcode, reading.text.whole) == ("34129", False)
    assert note in [line.text for line in reading.text.lines]
    assert [line.text for line in reading.destination.lines] == TO


@pytest.mark.parametrize("note", ["반송", "수취인불명", "이사감", "주소불명"])
@pytest.mark.parametrize("size", [28, 38])
def test_a_return_mark_as_small_as_a_note_is_seen(reader, new_page, note, size):
    assert reader.read(with_note(new_page, note, size)).reason_code == "returned"


def test_each_piece_of_a_batch_gets_its_own_note(reader, new_page):
    notes = ["친전", "이사감", "사진 재중"]
    records = reader.read_many([with_note(new_page, note) for note in notes])
    assert [one.reason_code for one in records] == [None, "returned", None]


def test_a_block_that_runs_into_a_message_is_left_to_the_second_round(reader, new_page):
    page = new_page()
    page.lines([*TO, *["새해 복 많이 받으세요"] * 6], 950, 330)
    first, second = reader._pipeline.sightings(page.grey(), "envelope")
    assert not any(line.text for line in first.text.lines)
    assert len(first.block.boxes) == len(second.text.lines) == 10


@pytest.fixture(scope="module")
def whole_pages():
    return build_pipeline("default", None, None, None, "cpu", without=["first_round"])


@pytest.fixture
def retried(monkeypatch):
    """Doubts every line a little, and notes which may then be read again."""
    masks, reread = [], Cascade.reread

    def noting(self, crops, read, may_retry, may_vote):
        masks.append(may_retry.tolist())
        return reread(self, crops, read, may_retry, may_vote)

    monkeypatch.setattr(Cascade, "reread", noting)
    monkeypatch.setattr("postnet.pipeline.triage.MAX_DOUBT", -1.0)
    return masks


def label(new_page):
    page = new_page(1100, 900)
    page.lines(["보내는 분", *FROM], 60, 50, 26)
    page.lines(["받는 분", *TO], 300, 280)
    page.lines(NOTICES, 60, 640, 26)
    page.line("수취인불명", 800, 120, 40)
    return page.grey()


def spared(pipeline, retried, images, layout="envelope"):
    seen = pipeline._run(pipeline.stages.rounds[0], dict(enumerate(images)), layout)
    lines = [line.text for one in seen.values() for line in one.text.lines]
    return [text.replace(" ", "") for text, again in zip(lines, retried[-1], strict=True) if not again]


def test_goods_and_notices_are_not_read_again(whole_pages, retried, new_page):
    blank = torch.full((1, 300, 400), 230, dtype=torch.uint8)
    images = [label(new_page), blank, label(new_page)]
    assert spared(whole_pages, retried, images) == 2 * [text.replace(" ", "") for text in NOTICES]


def test_all_lines_of_a_crop_matter(whole_pages, retried, new_page):
    assert spared(whole_pages, retried, [label(new_page)], "block") == []


def test_the_tagger_is_not_asked_about_lines_too_garbled_to_tell(whole_pages, retried, new_page, monkeypatch):
    monkeypatch.setattr("postnet.pipeline.triage.LEGIBLE", 0.0)
    monkeypatch.delattr(Triage, "_are_nobodys")
    assert spared(whole_pages, retried, [label(new_page)]) == []
