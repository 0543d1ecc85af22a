"""The interpreter on uncertain readings. In a line, `{8:.6,9:.4}` is one position, and `_` is nothing."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from postnet.address.parsing.lattice import Lattice, as_typed
from postnet.address.parsing.lexicon import Lexicon
from postnet.address.search.judge import Judge


def lattice(text):
    def choices(token):
        if len(token) == 1:
            return {token: 1.0}
        return {option[0].strip("_"): float(option[2:]) for option in token[1:-1].split(",")}

    return [[choices(token) for token in re.findall(r"\{.*?\}|.", line)] for line in text.split("\n")]


@pytest.fixture(scope="module")
def interpret():
    judge = Judge()
    return lambda text: judge.interpret(lattice(text), "").record


@pytest.mark.parametrize(
    "text",
    [
        "대전 유성구 가{졍:.8,정:.2}로 218",
        "대전 유성구 가{_:.7,정:.3}로 218",
        "대전 유성구 가정{ㅣ:.6,_:.4}로 218",
        "대전 유셩구 가정로 218",
        "대전 유성구 가정로 2{l:.6,1:.4}8",
        "대전 유성구 가정로 21{8:.8,B:.2}",
        "대전 유성구 가정로 218{_:.6, :.4}3층",
        "대전 유성구 가정로 218\n3412{8:.7,9:.3}",
    ],
)
def test_the_directory_picks_among_the_candidates(interpret, text):
    record = interpret(text)
    assert (record.depth, record.postcode, str(record.address)[:17]) == (
        "building",
        "34129",
        "대전광역시 유성구 가정로 218",
    )


def test_two_listed_numbers_go_to_review_until_a_postcode_decides(interpret):
    text = "서울 중구 세종대로 1{1:.6,0:.4}{0:.6,1:.4}"
    record = interpret(text)
    assert record.reason_code == "low_confidence"
    assert {"110", "101"} <= {alternative.address.number for alternative in record.alternatives}
    assert interpret(f"{text}\n04524").address.number == "110"


@pytest.mark.parametrize(
    "text", ["가정로 218{9:.95,_:.05}", "가정로 218-{7:.9,_:.1}", "가정로 {9:.9,2:.1}18"]
)
def test_an_unlikely_candidate_does_not_turn_an_unlisted_number_into_a_listed_one(interpret, text):
    assert interpret(f"대전 유성구 {text}\n34129").depth != "building"


def test_a_postcode_too_faint_to_have_any_reading_goes_to_review(interpret):
    record = interpret("대전 유성구 가정로 218\n" + "{7:.2,1:.1}" * 5)
    assert (record.reason_code, "77777" in record.reason) == ("postcode_conflict", True)


@given(st.sets(st.text("가나다1", min_size=1, max_size=3), max_size=8), st.text("가나다1", max_size=10))
def test_the_lexicon_finds_what_substring_search_does(names, text):
    found = {mention[:3] for mention in Lexicon(names).find(Lattice(as_typed(text)))}
    spans = ((start, end) for end in range(len(text) + 1) for start in range(end))
    assert found == {(text[start:end], start, end) for start, end in spans if text[start:end] in names}
