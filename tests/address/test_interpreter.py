import json
import random
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from postnet.address.directory.entries import Number
from postnet.address.parsing.lattice import as_typed
from postnet.io.text import normalize
from postnet.synthesis.text.phrases import Phrases

CITY_HALL = "서울 중구 세종대로 110"


@pytest.mark.parametrize(
    ("text", "postcode", "address"),
    [
        ("대전광역시 유성구 가정로 218", "34129", "대전광역시 유성구 가정로 218"),
        ("서울시 강남구 언주로 30길 56", "06294", "서울특별시 강남구 언주로30길 56"),
        ("서울강남구언주로30길56", "06294", "서울특별시 강남구 언주로30길 56"),
        ("서울 강남구 언주\n로30길\n56", "06294", "서울특별시 강남구 언주로30길 56"),
        ("서울 중구 세종대로 110-0", "04524", "서울특별시 중구 세종대로 110"),
        ("테헤란로 152", "06236", "서울특별시 강남구 테헤란로 152"),
        ("중앙로 10 (우)34944", "34944", "대전광역시 중구 중앙로 10"),
        ("광주시 행정타운로 50", "12738", "경기도 광주시 행정타운로 50"),
        ("광주시 서구 내방로 111", "61945", "광주광역시 서구 내방로 111"),
        ("수원특례시 효원로 241", "16490", "경기도 수원시 팔달구 효원로 241"),
        ("세종 한누리대로 2130", "30151", "세종특별자치시 한누리대로 2130"),
        ("창원시 3.15대로 210", "51736", "경상남도 창원시 마산합포구 3·15대로 210"),
        ("창원시 3ㆍ15대로 210", "51736", "경상남도 창원시 마산합포구 3·15대로 210"),
        ("제주도 제주시 1100로 ３３４８", "63082", "제주특별자치도 제주시 1100로 3348"),
        ("부산 해운대구 APEC로 55", "48060", "부산광역시 해운대구 APEC로 55"),
        ("서울 중구 세종대로 지하 101", "04519", "서울특별시 중구 세종대로 지하 101"),
        ("서울 종로구 종로1길 36", "03152", "서울특별시 종로구 종로1길 36"),
        (unicodedata.normalize("NFD", CITY_HALL), "04524", "서울특별시 중구 세종대로 110"),
        ("강원특별자치도 강릉시 사천면 석교골말길 8", "25434", "강원도 강릉시 사천면 석교골말길 8"),
        ("전북자치도 완주군 화산면 화산로 1486", "55305", "전라북도 완주군 화산면 화산로 1486"),
        ("전남광주통합특별시 서구 내방로 111", "61945", "광주광역시 서구 내방로 111"),
        ("전남광주 무안군 삼향읍 오룡길 1", "58564", "전라남도 무안군 삼향읍 오룡길 1"),
        ("인천 제물포구 신포로27번길 80", "22315", "인천광역시 중구 신포로27번길 80"),
        ("인천 서해구 서곶로 307", "22726", "인천광역시 서구 서곶로 307"),
        ("경기 화성시 동탄구 동탄대로 537", "18478", "경기도 화성시 동탄대로 537"),
        ("경기 부천시 원미구 길주로 210", "14547", "경기도 부천시 길주로 210"),
        ("광주광역시 내방로 111", "61945", "광주광역시 서구 내방로 111"),
        ("광주광역시 송정로 15", "62436", "광주광역시 광산구 송정로 15"),
        ("화성시 효행로 1281의 23", "18396", "경기도 화성시 효행로 1281-23"),
        ("화성시 효행로 1281ㅡ23", "18396", "경기도 화성시 효행로 1281-23"),
        ("춘천시 서부대성로 239길 58", "24281", "강원도 춘천시 서부대성로239번길 58"),
        ("대전 유성구 가정동 161 (가정로 218)", "34129", "대전광역시 유성구 가정로 218"),
    ],
)
def test_listed_buildings(interpreter, text, postcode, address):
    record = interpreter.interpret(text)
    assert (record.status, record.depth, record.postcode) == ("accepted", "building", postcode)
    assert str(record.address) == address


