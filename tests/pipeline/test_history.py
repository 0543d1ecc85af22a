"""What has happened to a piece, and labels that say little of themselves."""

import numpy as np
import pytest
import torch
from PIL import Image

from postnet.synthesis.ink.marks import code_128, outline

FROM = ["한결생명보험", "서울특별시 중구 세종대로 110", "04524"]
TO = ["대전 유성구 가정로 218", "101동 1203호", "김민수 귀하", "34129"]
MOVED = ["부산 중구 중앙대로 2", "305호", "김민수 님"]


def envelope(new_page, to=TO):
    page = new_page()
    page.lines(FROM, 110, 70, 26)
    page.lines(to, 950, 480)
    return page


@pytest.mark.parametrize("stamp", [["반 송"], ["반송", "수취인불명"], ["이사감"], ["RETURN", "주소불명"]])
@pytest.mark.parametrize("corner", [(330, 470), (800, 150)])
def test_returned_mail_goes_to_review_with_its_sender(reader, new_page, stamp, corner):
    page = envelope(new_page)
    page.lines(stamp, *corner, 48)
    page.mark(outline(330, 60 + 70 * len(stamp), 4), corner[0] - 30, corner[1] - 30)
    record = reader.read(page.grey())
    assert (record.reason_code, [one.postcode for one in record.alternatives]) == ("returned", ["04524"])


@pytest.mark.parametrize("notice", ["반송불요", "수취인 불명 시 반송 바랍니다", "등기우편"])
def test_a_printed_notice_is_no_return(reader, new_page, notice):
    page = envelope(new_page)
    page.line(notice, 200, 600, 34)
    assert reader.read(page.grey()).postcode == "34129"


@pytest.mark.parametrize("corner", [(200, 480), (950, 170)])
def test_the_old_address_beside_a_forwarding_sticker_is_never_the_answer(reader, new_page, corner):
    page = envelope(new_page)
    page.lines(["주거이전 우편물 전송", *MOVED], *corner)
    record = reader.read(page.grey())
    assert (record.address or record.alternatives[0].address).road == "중앙대로"


def test_two_pieces_in_one_picture_are_both_offered(reader, new_page):
    both = torch.cat([envelope(new_page).grey(), envelope(new_page, MOVED).grey(paper=210)], 1)
    record = reader.read(both)
    assert record.reason_code == "several_addresses"
    assert {one.address.road for one in record.alternatives[:2]} == {"가정로", "중앙대로"}


def test_a_bare_label_needs_no_cue_or_honorific(reader, new_page):
    page = new_page()
    page.lines([*TO[:2], "김민수", TO[3]], 900, 500)
    record = reader.read(page.grey())
    assert (record.postcode, record.addressee.person, str(record.unit)) == ("34129", "김민수", "101동 1203호")


def test_a_label_that_fills_the_picture_is_at_least_the_first_guess(reader, new_page):
    page = new_page(620, 300)
    page.lines([*TO[:2], "김민수", TO[3]], 50, 50)
    record = reader.read(page.grey())
    assert (record.postcode or record.alternatives[0].postcode, record.addressee.person) == (
        "34129",
        "김민수",
    )


def test_a_review_for_doubt_about_whose_address_it_is_offers_that_address(reader, new_page):
    record = reader.read(envelope(new_page, []).grey())
    assert (record.reason_code, record.alternatives[0].postcode) == ("sender_address", "04524")


@pytest.mark.parametrize(("coded", "answer"), [("34944", "34944"), ("04524", "low_confidence")])
def test_a_barcode_of_the_postcode_tells_which_of_several_roads_is_meant(reader, new_page, coded, answer):
    page = envelope(new_page, ["중앙로 10", "김민수 귀하"])
    assert reader.read(page.grey()).reason_code == "low_confidence"
    page.mark(code_128(coded, 320, 80), 200, 600)
    record = reader.read(page.grey())
    assert (record.postcode or record.reason_code) == answer


@pytest.mark.parametrize("height", [60, 250, 500])
def test_a_tight_crop_reads_at_any_scale(reader, new_page, height):
    page = new_page(400, 100)
    x0, y0, x1, y1 = page.line("김민수 님", 20, 20, 40)
    crop = Image.fromarray(np.asarray(page.grey()[0])).crop((x0 - 4, y0 - 3, x1 + 4, y1 + 3))
    crop = crop.resize([round(side * height / 40) for side in crop.size], Image.Resampling.BICUBIC)
    assert [line.text for line in reader.read(crop, layout="block").lines] == ["김민수 님"]
