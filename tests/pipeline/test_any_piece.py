import shutil
import time

import numpy as np
import pytest
import torch
from PIL import Image, ImageDraw, ImageFilter
from torch.nn import functional as F
from torchvision.transforms.functional import perspective

from postnet import Reader
from postnet.io.files import ASSETS
from postnet.pipeline.line_reader import LineReader

ANSWER = "34129", "대전광역시 유성구 가정로 218, 3층", "우정기술연구센터"
A4 = 1654, 2339


def answer(record):
    return record.postcode, str(record.address), record.recipient


def painted(size, box):
    mask = np.zeros(size[::-1], bool)
    mask[box[1] : box[3], box[0] : box[2]] = True
    return mask


def pasted(image, size, corner, level):
    sheet = Image.new("L", size, level)
    sheet.paste(image, corner)
    return sheet


def on_a_desk(image, corners, level, size=(2400, 1800)):
    own = [[0, 0], [image.width, 0], list(image.size), [0, image.height]]
    paper, mask = (
        np.array(perspective(pasted(one, size, (0, 0), 0), own, corners)) / 255
        for one in (image, image.point(lambda _: 255))
    )
    grain = Image.fromarray(np.random.default_rng(1).normal(level, 9, (70, 4)).astype(np.float32)).resize(
        size
    )
    shadow = Image.new("L", size, 255)
    ImageDraw.Draw(shadow).polygon([(1500, 0), (2400, 0), size, (1200, 1800)], 150)
    light = np.array(shadow.filter(ImageFilter.BoxBlur(25))) / 255
    return Image.fromarray(
        ((255 * paper + np.array(grain) * (1 - mask)) * light).clip(0, 255).astype(np.uint8)
    )


