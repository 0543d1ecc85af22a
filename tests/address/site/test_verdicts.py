"""The roster's verdicts on lines whose fields are given, so that no tagger has a say."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from postnet.address.site.matching import Matcher
from postnet.address.site.passage import Passage
from postnet.address.site.rows import Row
from postnet.address.tagging.blocks import Writing, slot_character
from postnet.address.tagging.fields import Field, Party
from postnet.results import Unit

ROWS = [
    Row("", "총무팀", "총무 사무실"),
    Row("", "영업1팀", "영업1 사무실"),
    Row("", "컴퓨터공학부", "컴공 사무실"),
    Row("이영희", "총무팀", "함 1", ("이순자",), ("201912345",)),
    Row("김민수", "총무팀", "3동 301호", (), ("a7701",)),
    Row("김민수", "컴퓨터공학부", "3동 412호", (), ("a7702",)),
    Row("박지훈", "영업1팀", "함 4"),
    Row("최서연", "영업2팀", "함 5", ("Sophie Choi",)),
    Row("Hans Müller", "컴퓨터공학부", "함 6"),
    Row("정은우", "영업2팀", "함 7"),
    Row("정현우", "총무팀", "함 8"),
    Row("한결 교수", "컴퓨터공학부", "함 9"),
]
MATCHER = Matcher(ROWS)


def verdict(person="", department="", other="", unit=None):
    """Each part is a line: text, or a list of characters and of candidates with their chances."""
    slots, fields = [], []
    for line, field in ((other, Field.OTHER), (department, Field.DEPARTMENT), (person, Field.PERSON)):
        slots += [{"\n": 1.0}, *(one if isinstance(one, dict) else {one: 1.0} for one in line)] * bool(line)
        fields += [field] * (len(slots) - len(fields))
    text = "".join("\n" if "\n" in slot else slot_character(slot) for slot in slots)
    chances = np.eye(len(Field))[fields] * np.array([not one.isspace() for one in text])[:, None]
    slots = [{" ": 1.0} if "\n" in slot else slot for slot in slots]
    writing = Writing(text, slots, chances, np.eye(len(Party))[[Party.RECIPIENT] * len(slots)])
    return MATCHER.verdict(Passage(writing), unit, "34129").candidates


def place(*parts, **named):
    """The place that is sure, or None if none is more than a guess. Nothing may lie in between."""
    best = max(verdict(*parts, **named), key=lambda row: row.confidence, default=None)
    assert best is None or not 0.8 < best.confidence < 0.95
    return best.place if best and best.confidence >= 0.95 else None


@pytest.mark.parametrize(
    ("person", "department", "other", "expected"),
    [
        ("이영희", "", "", "함 1"),
        ("이 영 희", "총무팀", "", "함 1"),
        ("이순자", "", "", "함 1"),
        ("한결", "", "", "함 9"),
        ("", "", "이영희님", "함 1"),  # which the tagger missed
        ("", "컴퓨터공학부", "한결 귀하", None),  # a short name that it missed may be any word
        ("이영희", "", "한결 아파트", "함 1"),
        ("김민수", "", "", None),
        ("김민수", "총무팀", "", "3동 301호"),
        ("Jihoan Park", "영업1팀", "", None),
        ("김민수", "총무과", "", "3동 301호"),
        ("김민수", "영업1팀", "", None),
        ("김민수", "", "사번 A7702", "3동 412호"),
        ("김민수", "", "A7702 동아리방", "3동 412호"),
        ("", "", "학번 2019-12345", "함 1"),
        ("박지훈", "", "학번 2019-12345", None),
        ("박*훈", "", "", "함 4"),
        ("박O훈", "", "", "함 4"),
        ("정*우", "", "", None),
        ("정*우", "총무팀", "", "함 8"),
        ("Jihoon Park", "", "", "함 4"),
        ("PARK, JI-HUN", "", "", "함 4"),
        ("Lee Young Hee", "", "", "함 1"),
        ("Choi Sophie", "", "", "함 5"),
        ("HANS MULLER", "", "", "함 6"),
        ("Hans Miller", "", "", None),
        ("Hans Muler", "컴퓨터공학부", "", None),  # who may well be misread, and no stranger
        ("Jiwon Park", "", "", None),
        ("이영회", "", "", None),
        ("이영", "", "", None),
        ("이영희수", "", "", None),
        ("이영회", "총무팀", "", "총무 사무실"),
        ("이영", "총무팀", "", None),  # whose last syllable may be lost
        ("Smith", "총무팀", "", None),
        ("John Smith", "총무팀", "", "총무 사무실"),
        ("오하늘", "총무팀", "", "총무 사무실"),
        ("오하늘", "영업2팀", "", None),
        ("오하늘", "영업3팀", "", None),
        ("", "영업1팀", "", "영업1 사무실"),
    ],
)
def test_whom_the_lines_name(person, department, other, expected):
    assert place(person, department, other) == expected


def test_namesakes_are_both_offered_and_a_room_or_a_short_department_decides():
    assert {row.place for row in verdict("김민수") if row.confidence > 0.4} == {"3동 301호", "3동 412호"}
    assert place("김민수", unit=Unit(room="412", confidence=1.0)) == "3동 412호"
    assert place("김민수", unit=Unit(room="999", confidence=1.0)) is None
    assert verdict("김민수", "컴공과")[0].place == "3동 412호"


def test_a_second_candidate_names_a_person_but_cannot_choose_between_two():
    assert verdict(["이", "영", {"회": 0.6, "희": 0.4}])[0].name == "이영희"
    assert place(["정", {"은": 0.6, "현": 0.4}, "우"]) is None


def test_an_illegible_name_is_not_taken_for_a_strangers():
    assert place([{"오": 0.4}, {"하": 0.4}, {"늘": 0.4}], "총무팀") is None
    assert place(["이", "영", {"회": 0.9}], "총무팀") is None
    assert place(["오", "하", {"늘": 0.9}], "총무팀") == "총무 사무실"


@given(*[st.text("김민수이영희총무팀 *O-,()A7102 Park", max_size=14)] * 3)
def test_any_lines_get_chances_that_leave_room_for_each_other(person, department, other):
    rows = verdict(person, department, other + ".")
    assert len(rows) <= 5 and all(0 <= row.confidence < 1 for row in rows)
    assert sum({row.place: row.confidence for row in rows}.values()) <= 1
