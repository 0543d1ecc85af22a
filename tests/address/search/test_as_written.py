"""Lots, old names, 행정동 and English."""

import subprocess
import sys
from unittest.mock import ANY, patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from postnet.address.directory.places import Places
from postnet.address.directory.regions import region_forms
from postnet.address.parsing.romanisation import english_place, english_road, exact_key, loose_key, romanised
from postnet.address.search.plain import PlainAddresses


def said(record):
    address = record.address
    if address is None:
        return record.reason_code
    place = address.road or address.ri or address.dong
    return record.depth, address.sigungu, place, address.number or address.lot, record.postcode


CASES = {
    "충청북도 보은군 회남면 어성리 123": ("locality", "보은군", "어성리", "123", None),
    "경기 연천군 왕징면 고잔상리 123": ("locality", "연천군", "고잔상리", "123", None),
    "충청북도 보은군 회남면 성리 123": "region_conflict",
    "충청북도 보은군 없는면 성리 123": "region_conflict",
    "충청북도 보은군 뷁성리 123": "no_address",
    "경기 가평군 설악면 가화로 1": "region_conflict",
    "서울 송파구 잠실6동 123": ("locality", "송파구", "신천동", "123", None),
    "강원도 원주시 원인동 123": ("locality", "원주시", None, "123", None),
    "경기 군포시 광정동 1126번지": ("locality", "군포시", "산본동", "1126", None),
    "서울 종로구 종로1.2.3.4가동 50": ("locality", "종로구", None, "50", None),
    "서울 노원구 상계6,7동 701": ("locality", "노원구", "상계동", "701", None),
    "서울 양천구 목동중앙로 153": ("road", "양천구", "목동중앙로", "153", None),
    "서울 마포구 성미산로 161다시4": ("building", "마포구", "성미산로", "161-4", "03980"),
    "서울 마포구 성미산로 161 다시 4": ("building", "마포구", "성미산로", "161-4", "03980"),
    "서울 강남구 역삼동 0123-0004번지": ("locality", "강남구", "역삼동", "123-4", None),
    "서울 강남구 역삼동 123번지 4": ("locality", "강남구", "역삼동", "123-4", None),
    "서울 관악구 신림로 330 1,2층": ("building", "관악구", "신림로", "330", "08777"),
    "경남 마산시 합성동 12": ("locality", "창원시 마산회원구", "합성동", "12", None),
    "충북 청원군 오송읍 오송생명2로 187": ("building", "청주시 흥덕구", "오송생명2로", "187", "28159"),
    "충남 연기군 조치원읍 원리 12": ("locality", None, "원리", "12", None),
    "경기 평택시 고덕동 123": ("locality", "평택시", "고덕동", "123", None),
    "제주 제주시 일도1동 1100": ("locality", "제주시", "일도일동", "1100", None),
    "서울 중구 태평로1가 31 (세종대로 110)": ("building", "중구", "세종대로", "110", "04524"),
    "서울 송파구 잠실동 잠실엘스 101동": ("locality", "송파구", "잠실동", None, None),
    "218 가정로, 유성구, 대전": ("building", "유성구", "가정로", "218", "34129"),
    "218, Gajeong-ro, Yuseong-gu, Daejeon 34129, Republic of Korea": (
        "building",
        "유성구",
        "가정로",
        "218",
        "34129",
    ),
    "Rm 301, KAJUNG-RO 218 Yusung-ku Taejon": ("building", "유성구", "가정로", "218", "34129"),
    "3F, 56 Eonju-ro 30 gil, Gangnam-gu, Seoul": ("building", "강남구", "언주로30길", "56", "06294"),
    "56, Eonju-ro 999-gil, Gangnam-gu, Seoul": "unknown_road",
    "110, Sejong-daero, Jung-gu, Busan": "unknown_road",
    "333, Gajeong-ro, Yuseong-gu, Daejeon": ("road", "유성구", "가정로", "333", None),
    "9999, Gajeong-ro, Yuseong-gu, Daejeon": "number_out_of_range",
    "12 Example Street, Springfield, IL 62701": "foreign_address",
    "1-2-3 Chuo, Naka-ku, Yokohama, Japan": "foreign_address",
}


