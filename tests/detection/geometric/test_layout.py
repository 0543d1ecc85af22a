import math
import random

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torchvision.transforms import InterpolationMode
from torchvision.transforms.functional import rotate

from postnet.detection.geometric.finder import BlockFinder
from postnet.ops.sampling import cut_lines
from postnet.synthesis.ink import marks

ADDRESS = ["대전광역시 유성구 가정로 218, 3층", "가나다 연구소 귀중", "34129"]
SENDER = ["서울특별시 중구 세종대로 110", "라마바 상사", "04524"]


def find_envelope_lines(images):
    return BlockFinder()(images)[1]


def find_block_lines(images):
    return BlockFinder().find(images, "block")[1]


def assert_boxes(lines, expected, tolerance=5):
    assert len(lines.boxes) == len(expected)
    np.testing.assert_allclose(lines.boxes, expected, atol=tolerance)


@pytest.fixture
def envelope(new_page):
    page = new_page()
    page.lines(SENDER, 110, 70, size=26)
    page.mark(marks.cancelled_stamp(random.Random(0), 380, 190), 1250, 60)
    page.line("주소가 바뀌면 꼭 알려 주십시오", 120, 790, size=22)
    return page


CLUTTER = {
    "none": [],
    "window": [(marks.outline(700, 260, 3, 20), 850, 450)],
    "flat window": [(marks.outline(700, 138, 2), 880, 512)],
    "barcode": [(marks.barcode(random.Random(0), 400, 40), 900, 468)],
    "matrix code": [(marks.matrix_code(random.Random(0), 80), 800, 520)],
    "matrix code on the window's edge": [
        (marks.outline(700, 260, 3, 20), 850, 450),
        (marks.matrix_code(random.Random(1), 80), 800, 520),
    ],
    "ruled lines": [(np.full((2, 700), 200, np.uint8), 850, y) for y in (551, 599)],
}


@pytest.mark.parametrize("clutter", CLUTTER)
def test_finds_only_the_destinations_lines(envelope, clutter):
    expected = envelope.lines(ADDRESS, 900, 520)
    for mark in CLUTTER[clutter]:
        envelope.mark(*mark)
    assert_boxes(find_envelope_lines([envelope.grey()]), expected)


def test_keeps_a_postcode_set_apart_at_the_right(envelope):
    expected = [*envelope.lines([ADDRESS[0], "가나 님"], 800, 520), envelope.line("34129", 1200, 616)]
    assert_boxes(find_envelope_lines([envelope.grey()]), expected)


def test_a_blank_line_does_not_end_the_block(envelope):
    expected = [*envelope.lines(ADDRESS[:2], 900, 420), envelope.line("34129", 1450, 720)]
    assert_boxes(find_envelope_lines([envelope.grey()]), expected)


def test_a_slogan_in_the_blocks_column_is_left_out(envelope):
    expected = envelope.lines(ADDRESS, 900, 460)
    envelope.line("접거나 구부리지 마시고 바로 전해 주십시오", 950, 780, size=20)
    assert_boxes(find_envelope_lines([envelope.grey()]), expected)


def test_a_large_name_does_not_set_the_text_height(new_page):
    page = new_page(600, 260)
    expected = page.lines([ADDRESS[0], SENDER[0]], 10, 10, size=24, pitch=1.4)
    page.line("김가나", 10, 130, size=90)
    np.testing.assert_allclose(find_block_lines([page.grey()]).boxes[:2], expected, atol=4)


def test_the_sender_never_stands_in_for_a_missing_recipient(new_page):
    page = new_page()
    page.lines(["경상남도 창원시 마산합포구 진동면 삼진의거대로 654", *SENDER[1:]], 300, 120, size=40)
    assert len(find_envelope_lines([page.grey()]).boxes) == 0


@pytest.mark.parametrize("degrees", [-6, -1.5, 0, 3.3])
def test_measures_skew_and_cuts_level_lines(envelope, degrees):
    envelope.lines(ADDRESS, 900, 520)
    level = envelope.grey()
    turned = rotate(level, -degrees, InterpolationMode.BILINEAR, fill=230)
    lines = find_envelope_lines([turned])
    assert len(lines.boxes) == 3
    assert math.degrees(lines.skew[0]) == pytest.approx(degrees, abs=0.4)
    crop = cut_lines([turned], lines, 32)[0][0]
    for end in (crop[:, :40], crop[:, -60:]):
        rows = (end < 0.5).any(1).nonzero()
        assert 1 <= rows.min() <= 5
        assert 24 <= rows.max() <= 30


@pytest.mark.parametrize("size", [14, 30, 90, 200])
@pytest.mark.parametrize("pitch", [1.15, 2.2])
def test_a_block_may_have_any_size(new_page, size, pitch):
    page = new_page(18 * size, 7 * size)
    expected = page.lines(ADDRESS, size // 2, size // 2, size, pitch)
    assert_boxes(find_block_lines([page.grey()]), expected, tolerance=1 + size / 7)


def test_a_short_line_tight_under_a_long_one_is_a_line_of_its_own(new_page):
    page = new_page(700, 80)
    expected = page.lines(["전라북도 순창군 풍산면 금풍로 985-4", "B2 (풍산면)"], 4, 4, pitch=1.08)
    assert_boxes(find_block_lines([page.grey()]), expected)


def test_a_line_of_flat_syllables_is_not_halved(new_page):
    page = new_page(600, 130)
    expected = page.lines([ADDRESS[0], "노무로 소요"], 10, 10)
    assert_boxes(find_block_lines([page.grey()]), expected)


def test_lines_that_touch_are_parted(new_page):
    page = new_page(600, 120)
    expected = page.lines([ADDRESS[0], SENDER[0]], 10, 10, pitch=1.2)
    page.mark(np.full((50, 3), 255, np.uint8), 40, 20)
    assert_boxes(find_block_lines([page.grey()]), expected, tolerance=6)


@pytest.mark.parametrize("find", [find_envelope_lines, find_block_lines])
def test_a_piece_gets_the_same_lines_alone_as_in_a_batch(envelope, new_page, find):
    envelope.lines(ADDRESS, 900, 520)
    small = new_page(1301, 777)
    small.lines(SENDER, 600, 500, size=24)
    images = [envelope.grey(), new_page().grey(), rotate(small.grey(paper=170), 2, fill=20)]
    batched = find(images)
    assert set(batched.piece.tolist()) == {0, 2}
    for piece, image in enumerate(images):
        for alone, together in zip(find([image])[1:4], batched[1:4], strict=True):
            assert torch.equal(alone, together[batched.piece == piece])


@given(
    st.integers(1, 60),
    st.integers(1, 200),
    st.floats(0, 1),
    st.sampled_from([find_envelope_lines, find_block_lines]),
)
def test_any_image_gives_boxes_inside_it(height, width, density, find):
    image = (torch.rand(1, height, width, generator=torch.manual_seed(width)) < density).byte() * 255
    lines = find([image])
    assert (lines.boxes[:, :2] >= 0).all()
    assert (lines.boxes[:, 2:] <= torch.tensor([width, height])).all()
    assert all(crop.isfinite().all() for crop in cut_lines([image], lines, 32))