@pytest.mark.parametrize("degrees", [90, 180, 270])
@pytest.mark.parametrize("layout", ["envelope", "block"])
def test_a_turned_piece_reads_the_same_with_boxes_in_its_own_pixels(reader, letter, degrees, layout):
    upright = letter if layout == "envelope" else letter.crop((860, 490, 1340, 680))
    image = upright.rotate(degrees, expand=True)
    record, plain = reader.read(image, layout=layout), reader.read(upright, layout=layout)
    assert (answer(record), record.rotation) == (ANSWER, degrees)
    turned = np.rot90(painted(image.size, record.lines[0].words[1].box), -degrees // 90)
    own = painted(upright.size, plain.lines[0].words[1].box)
    assert (turned & own).sum() > 0.6 * (turned | own).sum()


@pytest.mark.parametrize(
    ("degrees", "fill"), [(15, 0), (-15, 255), (11, 230), (-15, 230), (102, 40), (45, 120), (212, 230)]
)
def test_skew(reader, letter, degrees, fill):
    assert (
        answer(reader.read(letter.rotate(degrees, Image.Resampling.BICUBIC, True, fillcolor=fill))) == ANSWER
    )


@pytest.mark.parametrize("lid", [20, 230, 255])
@pytest.mark.parametrize(("turn", "corner"), [(0, (0, 0)), (0, (0, 1473)), (90, (788, 0))])
def test_in_the_corner_of_a_flatbed_scan(reader, letter, lid, turn, corner):
    assert answer(reader.read(pasted(letter.rotate(turn, expand=True), A4, corner, lid))) == ANSWER


def test_a_600_dpi_page(reader, letter):
    record = reader.read(
        pasted(letter, A4[::-1], (0, 0), 255).resize((7016, 4961), Image.Resampling.BILINEAR)
    )
    assert answer(record) == ANSWER
    assert record.block == pytest.approx([2700, 1560, 3870, 1920], abs=60)


@pytest.mark.parametrize("desk", [60, 170])
def test_a_photo_with_perspective_and_a_shadow(reader, letter, desk):
    photo = on_a_desk(letter, [[420, 380], [2050, 520], [2160, 1390], [250, 1260]], desk)
    assert answer(reader.read(photo)) == ANSWER


@pytest.mark.parametrize("lid", [20, 230, 255])
@pytest.mark.parametrize("turn", [0, 180])
def test_a_sender_alone_is_no_destination_wherever_the_envelope_lies(reader, new_page, lid, turn):
    page = new_page()
    page.lines(["서울특별시 중구 세종대로 110", "가나다라 상사", "04524"], 200, 120)
    sheet = pasted(Image.fromarray(page.grey()[0].numpy()), A4[::-1], (609, 788), lid)
    assert reader.read(sheet.rotate(turn)).status == "review"


@pytest.mark.parametrize("turn", [0, 90])
def test_a_parcel_label_with_the_recipient_above_the_sender(reader, new_page, turn):
    page = new_page(800, 1180)
    page.lines(["받는 분", "대전 유성구 가정로 218, 3층", "우정기술연구센터", "34129"], 60, 120, 36)
    page.mark(np.full((40, 800), 255, np.uint8), 0, 520)
    page.lines(["보내는 분", "서울특별시 중구 세종대로 110", "가나상사", "04524"], 60, 700, 36)
    assert answer(reader.read(Image.fromarray(page.grey()[0].numpy()).rotate(turn, expand=True))) == ANSWER


@pytest.mark.parametrize("cues", ["band", "column", "dark column", "side"])
@pytest.mark.parametrize("sender_at", [(150, 470), (560, 560)])
def test_a_label_is_told_by_its_cues_in_any_style(reader, new_page, cues, sender_at):
    page, light = new_page(1100, 800), new_page(1100, 800)
    parts = [
        ("받는분", ["가나다", "대전 유성구 가정로 218", "34129"], (150, 130)),
        ("보내는분", ["라마상회", "서울 중구 세종대로 110", "04524"], sender_at),
    ]
    for cue, lines, (x, y) in parts:
        page.lines(lines, x, y)
        if cues == "band":
            page.mark(np.full((52, 520), 255, np.uint8), x - 20, y - 80)
            light.line(cue, x, y - 68, 26)
        elif cues == "side":
            page.line(cue, x - 125, y + 25, 24)
        else:
            page.mark(np.full((190, 56), 255 * (cues != "column"), np.uint8), x - 90, y - 25)
            (page if cues == "column" else light).lines(cue, x - 75, y - 5, 26, 1.4)
    image = torch.maximum(page.grey(), light.grey(paper=0, ink=230, noise=0))
    record = reader.read(image)
    assert record.postcode == "34129", record


@pytest.mark.parametrize(
    ("upper", "lower"),
    [
        ("가나다", "라마상회 귀중"),
        ("김민수", "라마상회"),
        ("한결생명보험", "김민수"),
        ("가나다", "라마상회"),
    ],
)
def test_a_larger_address_in_the_senders_place_is_never_the_answer(reader, new_page, upper, lower):
    page = new_page()
    page.lines([upper, "대전 유성구 가정로 218", "34129"], 100, 80, 38)
    page.lines([lower, "서울 중구 세종대로 110", "04524"], 900, 520, 26)
    record = reader.read(page.grey())
    assert record.status == "review" or record.postcode == "04524"


@pytest.mark.parametrize("strokes", [[(0.5, 0.5)], [(0.3, 0.4), (0.7, 0.6)], [(0, 1), (1, 0), (0.5, 0.5)]])
def test_a_recipient_that_is_crossed_out_is_not_answered_however_legible(reader, new_page, strokes):
    page = new_page()
    page.lines(["서울특별시 중구 세종대로 110", "04524"], 110, 70)
    boxes = page.lines(["대전 유성구 가정로 218, 3층", "우정기술연구센터 귀중"], 900, 520)
    image = Image.fromarray(page.grey()[0].numpy())
    for x0, y0, x1, y1 in boxes:
        for left, right in strokes:
            ImageDraw.Draw(image).line((x0 - 5, y0 + left * (y1 - y0), x1 + 5, y0 + right * (y1 - y0)), 40, 3)
    assert reader.read(image).status == "review"


def test_light_on_dark_and_the_sender(reader, letter):
    record = reader.read(letter.point(lambda level: 255 - level))
    assert (answer(record), record.sender.postcode) == (ANSWER, "04524")


@pytest.mark.parametrize("size", [20, 110])
def test_the_scale_comes_from_the_text(reader, new_page, size):
    page = new_page(3070, 2280)
    page.lines(["서울특별시 중구 세종대로 110", "04524"], 150, 150, max(16, size // 2))
    page.lines(["대전 유성구 가정로 218, 3층", "우정기술연구센터 귀중", "34129"], 1300, 1400, size)
    assert answer(reader.read(page.grey())) == ANSWER


@pytest.mark.parametrize("size", [14, 60])
def test_a_crop_with_half_of_each_neighbouring_line(reader, new_page, size):
    page = new_page(16 * size, 5 * size)
    texts = ["대표 김가나 123-45-67890", "대전 유성구 가정로 218", "전화 042-0123-4567"]
    _, (_, top, _, bottom), _ = page.lines(texts, 4, 4, size, 1.15)
    crop = Image.fromarray(page.grey()[0].numpy()).rotate(1.5, Image.Resampling.BICUBIC, fillcolor=230)
    record = reader.read(crop.crop((0, top - 0.6 * size, crop.width, bottom + 0.6 * size)), layout="block")
    assert (record.postcode, record.address.number) == ("34129", "218")


def test_a_model_without_a_detector_or_a_tagger_borrows_the_bundled_ones(letter, tmp_path):
    for name in ("recognizer.safetensors", "second.safetensors", "confidence.json"):
        shutil.copy(ASSETS / name, tmp_path)
    assert answer(Reader(model=tmp_path).read(letter.rotate(90, expand=True))) == ANSWER


@pytest.fixture(scope="module")
def ending_in_a_number(new_page):
    page = new_page()
    page.lines(["부산 중구 중앙대로 2", "가나상사"], 110, 70)
    box, _ = page.lines(["서울특별시 중구 세종대로 110", "가나다 귀하"], 1100, 520)
    return page.grey(), box[2]


def test_a_number_at_the_edge_of_the_image_may_be_cut_off(reader, ending_in_a_number):
    image, end = ending_in_a_number
    record = reader.read(image[..., : end - 11])
    assert (record.reason_code, record.alternatives[0].address.number) == ("cut_off", "11")
    for lid in (20, 230):  # a frame that is drawn past the border adds no room
        sheet = pasted(Image.fromarray(image[0].numpy()), A4, (A4[0] - end + 11, 700), lid)
        assert reader.read(sheet).status == "review"
    assert reader.read(image[..., : end + 60]).address.number == "110"


@pytest.mark.parametrize("back", [8, 17, 26])
@pytest.mark.parametrize("margin", [0, 200])
def test_a_hard_shadow_across_the_number_loses_no_digit(reader, ending_in_a_number, back, margin):
    image, end = ending_in_a_number
    light = 1 - 0.5 * torch.sigmoid((torch.arange(image.shape[2]) - end + back) / 1.5)
    assert reader.read(F.pad(image * light, [margin] * 4, value=50).byte()).address.number == "110"


def test_on_a_cutting_mat(reader, letter):
    mat = Image.new("L", (2400, 1800), 90)
    for place in range(0, 2400, 130):
        ImageDraw.Draw(mat).line([(place, 0), (place, 1800), (2400, 1800), (2400, place), (0, place)], 200, 7)
    mat.paste(letter, (300, 400))
    assert answer(reader.read(mat)) == ANSWER


def test_a_plain_scan_pays_for_no_second_round(reader, letter, monkeypatch):
    monkeypatch.setattr(LineReader, "find", lambda *_: pytest.fail("again"))
    record = reader.read(letter)
    assert (answer(record), record.sender) == (ANSWER, None)


@pytest.mark.parametrize("period", [3, 8, 24])
def test_halftone_goes_to_review(reader, period):
    y, x = np.mgrid[: A4[1], : A4[0]] * (2 * np.pi / period)
    assert reader.read(np.sin(x) * np.sin(y) < 0.3).status == "review"


@pytest.mark.parametrize(("size", "reason"), [(16, "too_much_text"), (44, "no_address")])
def test_a_page_that_is_dense_with_text_ends_in_seconds(reader, new_page, size, reason):
    page = new_page(*A4)
    page.lines(["오늘은 날씨가 맑고 바람이 분다 " * (100 // size)] * (1500 // size), 20, 20, size, 1.5)
    start = time.thread_time()
    assert reader.read(page.grey()).reason_code == reason
    assert time.thread_time() - start < 15


def test_a_block_is_not_read_where_other_writing_calls_for_the_second_round(reader, new_page):
    page = new_page()
    page.lines(["대전 유성구 가정로 218, 3층", "우정기술연구센터 귀중", "34129"], 900, 520)
    page.lines(["고객 안내문", "재중"], 120, 640)
    block, _ = reader._pipeline.sightings(page.grey(), "envelope")
    assert not any(line.text for line in block.text.lines)
    (reading,) = reader._pipeline.read_images([page.grey()], "envelope")
    assert (reading.destination.record.postcode, reading.as_it_stands) == ("34129", True)
