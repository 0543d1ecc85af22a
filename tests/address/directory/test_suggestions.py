import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from postnet.address.directory.suggestions import Suggester, keystrokes


@pytest.fixture(scope="module")
def suggester(directory):
    return Suggester(directory)


@pytest.mark.parametrize("typed", ["ㅌ", "테", "텧", "테헤", "테헬", "테헤라", "테헤란ㄹ"])
def test_each_state_of_an_input_method_starts_the_finished_word(typed):
    assert keystrokes("테헤란로").startswith(keystrokes(typed))


@pytest.mark.parametrize(
    ("typed", "first"),
    [
        ("서울 강남구 테헤란로152", "서울특별시 강남구 테헤란로 152"),
        ("06236 테헤란로 152, 3층", "서울특별시 강남구 테헤란로 152, 3층"),
        ("강남 테헤란로 4길", "서울특별시 강남구 테헤란로4길"),
        ("강북구 419", "서울특별시 강북구 4.19로"),
        ("가평군 청평면 경춘로 8", "경기도 가평군 청평면 경춘로 8"),
    ],
)
def test_the_likeliest_completion_comes_first(suggester, typed, first):
    assert suggester.suggest(typed)[0].text.startswith(first)


def test_the_districts_of_a_pieces_guesses_come_first(suggester):
    assert suggester.suggest("중앙로", near=["63122"])[0].text == "제주특별자치도 제주시 중앙로"


@given(st.integers())
def test_any_building_is_offered_once_it_is_typed(suggester, directory, seed):
    rng = random.Random(seed)
    one = rng.choice(directory.districts).building_at(rng.random())
    typed = " ".join(filter(None, (one.sido, one.sigungu, one.zone.eupmyeon, one.road, str(one.number))))
    assert (typed, one.zone.postcode) in [(found.text, found.postcode) for found in suggester.suggest(typed)]


@given(st.text("가로길동ㄱ 19-,(\0é", max_size=20))
def test_any_text_gives_a_short_list(suggester, text):
    assert len(suggester.suggest(text)) <= 8