@pytest.mark.parametrize(
    ("text", "depth", "postcode", "address"),
    [
        ("서울 중구 세종대로 199", "road", None, "서울특별시 중구 세종대로 199"),
        ("서울 중구 세종대로 110-99 04524", "road", "04524", "서울특별시 중구 세종대로 110-99"),
        ("경북 군위군 군청로 200 (39013)", "road", None, "경상북도 군위군 군위읍 군청로 200"),
        ("대구 군위군 군청로 200 43113", "road", "43113", "경상북도 군위군 군위읍 군청로 200"),
        ("경기 양주 회천 덕계 691-4", "locality", None, "경기도 양주시 덕계동 691-4"),
        ("서울 중구 을지로 2가 10", "locality", None, "서울특별시 중구 을지로2가 10"),
        ("서울 서초구 서초동 산 12-3", "locality", None, "서울특별시 서초구 서초동 산 12-3"),
        ("서울 강남구 역삼1동 737", "locality", None, "서울특별시 강남구 역삼동 737"),
        ("경기 양평군 양서면 양수2리 255-4", "locality", None, "경기도 양평군 양서면 양수리 255-4"),
        (
            "서울 종로구 광화문우체국 사서함 12호\n03187",
            "postcode",
            "03187",
            "서울특별시 종로구, 광화문우체국 사서함 12호",
        ),
        ("영월군 영월읍 연하리 947번지 1호", "locality", "26230", "강원도 영월군 영월읍 연하리 947-1"),
    ],
)
def test_answers_only_to_the_depth_that_is_verified(interpreter, text, depth, postcode, address):
    record = interpreter.interpret(text)
    assert (record.status, record.depth, record.postcode, str(record.address)) == (
        "accepted",
        depth,
        postcode,
        address,
    )


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("", "no_address"),
        ("Hello 12345", "no_address"),
        ("서울 강남구 언주로 999길 5", "unknown_road"),
        ("서울 강남구 신테헤란로 152", "unknown_road"),
        ("서울 강남구 테헤란노 152", "unknown_road"),
        ("부산 해운대구 테헤란로 152", "unknown_road"),
        ("부산 강남구 테헤란로 152", "region_conflict"),
        ("서울 중구 세종대로 9999", "number_out_of_range"),
        ("서울 중구 세종대로 1588-1234", "no_number"),
        ("서울 송파구 올림픽로 101-1203", "no_number"),
        ("서울 강남구 테헤란로 3층", "no_number"),
        ("춘천시 서부대성로239번 58", "no_number"),
        ("서울 마포구 월드컵북로38 125", "no_number"),
        ("서울 강남구 테헤란로 1\n52", "no_number"),
        ("서울 강남구 테헤란로 152-, 3층", "no_number"),
        ("서울 강남구 테헤란로 15Z 3층", "no_number"),
        ("서울 강남구 테헤란로 1O1", "no_number"),
        ("서울 강남구 테헤란로 5번출구 앞", "no_number"),
        ("대전 유성구 가정로 34129", "no_number"),
        ("서울 송파구 잠실동 22동 301호", "no_address"),
        ("서울 종로구 광화문우체국 사서함 12호 34129", "po_box"),
        ("서울 중구 을지로 100주년기념관", "no_number"),
        ("서울 강남구 테헤란로 2호선 3번 출구", "no_number"),
        ("서울 중구 세종대로 100-744", "no_number"),
        (f"{CITY_HALL}\n04524\n34129", "postcode_conflict"),
        ("광화문우체국 사서함 12호 03187", "po_box"),
        ("보내는 사람\n서울 종로구 광화문우체국 사서함 12호 03187", "sender_address"),
        ("대전 유성구 가정로\n305-700", "no_number"),
        ("서울 종로구 종로 6 광화문우체국 사서함 12호", "po_box"),
        ("광주 송정로 15", "low_confidence"),
        (f"보낸 사람: {CITY_HALL}\n받는 사람: 김가나 귀하", "sender_address"),
        ("중앙로 10", "low_confidence"),
        (f"{CITY_HALL}\n06236", "postcode_conflict"),
        (f"보내는 사람\n{CITY_HALL}", "sender_address"),
        (f"{CITY_HALL}\n김가나 드림", "sender_address"),
        (f"{CITY_HALL}\n대전 유성구 가정로 218", "several_addresses"),
        ("부산 부산진구 복지로 75, 진사로83번길 81", "several_addresses"),
        (CITY_HALL * 100, "too_much_text"),
    ],
    ids=lambda value: value[:30],
)
def test_doubtful_text_goes_to_review_without_an_answer(interpreter, text, code):
    record = interpreter.interpret(text)
    assert (record.status, record.reason_code, record.address, record.postcode) == (
        "review",
        code,
        None,
        None,
    )
    assert record.reason


