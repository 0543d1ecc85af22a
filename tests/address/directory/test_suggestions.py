import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from postnet.address.directory.suggestions import Suggester, with_district


@pytest.fixture(scope="module")
def suggester(directory):
    return Suggester(directory)


@pytest.mark.parametrize(
    ("typed", "first"),
    [
        ("서울 강남구 테헤란로152", "서울특별시 강남구 테헤란로 152"),
        ("06236 테헤란로 152, 3층", "서울특별시 강남구 테헤란로 152, 3층"),
        ("강남 테헤란로 4길", "서울특별시 강남구 테헤란로4길"),
        ("24854 중앙로 10", "강원도 속초시 중앙로 10"),
        ("중앙로 10 (24854)", "강원도 속초시 중앙로 10"),
        ("04524", "서울특별시 중구 "),
        ("강북구 419", "서울특별시 강북구 4.19로"),
        ("가평군 청평면 경춘로 8", "경기도 가평군 청평면 경춘로 8"),
    ],
)
def test_the_likeliest_completion_comes_first(suggester, typed, first):
    assert suggester.suggest(typed)[0].text.startswith(first)


def test_a_postcode_that_would_not_be_recorded_is_not_shown(suggester):
    assert suggester.suggest("군위군 군청로 200")[0].postcode is None


def test_a_lot_gets_each_district_that_has_its_locality_and_its_postcode(directory):
    assert [one.text for one in with_district(directory, "06236 역삼동 737")] == [
        "서울특별시 강남구 역삼동 737\n06236"
    ]
    assert {"서울특별시 강남구", "서울특별시 은평구"} <= {
        one.district for one in with_district(directory, "신사동 5")
    }
    assert with_district(directory, "24854 역삼동 737") == []


def test_the_districts_of_a_pieces_guesses_come_first(suggester):
    assert suggester.suggest("중앙로", near=["63122"])[0].text == "제주특별자치도 제주시 중앙로"


@given(st.integers())
def test_any_building_is_offered_once_it_is_typed(suggester, directory, seed):
    rng = random.Random(seed)
    one = rng.choice(directory.districts).building_at(rng.random())
    typed = " ".join(filter(None, (one.sido, one.sigungu, one.zone.eupmyeon, one.road, str(one.number))))
    postcode = None if one.sigungu == "군위군" else one.zone.postcode
    assert (typed, postcode) in [(found.text, found.postcode) for found in suggester.suggest(typed)]


@given(st.text("가로길동ㄱ 19-,(\0é", max_size=20))
def test_any_text_gives_a_short_list(suggester, directory, text):
    assert len(suggester.suggest(text)) <= 8
    assert all(one.text.startswith(one.district) for one in with_district(directory, text))