@pytest.mark.parametrize("text", CASES)
def test_an_address_as_people_write_it(interpreter, text):
    assert said(interpreter.interpret(text)) == CASES[text]


def test_a_new_building_may_have_a_new_postcode_of_its_district(interpreter):
    assert interpreter.interpret("대전 유성구 가정로 333 34199").postcode == "34199"
    assert interpreter.interpret("대전 유성구 가정로 333 04524").reason_code == "postcode_conflict"


@pytest.mark.parametrize(
    ("text", "today"),
    [
        ("대전 유성구 가정로 218", ("대전광역시", "유성구", None, "가정동")),
        ("강원 춘천시 중앙로 1", ("강원특별자치도", "춘천시", None, "봉의동")),
        ("인천 중구 운서동 2850", ("인천광역시", "영종구", None, "운서동")),
        ("경기 화성시 반송동 1", ("경기도", "화성시 동탄구", None, "반송동")),
    ],
)
def test_todays_names_stand_beside_the_directorys(interpreter, text, today):
    address = interpreter.interpret(text).address
    assert (
        address.current_sido,
        address.current_sigungu,
        address.current_eupmyeon,
        address.current_dong,
    ) == today


@pytest.mark.parametrize(
    ("name", "english"),
    [
        ("종로", "Jong-ro"),
        ("왕십리로", "Wangsimni-ro"),
        ("선릉로", "Seolleung-ro"),
        ("독립문로", "Dongnimmun-ro"),
        ("백암로", "Baegam-ro"),
        ("세종대로", "Sejong-daero"),
        ("매영로269번길", "Maeyeong-ro 269beon-gil"),
        ("가산디지털1로", "Gasan digital 1-ro"),
        ("성수일로12가길", "Seongsuil-ro 12ga-gil"),
    ],
)
def test_roads_in_english(name, english):
    assert english_road(name) == english


def test_the_official_english_form(interpreter):
    english = interpreter.interpret("대전 유성구 가정로 218, 3층").address.english
    assert english == "218, Gajeong-ro, Yuseong-gu, Daejeon 34129, Republic of Korea"


@pytest.mark.parametrize(
    ("name", "older"), [("부산", "Pusan"), ("경기", "Kyungki"), ("인천", "Inchon"), ("제주", "Cheju")]
)
def test_older_spellings_share_a_key(name, older):
    assert loose_key(exact_key(older)) == loose_key(romanised(name))


STYLES = [
    "{sido} {sigungu} {town} {road} {number}",
    "{postcode} {short} {sigungu} {road} {number}, 101동 203호 ({dong})",
    "{short}{sigungu}{town}{road}{number}",
    "{sido} {sigungu} {dong} {road} {spoken} 1,2층",
    "{number} {road}, {sigungu}, {short}",
    "{number}, {english_road}, {english_region} {postcode}, Republic of Korea",
    "#301, {number} {english_road} {english_region}",
    "{english_road} {number}, {english_region}, KOREA",
]


@settings(max_examples=300)
@given(st.integers(0, 249), st.floats(0, 0.999), st.sampled_from(STYLES))
@pytest.mark.slow
def test_any_listed_building_in_any_style_comes_back_as_itself_or_as_review(
    interpreter, directory, place, share, style
):
    building = directory.districts[place % len(directory.districts)].building_at(share)
    text = style.format(
        **building._asdict(),
        short=region_forms(*building[:2])[0][1],
        town=building.zone.eupmyeon,
        dong=building.zone.dong or building.zone.eupmyeon,
        postcode=building.zone.postcode,
        spoken=str(building.number).replace("-", "다시"),
        english_road=english_road(building.road),
        english_region=", ".join(map(english_place, reversed([building.sido, *building.sigungu.split()]))),
    )
    record = interpreter.interpret(text)
    if record.status == "accepted":
        found = record.address.sigungu or "", record.address.road, record.address.number
        assert found == (building.sigungu, building.road, str(building.number))
        assert record.postcode in (building.zone.postcode, None)