@pytest.mark.parametrize(
    ("text", "detail", "recipient"),
    [
        ("{}, 3층\n가나연구소\n04524", "3층", "가나연구소"),
        ("{} 101동 1203호 김가나 귀하", "101동 1203호", "김가나"),
        ("{} 101-1203\n김가나님 (우)04524", "101-1203", "김가나"),
        ("{} 가나로APT", "가나로APT", None),
        ("{}\n김가나 귀하\n3층\n상담 전화 1588-0000 (평일)\n반송 불필요", "3층", "김가나"),
        ("{}번지 B1", "B1", None),
        ("{} 가나빌딩\n(주)다라 귀중\nTel. 02-0123-4567", "가나빌딩", "(주)다라"),
        (
            "{}\n(태평로1가, 가나타워)\n송도2동행정복지센터 귀중",
            "(태평로1가, 가나타워)",
            "송도2동행정복지센터",
        ),
        ("받는 사람: 김가나\n{}\n0 4 5 2 4", None, "김가나"),
        ("받는 사람 김가나 {}", None, "김가나"),
        ("가나아파트 ㄱ동 201호 {}", "가나아파트 ㄱ동 201호", None),
        ("{} 3층 수취인: 김가나", "3층", "김가나"),
        ("{} 3층 김가나 귀하 (친전)", "3층", "김가나"),
        ("{} 101-203\n김가나 귀하\n100-744", "101-203", "김가나"),
        ("{} 3층 (우)100-744", "3층", None),
        ("{} 3층\n김가나\n주문번호 34129", "3층", "김가나"),
        ("우 04524\n{} 드림타워\n광1 529 05 05", "드림타워", None),
    ],
)
def test_detail_and_recipient_are_separated(interpreter, text, detail, recipient):
    record = interpreter.interpret(text.format(CITY_HALL))
    assert (record.postcode, record.address.number) == ("04524", "110")
    assert (record.address.detail, record.recipient) == (detail, recipient)


@pytest.mark.parametrize("text", ["서울 강남구 역삼동 135-080", "서울 중구 세종대로 110~120"])
def test_digits_of_something_else_are_not_taken_for_the_number(interpreter, text):
    assert interpreter.interpret(text).status == "review"


def test_a_contradicting_postcode_goes_to_review_with_both(interpreter):
    first, second = interpreter.interpret(f"{CITY_HALL}\n34129").alternatives
    assert (first.depth, first.postcode, first.address.road) == ("building", "04524", "세종대로")
    assert (second.depth, second.postcode, second.address.sigungu) == ("postcode", "34129", "유성구")


def test_addresses_drawn_from_the_directory_come_back(interpreter, directory):
    phrases, rng, accepted = Phrases(directory), random.Random(0), 0
    for _ in range(500):
        building = phrases.building(rng)
        text = " ".join([*phrases.road_address(building, rng), phrases.detail(building, rng)])
        record = interpreter.interpret(f"{text}\n{phrases.recipient(rng)}")
        if record.depth == "building":
            accepted += 1
            found = (record.postcode, record.address.road, record.address.number)
            assert found == (building.zone.postcode, building.road, str(building.number)), text
    assert accepted >= 485


def test_an_unlisted_number_is_never_moved_to_a_neighbour(interpreter, directory):
    rng, checked = random.Random(1), 0
    for district in rng.choices(directory.districts, k=300):
        sido, sigungu, road, (main, sub), _ = district.building_at(rng.random())
        number = rng.choice([Number(main + 1), Number(main, sub + 1), Number(10 * main + 1)])
        if not district.zones_of(road, number):
            checked += 1
            record = interpreter.interpret(f"{sido} {sigungu} {road} {number}")
            assert record.status == "review" or (record.depth, record.address.number) == ("road", str(number))
    assert checked > 150


FRAGMENTS = [
    "서울",
    "중구",
    "세종대로",
    "110",
    "-",
    "04524",
    "동",
    "지하",
    "산",
    "번지",
    "(",
    ")",
    "\n",
    " ",
    "귀하",
    "٣",
]


@given(st.lists(st.sampled_from(FRAGMENTS) | st.text(max_size=3), max_size=14).map("".join))
def test_any_text_gives_a_consistent_record(interpreter, text):
    record = interpreter.interpret(text)
    assert (record.status == "accepted") == (record.address is not None) == (record.reason is None)
    assert json.loads(json.dumps(record.to_dict())) == record.to_dict()


@given(st.text())
def test_normalizing_twice_changes_nothing(text):
    assert normalize(normalize(text)) == normalize(text)


@pytest.mark.parametrize("dot", ".,·")
def test_marks_that_look_like_the_dot_of_a_road_name(interpreter, dot):
    address = interpreter.interpret(f"서울 강북구 4{dot}19로 135").address
    assert (address.road, address.number) == (
        interpreter.interpret("서울 강북구 4.19로 135").address.road,
        "135",
    )


@pytest.mark.parametrize(("closing", "number"), [(")", "11"), ("", None)])
def test_a_closing_bracket_shows_that_a_doubtful_1_opens_it(interpreter, closing, number):
    line = [
        *as_typed("서울 중구 세종대로 11")[0],
        {"1": 0.6, "(": 0.4},
        *as_typed(f"남대문로5가{closing}")[0],
    ]
    address = interpreter.interpret_candidates([line]).address
    assert (address and address.number) == number
