import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageFilter
from torch.nn import functional as F
from torchvision.transforms.functional import perspective

from postnet import pipeline
from postnet.vision.outline import find_outline
from postnet.vision.views import flattened, turned

ANSWER = "34129", "대전광역시 유성구 가정로 218, 3층", "우정기술연구센터"
A4 = 1654, 2339


def answer(record):
    return record.postcode, str(record.address), record.recipient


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
    for box, plain_box in (
        (record.block, plain.block),
        (record.lines[0].words[1].box, plain.lines[0].words[1].box),
    ):
        assert image.crop(box).rotate(-degrees, expand=True).tobytes() == upright.crop(plain_box).tobytes()


@pytest.mark.parametrize(("degrees", "fill"), [(15, 0), (-15, 255), (11, 230), (-15, 230), (102, 40)])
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


def test_an_address_to_nobody_is_not_trusted_below_a_larger_one(reader, new_page):
    page = new_page()
    page.lines(["가나다", "대전 유성구 가정로 218", "34129"], 100, 80, 38)
    page.lines(["라마상회", "서울 중구 세종대로 110", "04524"], 900, 520, 26)
    assert reader.read(page.grey()).reason_code == "sender_address"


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


def test_a_cutting_mat_is_no_outline(letter):
    mat = Image.new("L", (2400, 1800), 90)
    for place in range(0, 2400, 130):
        ImageDraw.Draw(mat).line([(place, 0), (place, 1800), (2400, 1800), (2400, place), (0, place)], 200, 7)
    mat.paste(letter, (300, 400))
    corners = find_outline(torch.from_numpy(np.array(mat))[None]).corners
    np.testing.assert_allclose(corners[0::2], [[300, 400], [2030, 1266]], atol=60)


def test_upright_scans_pay_for_no_search(reader, examples, monkeypatch):
    monkeypatch.setattr(pipeline, "search", lambda *_: pytest.fail("searched"))
    assert {record.status for record in reader.read_many(examples)} == {"accepted"}


@pytest.mark.parametrize("period", [3, 8, 24])
def test_halftone_goes_to_review(reader, period):
    y, x = np.mgrid[: A4[1], : A4[0]] * (2 * np.pi / period)
    assert reader.read(np.sin(x) * np.sin(y) < 0.3).status == "review"


@given(st.integers(0, 999))
def test_the_outline_of_any_quadrilateral_is_found(seed):
    rng = np.random.default_rng(seed)
    corners = np.array([[120, 130], [520, 130], [520, 350], [120, 350]]) + rng.uniform(-22, 22, (4, 2))
    image = Image.new("L", (640, 480), int(rng.choice([30, 150, 255])))
    ImageDraw.Draw(image).polygon(list(map(tuple, corners)), 215)
    ImageDraw.Draw(image).text((280, 240), "Some writing", 0, font_size=20)
    outline = find_outline(torch.from_numpy(np.array(image))[None])
    assert outline.sides_seen == 4
    np.testing.assert_allclose(outline.corners, corners, atol=5)


@given(st.integers(60, 240), st.integers(60, 140), st.sampled_from([0, 90, 180, 270]))
def test_a_view_knows_where_its_pixels_came_from(x, y, degrees):
    image = torch.full((1, 200, 300), 220, dtype=torch.uint8)
    image[0, y : y + 6, x : x + 6] = 0
    view = turned(flattened(image, torch.tensor([[20.0, 30], [290, 10], [280, 190], [10, 170]])), degrees)
    rows, columns = (view.image[0] < 110).nonzero().T.tolist()
    box = min(columns), min(rows), max(columns) + 1, max(rows) + 1
    assert view.box_in_source(box, image) == pytest.approx((x, y, x + 6, y + 6), abs=1)