@settings(max_examples=200)
@given(
    st.integers(0, 249),
    st.floats(0, 0.999),
    st.sampled_from(["", ", 3층", " (가나동, 다라빌딩)", " 2층 홍길동 님", "\n{}"]),
)
def test_the_quick_answer_is_the_searchs(interpreter, directory, place, share, rest):
    building = directory.districts[place % len(directory.districts)].building_at(share)
    words = [*building[:2], building.zone.eupmyeon, building.road, str(building.number)]
    text = " ".join(filter(None, words)) + rest.format(building.zone.postcode)
    quick = interpreter.interpret(text)
    with patch.object(PlainAddresses, "answer", return_value=None):
        searched = interpreter.interpret(text)
    # The tagger sees another address before the rest, and so may be more or less sure of a part.
    sure = {"confidence": pytest.approx(searched.confidence, abs=0.02)} if searched.confidence else {}
    assert quick.to_dict() == searched.to_dict() | sure | {"addressee": ANY, "unit": ANY}


def test_most_official_addresses_get_the_quick_answer(interpreter, directory):
    buildings = [district.building_at(0.5) for district in directory.districts[::10]]
    texts = [" ".join(filter(None, [*one[:3], str(one.number)])) for one in buildings]
    assert sum(interpreter._typed._plain.answer(text, text) is not None for text in texts) >= 0.8 * len(texts)


@pytest.mark.parametrize("branch", ["12-GAGL", "12 gagl", "12ga-gl", "12ga"])
def test_a_misspelt_branch_is_not_cut_back_to_its_number(interpreter, branch):
    record = interpreter.interpret(f"5, Seongsuil-ro {branch} Seongdong-gu Seoul, 04792")
    assert record.status == "review" or record.address.road == "성수일로12가길"


def test_a_block_that_is_glued_to_the_number_is_parted_from_it(interpreter):
    address = interpreter.interpret("전남 무안군 삼향읍 삼일로 13-1104동 601호 58565").address
    assert (address.number, address.detail) == ("13-1", "104동 601호")
    assert interpreter.interpret("서울 중구 을지로 1101동 601호").depth != "building"


def test_an_airmail_envelope(reader, new_page):
    page = new_page()
    page.lines(["Example Trading GmbH", "12 Musterstrasse", "10115 Berlin, Germany"], 110, 70, 26)
    page.lines(["Attn: Sales Dept.", "218, Gajeong-ro, Yuseong-gu,", "Daejeon 34129, South Korea"], 800, 500)
    record = reader.read(page.grey())
    assert (record.postcode, record.address.number, record.recipient) == ("34129", "218", "Sales Dept")


def test_a_format_1_table_of_places_opens(request):
    places = Places(request.config.rootpath / "tests" / "data" / "places-format-1.zip")
    assert places.other_names(("강원도", "춘천시")) == [("강원특별자치도", "춘천시")]
    assert places.of(("강원도", "춘천시")).current["봉의동", ""] == ("강원특별자치도", "춘천시", "봉의동", "")


def test_typed_addresses_import_neither_torch_nor_the_modules_for_pages():
    code = "import sys, postnet; postnet.Interpreter().interpret('218 Gajeong-ro Daejeon')"
    code += "; print('torch' in sys.modules or 'postnet.address.recipient' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"


def test_a_bracket_that_closes_on_the_next_line_stays_with_the_detail(interpreter):
    record = interpreter.interpret("대전 유성구 가정로 218 [가정동\n161-5]\n가나다 귀하")
    assert (record.address.detail, record.recipient) == ("[가정동 161-5]", "가나다")
